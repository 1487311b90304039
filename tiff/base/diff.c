#include "tiff/base/diff.h"

#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/base/sorted.h"
#include "tiff/base/vector.h"

enum { CONTEXT = 3 };

struct line {
    const char *text; /* with its newline */
    size_t size, number;
    bool common;
};

struct lines {
    struct line *items;
    size_t count, capacity;
};

/* A line number in each text. */
struct cursor {
    size_t old, fresh;
};

static void free_lines(struct lines *lines)
{

    free(lines->items);
}

static bool split_lines(const struct tiff_buffer *all, struct lines *lines, struct tiff_error *error)
{
    for (size_t at = 0, size; at < all->size; at += size) {
        const char *text = (const char *)all->data + at, *end = memchr(text, '\n', all->size - at);
        size = end ? (size_t)(end - text) + 1 : all->size - at;
        struct line line = {text, size, lines->count, false};
        if (!tiff_vector_add(lines, line, error))
            return false;
    }
    return true;
}

static int compare_lines(const void *left, const void *right)
{
    const struct line *a = left, *b = right;
    return a->size != b->size ? tiff_compare(a->size, b->size) : memcmp(a->text, b->text, a->size);
}

static bool mark_common(struct lines *old, struct lines *fresh, struct tiff_error *error)
{
    if (fresh->count == 0)
        return true;
    TIFF_AUTO_FREE struct line *sorted = tiff_allocate(fresh->count, sizeof *sorted, error);
    if (!sorted)
        return false;
    memcpy(sorted, fresh->items, fresh->count * sizeof *sorted);
    qsort(sorted, fresh->count, sizeof *sorted, compare_lines);
    for (size_t i = 0, next = 0; i < old->count; i++) {
        const struct line *match =
            bsearch(&old->items[i], sorted, fresh->count, sizeof *sorted, compare_lines);
        if (match && match->number >= next) {
            old->items[i].common = fresh->items[match->number].common = true;
            next = match->number + 1;
        }
    }
    return true;
}

/* The number of lines from `at` on that are common to both, or that are not. */
static size_t run_from(const struct lines *lines, size_t at, bool common)
{
    size_t end = at;
    while (end < lines->count && lines->items[end].common == common)
        end++;
    return end - at;
}

static size_t common_run(const struct lines *old, const struct lines *fresh, struct cursor at)
{
    size_t run = 0;
    while (at.old + run < old->count && at.fresh + run < fresh->count && old->items[at.old + run].common &&
           fresh->items[at.fresh + run].common)
        run++;
    return run;
}

static void add_line(struct tiff_buffer *out, char sign, const struct line *line)
{
    tiff_buffer_add_byte(out, sign);
    tiff_buffer_add(out, line->text, line->size);
}

static void add_hunk(const struct lines *old, const struct lines *fresh, struct cursor at, struct cursor end,
                     struct tiff_buffer *out)
{
    tiff_buffer_printf(out, "@@ -%zu,%zu +%zu,%zu @@\n", at.old + (end.old > at.old), end.old - at.old,
                       at.fresh + (end.fresh > at.fresh), end.fresh - at.fresh);
    while (at.old < end.old || at.fresh < end.fresh) {
        if (at.old < end.old && !old->items[at.old].common) {
            add_line(out, '-', &old->items[at.old++]);
        } else if (at.fresh < fresh->count && !fresh->items[at.fresh].common) {
            add_line(out, '+', &fresh->items[at.fresh++]);
        } else if (at.old < old->count) {
            add_line(out, ' ', &old->items[at.old++]);
            at.fresh++;
        }
    }
}

static struct cursor moved(struct cursor at, size_t count)
{
    return (struct cursor){at.old + count, at.fresh + count};
}

static bool at_end(const struct lines *old, const struct lines *fresh, struct cursor at)
{
    return at.old == old->count && at.fresh == fresh->count;
}

/* `run` common lines come before the first change. */
static void add_hunks(const struct lines *old, const struct lines *fresh, size_t run, struct tiff_buffer *out)
{
    struct cursor at = {run, run}, start = moved((struct cursor){0}, run - tiff_min(run, CONTEXT));
    while (!at_end(old, fresh, at)) {
        at.old += run_from(old, at.old, false);
        at.fresh += run_from(fresh, at.fresh, false);
        run = common_run(old, fresh, at);
        if (run > 2 * CONTEXT || at_end(old, fresh, moved(at, run))) {
            add_hunk(old, fresh, start, moved(at, tiff_min(run, CONTEXT)), out);
            start = moved(at, run - tiff_min(run, CONTEXT));
        }
        at = moved(at, run);
    }
}

bool tiff_diff(const struct tiff_buffer *old_text, const char *old_name, const struct tiff_buffer *new_text,
               const char *new_name, struct tiff_buffer *out, struct tiff_error *error)
{
    TIFF_CLEANUP(free_lines) struct lines old = {0};
    TIFF_CLEANUP(free_lines) struct lines fresh = {0};
    if (old_text->size == new_text->size &&
        (!old_text->size || memcmp(old_text->data, new_text->data, old_text->size) == 0))
        return true;
    if (!split_lines(old_text, &old, error) || !split_lines(new_text, &fresh, error) ||
        !mark_common(&old, &fresh, error))
        return false;
    tiff_buffer_printf(out, "--- %s\n+++ %s\n", old_name, new_name);
    add_hunks(&old, &fresh, common_run(&old, &fresh, (struct cursor){0}), out);
    return tiff_buffer_check(out, error);
}
