/* The fields that are a text or a list: creator, copyright, title, description and keywords. */
#include "tiff/meta/lines.h"
#include "tiff/write/fields/field.h"

/* A tag holds a list on one line, with semicolons between the items. */
static void split(struct tiff_span text, struct tiff_buffer *out)
{
    for (size_t size; text.size > 0; text = tiff_span_from(text, tiff_min(size + 1, text.size))) {
        size = tiff_span_until(text, ";\n");
        struct tiff_span item = tiff_span_trim(tiff_span_head(text, size));
        if (item.size > 0)
            tiff_lines_add(out, item, out->size == 0);
    }
}

static void join(struct tiff_span text, const char *separator, struct tiff_buffer *out)
{
    for (struct tiff_span line; tiff_lines_next(&text, &line);) {
        tiff_buffer_add_text(out, out->size ? separator : "");
        tiff_buffer_add(out, line.at, line.size);
    }
}

static bool read_tag(const struct field *field, const struct tiff_image *image,
                     const struct tiff_entry *entry, struct field_copies *out, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER text = {0};
    TIFF_AUTO_BUFFER lines = {0};
    char name[TIFF_TAG_NAME_SIZE];
    if (!field_entry_text(image, entry, &text, error))
        return false;
    if (field->lines == FIELD_KEYWORDS)
        split(tiff_span_of(&text), &lines);
    field_copies_add(out, "tags/", tiff_tag_name(image->dir->kind, entry->code, entry->repeat, name),
                     tiff_span_of(field->lines == FIELD_KEYWORDS ? &lines : &text));
    return tiff_buffer_check(&lines, error);
}

static bool read_texts(const struct field *field, const struct field_page *page, struct field_copies *out,
                       struct tiff_error *error)
{
    for (size_t i = 0; i < TIFF_LENGTH(field->tags) && field->tags[i]; i++) {
        for (unsigned repeat = 0; repeat < FIELD_MOST_COPIES / 4; repeat++) {
            const struct tiff_entry *entry = tiff_ifd_find_repeat(page->image->ifd, field->tags[i], repeat);
            if (field_entry_is_copy(page->image, entry) && !read_tag(field, page->image, entry, out, error))
                return false;
        }
    }
    field_read_xmp(field, page, NULL, out);
    for (size_t place = 0; place < FIELD_PLACES; place++)
        if (tiff_properties_child(page->iptc[place], 0, field->iptc[0]))
            field_copies_add(out, FIELD_IPTC_PLACES[place], field->iptc[0],
                             field_property_text(page->iptc[place], field->iptc[0]));
    return true;
}

/* Takes the text up to a separator, of which the places have different ones. */
static struct tiff_span take_item(struct tiff_span *text)
{
    struct tiff_span item = tiff_span_head(*text, tiff_span_until(*text, ";\r\n"));
    *text = tiff_span_from(*text, item.size);
    *text = tiff_span_from(*text, tiff_span_count(*text, ";" TIFF_SPACES));
    return tiff_span_trim(item);
}

static bool texts_agree(struct tiff_span a, struct tiff_span b)
{
    while (a.size > 0 || b.size > 0)
        if (!tiff_span_equals(take_item(&a), take_item(&b)))
            return false;
    return true;
}

static bool parse_text(const struct field *field, const struct field_page *page TIFF_UNUSED,
                       struct tiff_span typed, struct field_value *out, struct tiff_error *error)
{
    if (memchr(typed.at, '\0', typed.size))
        return tiff_fail(error, EINVAL,
                         "the text has a NUL, which only some of its copies could hold; remove it");
    TIFF_AUTO_BUFFER lines = {0};
    if (field->lines != FIELD_ONE_TEXT)
        join(typed, "\n", &lines);
    if (tiff_add_as_utf8(&out->text, field->lines == FIELD_ONE_TEXT ? typed : tiff_span_of(&lines)))
        tiff_error_set(&out->warning, EINVAL, "%s", TIFF_NOT_UTF8_WARNING);
    return tiff_buffer_check(&lines, error);
}

/* "A; B" stays two names where a list had several, so that an edit of what the tag shows does not merge them.
 */
static struct tiff_span items_for(const struct field *field, const struct tiff_properties *block,
                                  const char *name, struct tiff_span text, struct tiff_span split_text)
{
    return field->lines == FIELD_NAMES && tiff_lines_count(field_property_text(block, name)) > 1 ? split_text
                                                                                                 : text;
}

static bool save_texts(const struct field *field, const struct field_page *page, struct field_value *value,
                       bool is_new, struct tiff_error *error)
{
    struct tiff_span text = tiff_span_of(&value->text);
    TIFF_AUTO_BUFFER joined = {0};
    TIFF_AUTO_BUFFER items = {0};
    join(text, field->lines == FIELD_NAMES ? "; " : ";", &joined);
    split(text, &items);
    if (!tiff_buffer_check(&joined, error) || !tiff_buffer_check(&items, error))
        return false;
    struct tiff_span one_line = field->lines == FIELD_ONE_TEXT ? text : tiff_span_of(&joined);
    const struct tiff_entry *first = tiff_ifd_find(page->image->ifd, field->tags[0]);
    /* A tag that is there, and is no copy, holds a layout. */
    bool starts_in_xmp = is_new && (field->starts_in_xmp || first);
    if (field->lines == FIELD_KEYWORDS && first && memchr(text.at, ';', text.size))
        field_warn(page,
                   "XPKeywords separates keywords by semicolons, so one that has a semicolon reads as two");
    for (size_t i = 0; i < TIFF_LENGTH(field->tags) && field->tags[i]; i++) {
        struct field_change change = {.text = one_line, .create = is_new && !starts_in_xmp && i == 0};
        if (!field_change_tag(page, page->image->dir, field->tags[i], change, error))
            return false;
    }
    const struct field_change xmp[] = {
        {field->xmp[0], items_for(field, page->xmp[0], field->xmp[0], text, tiff_span_of(&items)),
         .create = starts_in_xmp},
        {field->xmp[1], .text = one_line}};
    struct field_change iptc = {
        field->iptc[0], .text = items_for(field, page->iptc[0], field->iptc[0], text, tiff_span_of(&items))};
    return field_change_xmp(page, xmp, field->xmp[1] ? 2 : 1, error) &&
           (!field_has_iptc(page, iptc.name) || field_change_iptc(page, iptc, error));
}

const struct field_kind field_text = {read_texts, texts_agree, parse_text, save_texts, field_remove_all};
