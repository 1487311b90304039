/* changes.diff. Each line of tags.txt names its tag and so is unique: one search for each line finds what the
 * two texts have in common. */
#include <string.h>

#include "tiff/audit/audit.h"
#include "tiff/base/sorted.h"
#include "tiff/meta/tag_text/page_print.h"

enum { CONTEXT = 3 };

struct line {
    const char *text; /* with its newline */
    size_t size, number;
    bool common;
};

struct page {
    struct tiff_buffer text;
    struct line *items;
    size_t count, capacity;
};

/* A line number in each text. */
struct cursor {
    size_t old, live;
};

static void free_page(struct page *page)
{
    tiff_buffer_free(&page->text);
    free(page->items);
}

static bool read_page(struct tiff_dir *dir, struct page *page, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, error);
    if (!image || !tiff_tags_page(image, &page->text, error))
        return false;
    for (size_t at = 0, size; at < page->text.size; at += size) {
        const char *text = (const char *)page->text.data + at,
                   *end = memchr(text, '\n', page->text.size - at);
        size = end ? (size_t)(end - text) + 1 : page->text.size - at;
        struct line line = {text, size, page->count, false};
        if (!tiff_vector_add(page, line, error))
            return false;
    }
    return true;
}

static int compare_lines(const void *left, const void *right)
{
    const struct line *a = left, *b = right;
    return a->size != b->size ? tiff_compare(a->size, b->size) : memcmp(a->text, b->text, a->size);
}

static bool mark_common(struct page *old, struct page *live, struct tiff_error *error)
{
    if (live->count == 0)
        return true;
    TIFF_AUTO_FREE struct line *sorted = tiff_allocate(live->count, sizeof *sorted, error);
    if (!sorted)
        return false;
    memcpy(sorted, live->items, live->count * sizeof *sorted);
    qsort(sorted, live->count, sizeof *sorted, compare_lines);
    for (size_t i = 0, next = 0; i < old->count; i++) {
        const struct line *match =
            bsearch(&old->items[i], sorted, live->count, sizeof *sorted, compare_lines);
        if (match && match->number >= next) {
            old->items[i].common = live->items[match->number].common = true;
            next = match->number + 1;
        }
    }
    return true;
}

/* The number of lines from `at` on that are common to both, or that are not. */
static size_t run_from(const struct page *page, size_t at, bool common)
{
    size_t end = at;
    while (end < page->count && page->items[end].common == common)
        end++;
    return end - at;
}

static size_t common_run(const struct page *old, const struct page *live, struct cursor at)
{
    size_t run = 0;
    while (at.old + run < old->count && at.live + run < live->count && old->items[at.old + run].common &&
           live->items[at.live + run].common)
        run++;
    return run;
}

static void add_line(struct tiff_buffer *out, char sign, const struct line *line)
{
    tiff_buffer_add_byte(out, sign);
    tiff_buffer_add(out, line->text, line->size);
}

static void add_hunk(const struct page *old, const struct page *live, struct cursor at, struct cursor end,
                     struct tiff_buffer *out)
{
    tiff_buffer_printf(out, "@@ -%zu,%zu +%zu,%zu @@\n", at.old + (end.old > at.old), end.old - at.old,
                       at.live + (end.live > at.live), end.live - at.live);
    while (at.old < end.old || at.live < end.live) {
        if (at.old < end.old && !old->items[at.old].common) {
            add_line(out, '-', &old->items[at.old++]);
        } else if (!live->items[at.live].common) {
            add_line(out, '+', &live->items[at.live++]);
        } else {
            add_line(out, ' ', &old->items[at.old++]);
            at.live++;
        }
    }
}

static struct cursor moved(struct cursor at, size_t lines)
{
    return (struct cursor){at.old + lines, at.live + lines};
}

static bool at_end(const struct page *old, const struct page *live, struct cursor at)
{
    return at.old == old->count && at.live == live->count;
}

/* `run` common lines come before the first change. */
static void add_hunks(const struct page *old, const struct page *live, size_t run, struct tiff_buffer *out)
{
    struct cursor at = {run, run}, start = moved((struct cursor){0}, run - tiff_min(run, CONTEXT));
    while (!at_end(old, live, at)) {
        at.old += run_from(old, at.old, false);
        at.live += run_from(live, at.live, false);
        run = common_run(old, live, at);
        if (run > 2 * CONTEXT || at_end(old, live, moved(at, run))) {
            add_hunk(old, live, start, moved(at, tiff_min(run, CONTEXT)), out);
            start = moved(at, run - tiff_min(run, CONTEXT));
        }
        at = moved(at, run);
    }
}

bool tiff_orphan_changes(const struct tiff_orphan *orphan, struct tiff_buffer *out, struct tiff_error *error)
{
    TIFF_CLEANUP(free_page) struct page old = {0};
    TIFF_CLEANUP(free_page) struct page live = {0};
    if (!read_page(orphan->dir, &old, error) || !read_page(orphan->match, &live, error) ||
        !mark_common(&old, &live, error))
        return false;
    size_t run = common_run(&old, &live, (struct cursor){0});
    if (at_end(&old, &live, (struct cursor){run, run}))
        return true;
    char path[TIFF_PATH_SIZE];
    tiff_buffer_printf(out, "--- %s/tags.txt\n", tiff_dir_path(orphan->dir, path));
    tiff_buffer_printf(out, "+++ %s/tags.txt\n", tiff_dir_path(orphan->match, path));
    add_hunks(&old, &live, run, out);
    return tiff_buffer_check(out, error);
}
