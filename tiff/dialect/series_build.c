/* The calls with which a dialect builds its series. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/base/interrupt.h"
#include "tiff/codec/codec.h"
#include "tiff/dialect/dialect.h"
#include "tiff/dialect/series.h"
#include "tiff/ifd/value.h"
#include "tiff/layout/segment_tags.h"

enum { MAX_MISMATCHES = 16, MAX_LEVELS = 64 };

bool tiff_series_takes(const struct tiff_image *page)
{
    return page->has_pixels && (page->layout.codec->finds_own_data ||
                                tiff_entry_integers_held(page->ifd, tiff_segments_entry(page->ifd)) >=
                                    page->layout.segment_count);
}

bool tiff_pages_are_alike(const struct tiff_image *a, const struct tiff_image *b)
{
    const struct tiff_layout *x = &a->layout, *y = &b->layout;
    return x->width == y->width && x->height == y->height && x->samples == y->samples && x->bits == y->bits &&
           x->photometric == y->photometric && strcmp(x->dtype, y->dtype) == 0;
}

static bool has_samples(const struct tiff_series *series, const struct tiff_layout *layout)
{
    return layout->samples == series->samples * series->planes_per_page &&
           strcmp(layout->dtype, series->dtype) == 0;
}

bool tiff_series_has_layout(const struct tiff_series *series, size_t level, const struct tiff_layout *layout)
{
    const struct tiff_level *size = &series->levels.items[level];
    return has_samples(series, layout) && layout->width == size->width + size->padding_x &&
           layout->height == size->height + size->padding_y;
}

bool tiff_series_fits(const struct tiff_series *series, const struct tiff_image *page)
{
    const struct tiff_level *last = &series->levels.items[series->levels.count - 1];
    const struct tiff_layout *layout = &page->layout;
    return tiff_series_takes(page) && has_samples(series, layout) && series->levels.count < MAX_LEVELS &&
           layout->width <= last->width && layout->height <= last->height &&
           (layout->width < last->width || layout->height < last->height);
}

bool tiff_series_begin_level(struct tiff_series *series, const struct tiff_image *like,
                             struct tiff_error *error)
{
    struct tiff_level level = {like->layout.width, like->layout.height, .first_page = like->dir};
    return tiff_vector_add(&series->levels, level, error);
}

struct tiff_series *tiff_series_begin(struct tiff_series_list *list, const struct tiff_image *like,
                                      enum tiff_series_role role, struct tiff_error *error)
{
    struct tiff_series *series =
        tiff_vector_reserve(&list->series, error) ? tiff_allocate(1, sizeof *series, error) : NULL;
    if (!series)
        return NULL;
    *series = (struct tiff_series){.list = list,
                                   .dialect = list->dialect,
                                   .role = role,
                                   .plane_count = 1,
                                   .samples = like->layout.samples,
                                   .planes_per_page = 1,
                                   .sample_letter = 'S',
                                   .sample_size = like->layout.sample_size};
    memcpy(series->dtype, like->layout.dtype, sizeof series->dtype);
    list->series.items[list->series.count++] = series;
    return tiff_series_begin_level(series, like, error) ? series : NULL;
}

bool tiff_series_put(struct tiff_series *series, size_t level, uint64_t number, const struct tiff_image *page,
                     uint64_t frames, struct tiff_error *error)
{
    if (!tiff_series_takes(page) || !tiff_series_has_layout(series, level, &page->layout) || frames == 0)
        return true;
    /* Most levels have one run, and a file may have many levels. */
    struct tiff_level *to = &series->levels.items[level];
    if (!to->runs.items && (to->runs.items = tiff_allocate(1, sizeof *to->runs.items, error)))
        to->runs.capacity = 1;
    return to->runs.items &&
           tiff_vector_add(&to->runs, ((struct tiff_page_run){number, frames, page->dir}), error);
}

struct tiff_series *tiff_series_add(struct tiff_series_list *list, const struct tiff_image *page,
                                    enum tiff_series_role role, struct tiff_error *error)
{
    struct tiff_series *series = tiff_series_begin(list, page, role, error);
    return series && tiff_series_put(series, 0, 0, page, 1, error) ? series : NULL;
}

bool tiff_series_add_level(struct tiff_series *series, const struct tiff_image *page,
                           struct tiff_error *error)
{
    return !tiff_series_fits(series, page) ||
           (tiff_series_begin_level(series, page, error) &&
            tiff_series_put(series, series->levels.count - 1, 0, page, 1, error));
}

/* A series with too many axes counts as too large. */
void tiff_series_add_axis(struct tiff_series *series, char letter, uint64_t length)
{
    if (length == 1)
        return;
    bool full = series->axis_count == TIFF_MAX_AXES;
    series->plane_count = full ? UINT64_MAX : tiff_mul(series->plane_count, length);
    if (!full)
        series->axes[series->axis_count++] = (struct tiff_axis){letter, length};
}

void tiff_series_split_samples(struct tiff_series *series, char letter)
{
    tiff_series_add_axis(series, letter, series->samples);
    series->planes_per_page = series->samples;
    series->samples = 1;
}

static bool put_sub_levels(struct tiff_series *series, struct tiff_page_run run, bool is_first,
                           struct tiff_error *error)
{
    const struct tiff_children *children = run.count == 1 ? run.dir->children : NULL;
    for (size_t i = 0; children && i < children->subs.count; i++) {
        if (children->subs.items[i]->removed)
            continue;
        TIFF_AUTO_IMAGE *sub = tiff_image_load(children->subs.items[i], error);
        if (!sub)
            return false;
        if (tiff_ifd_integer(sub->ifd, TIFF_TAG_NEW_SUBFILE_TYPE, 0) & 4) /* a mask */
            continue;
        if (is_first && tiff_series_fits(series, sub) && !tiff_series_begin_level(series, sub, error))
            return false;
        for (size_t level = 1; level < series->levels.count; level++) {
            const struct tiff_level *to = &series->levels.items[level];
            bool has_page = to->runs.count && to->runs.items[to->runs.count - 1].first == run.first;
            if (!has_page && !tiff_series_put(series, level, run.first, sub, 1, error))
                return false;
        }
    }
    return true;
}

bool tiff_series_add_sub_levels(struct tiff_series *series, struct tiff_error *error)
{
    size_t pages = series->levels.items[0].runs.count, kept = 1;
    for (size_t i = 0; i < pages && (i == 0 || series->levels.count > 1); i++)
        if (!tiff_may_continue(error) ||
            !put_sub_levels(series, series->levels.items[0].runs.items[i], i == 0, error))
            return false;
    /* Nothing promises these levels, so one that some pages lack is left out. */
    for (size_t i = 1; i < series->levels.count; i++)
        if (series->levels.items[i].runs.count == pages)
            series->levels.items[kept++] = series->levels.items[i];
        else
            free(series->levels.items[i].runs.items);
    series->levels.count = kept;
    return true;
}

static char *copy_text(const char *text, size_t size, struct tiff_error *error)
{
    char *copy = tiff_allocate_zeroed(tiff_add(size, 1), 1, error);
    return copy && size ? memcpy(copy, text, size) : copy;
}

bool tiff_series_set_name(struct tiff_series *series, const char *text, size_t size, struct tiff_error *error)
{
    free(series->name);
    series->name = copy_text(text, size, error);
    return series->name != NULL;
}

bool tiff_text_list_add(tiff_text_list *list, const char *text, size_t size, struct tiff_error *error)
{
    char *copy = tiff_vector_reserve(list, error) ? copy_text(text, size, error) : NULL;
    if (copy)
        list->items[list->count++] = copy;
    return copy != NULL;
}

/* Writers that know no resolution state 1, 72 or 96 pixels to the inch. */
void tiff_series_use_resolution(struct tiff_series *series, const struct tiff_image *page)
{
    enum { INCH = 2, CENTIMETRE = 3 };
    TIFF_EACH_DIALECT (dialect, page->file->dialects)
        if (dialect->nominal_resolution)
            return;
    uint64_t unit = tiff_ifd_integer(page->ifd, TIFF_TAG_RESOLUTION_UNIT, INCH);
    double x, y, micrometres = unit == INCH ? 25400 : 10000;
    if ((unit != INCH && unit != CENTIMETRE) || !tiff_ifd_reals(page->ifd, TIFF_TAG_X_RESOLUTION, 1, &x) ||
        !tiff_ifd_reals(page->ifd, TIFF_TAG_Y_RESOLUTION, 1, &y) || !(x > 1 && y > 1) || !isfinite(x + y) ||
        (unit == INCH && (x == 72 || x == 96)))
        return;
    series->pixel_size.x = micrometres / x;
    series->pixel_size.y = micrometres / y;
    series->pixel_size.unit = "micrometer";
}

bool tiff_series_mismatch(struct tiff_series_list *list, struct tiff_dir *dir, struct tiff_error *error,
                          const char *format, ...)
{
    struct tiff_mismatch mismatch = {.dir = dir};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(mismatch.message, sizeof mismatch.message, format, arguments);
    va_end(arguments);
    return list->mismatches.count == MAX_MISMATCHES || tiff_vector_add(&list->mismatches, mismatch, error);
}

void tiff_text_list_free(tiff_text_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->items[i]);
    free(list->items);
    *list = (tiff_text_list){0};
}

void tiff_series_clear(struct tiff_series_list *list)
{
    while (list->series.count) {
        struct tiff_series *series = list->series.items[--list->series.count];
        for (size_t i = 0; i < series->levels.count; i++)
            free(series->levels.items[i].runs.items);
        free(series->levels.items);
        tiff_text_list_free(&series->channels);
        tiff_text_list_free(&series->missing_files);
        free(series->name);
        free(series);
    }
}
