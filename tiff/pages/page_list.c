#include "tiff/pages/page_list.h"

#include "tiff/base/map.h"
#include "tiff/meta/tag_text/page_parse.h"
#include "tiff/pages/pages.h"

struct list {
    struct tiff_file *file;
    tiff_dir_list pages;
    struct tiff_map listed; /* the same, by name */
    bool has_end, goes_on;  /* a page's line follows "# end" */
};

static void free_list(struct list *list)
{
    free(list->pages.items);
    tiff_map_free(&list->listed);
}

/* "3 0 2" on one line must not delete the pages 0 and 2. */
static bool lists_more_names(struct tiff_span rest)
{
    rest = tiff_span_trim(tiff_span_head(rest, tiff_span_until(rest, "#")));
    return rest.size > 0 && tiff_span_count(rest, TIFF_DIGITS " \t,;-") == rest.size;
}

static bool add_line(struct list *list, struct tiff_span line, bool open_ended, struct tiff_error *error)
{
    const size_t digits = tiff_span_count(line, TIFF_DIGITS);
    const struct tiff_span rest = tiff_span_from(line, digits);
    if (digits == 0 || (rest.size > 0 && tiff_span_count(rest, " \t#") == 0))
        return tiff_fail(error, EINVAL,
                         "\"%.*s\" does not start with a page's name; keep the number, and a space after it, "
                         "or put # before a comment",
                         TIFF_QUOTE(line));
    if (open_ended)
        return true;
    if (lists_more_names(rest))
        return tiff_fail(error, EINVAL, "\"%.*s\" names several pages; give each a line of its own",
                         TIFF_QUOTE(line));
    uint64_t name = 0;
    for (size_t i = 0; i < digits; i++)
        name = tiff_add(tiff_mul(name, 10), line.at[i] - '0');
    struct tiff_error cause;
    struct tiff_dir *page = tiff_tree_page_named(list->file, name, &cause);
    if (!page && cause.code != ENOENT)
        return tiff_fail_as(error, &cause);
    if (!page)
        return tiff_fail(error, EINVAL, "there is no page %.*s; read pages.txt again for the names",
                         TIFF_QUOTE(tiff_span_head(line, digits)));
    if (tiff_map_get(&list->listed, name))
        return tiff_fail(error, EINVAL,
                         "page %u is listed twice; to have it twice, copy its page.tif into ifd/",
                         page->name);
    list->goes_on |= list->has_end;
    return tiff_map_add(&list->listed, name, page, error) && tiff_vector_add(&list->pages, page, error);
}

static bool parse(struct list *list, struct tiff_span text, enum tiff_text_part part,
                  struct tiff_error *error)
{
    bool closed;
    for (size_t number = 1; text.size > 0; number++) {
        const struct tiff_span line = tiff_span_trim(tiff_page_take_line(&text, &closed));
        const bool open_ended = !closed && part != TIFF_TEXT_WHOLE;
        list->has_end |= !open_ended && tiff_page_is_end_mark(line);
        if (line.size == 0 || tiff_span_starts(line, '#') || add_line(list, line, open_ended, error))
            continue;
        if (part != TIFF_TEXT_LINES)
            tiff_error_prepend(error, "line %zu: ", number);
        return false;
    }
    return true;
}

/* `sort` and `tac` put "# end" first, where it does not show that the text is complete. Having every page
 * does. */
static bool stage(const struct list *list, struct tiff_edit *edit, bool saving, struct tiff_error *error)
{
    TIFF_AUTO_DIRS all = {0};
    if (!list->has_end)
        return !saving ||
               tiff_fail(
                   error, EINVAL,
                   "the text has no \"# end\" line, so it may be cut short; keep that line, or add it again");
    if (list->goes_on && !tiff_edit_pages(edit, &all, error))
        return false;
    if (list->pages.count < all.count)
        return !saving || tiff_fail(error, EINVAL,
                                    "some pages have no line, and \"# end\" is not the last line, so the "
                                    "text may be cut short; to delete those pages, move it to the end");
    return (!saving && list->pages.count == 0) || tiff_pages_order(edit, list->file, &list->pages, error);
}

bool tiff_page_list_save(struct tiff_edit *edit, struct tiff_file *file, struct tiff_span content,
                         enum tiff_text_part part, struct tiff_error *error)
{
    TIFF_CLEANUP(free_list) struct list list = {.file = file};
    TIFF_AUTO_BUFFER decoded = {0};
    struct tiff_span text = content;
    if (part == TIFF_TEXT_LINES)
        return parse(&list, text, part, error) &&
               (!list.has_end || tiff_fail(error, EAGAIN, "pages.txt is complete"));
    const bool saving = part == TIFF_TEXT_WHOLE;
    return tiff_input_decode(content, !saving, &decoded, &text, error) && parse(&list, text, part, error) &&
           stage(&list, edit, saving, error);
}
