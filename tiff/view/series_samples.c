#include "tiff/view/series_samples.h"

#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/pixels/region.h"
#include "tiff/view/frames.h"
#include "tiff/view/series_readahead.h"

/* This much of a plane is decoded before it is reached. Its own view decodes ahead in the rest. */
enum { PLANE_HEAD = 4 << 20 };

struct open_plane {
    _Atomic unsigned references;
    uint64_t number;
    struct tiff_view *samples; /* NULL where it reads as zeros */
    bool in_other_file;
};

struct series_view {
    struct tiff_view view;
    const struct tiff_series *series;
    uint64_t plane_size;
    struct tiff_steps steps;
    struct tiff_series_readahead *ahead; /* it keeps the series alive */
    pthread_mutex_t lock;
    struct open_plane *planes[2]; /* even and odd, since requests around a boundary arrive out of order */
};

bool tiff_series_load_or_salvage(const struct tiff_series *series, size_t level, uint64_t number,
                                 struct tiff_image **page, struct tiff_error *error)
{
    *page = NULL;
    if (series->list->file->options.salvage && !tiff_series_plane(series, level, number).dir) {
        tiff_report(series->levels.items[level].first_page, NULL,
                    "some planes of series/%u are not in this file, and read as zeros", series->number);
        return true;
    }
    *page = tiff_series_load(series, level, number, error);
    return *page != NULL;
}

static void release_plane(struct open_plane **plane)
{
    if (*plane && --(*plane)->references == 0) {
        tiff_view_close((*plane)->samples);
        free(*plane);
    }
}

#define AUTO_PLANE TIFF_CLEANUP(release_plane) struct open_plane

static struct open_plane *open_plane(const struct tiff_series *series, uint64_t number,
                                     struct tiff_error *error)
{
    struct tiff_plane place = tiff_series_plane(series, 0, number);
    TIFF_AUTO_IMAGE *page = NULL;
    if (!tiff_series_load_or_salvage(series, 0, number, &page, error))
        return NULL;
    TIFF_AUTO_VIEW *samples = page ? tiff_view_frame(page, place.frame, place.sample, error) : NULL;
    struct open_plane *plane = samples || !page ? tiff_allocate(1, sizeof *plane, error) : NULL;
    if (plane)
        *plane =
            (struct open_plane){1, number, tiff_steal(&samples), page && page->file != series->list->file};
    return plane;
}

static struct open_plane *get_plane(struct series_view *self, uint64_t number, struct tiff_error *error)
{
    struct open_plane **slot = &self->planes[number % TIFF_LENGTH(self->planes)];
    pthread_mutex_lock(&self->lock);
    if (!*slot || (*slot)->number != number) {
        release_plane(slot);
        *slot = open_plane(self->series, number, error);
    }
    struct open_plane *plane = *slot;
    if (plane)
        plane->references++;
    pthread_mutex_unlock(&self->lock);
    return plane;
}

static void prefetch_plane(const struct tiff_series *series, size_t level, uint64_t number)
{
    struct tiff_plane place = tiff_series_plane(series, level, number);
    TIFF_AUTO_IMAGE *page = place.frame == 0 ? tiff_series_load(series, level, number, NULL) : NULL;
    if (!page)
        return;
    struct tiff_rect head = tiff_rect_of_image(&page->layout);
    uint64_t row_size = head.width * tiff_pixel_size(&page->layout, place.sample);
    head.height = tiff_min(head.height, tiff_div_up(PLANE_HEAD, row_size));
    tiff_region_prefetch(page, place.sample, head);
}

/* A plane counts once its end is read, so that a reader of one pixel in each starts no decoding ahead. */
static void note_read(struct series_view *self, uint64_t offset, size_t size)
{
    if ((offset + size) % self->plane_size == 0)
        tiff_series_readahead_note(self->ahead, &self->steps, offset / self->plane_size, NULL);
}

static bool read_series(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                        struct tiff_error *error)
{
    struct series_view *self = (struct series_view *)view;
    for (size_t part; size; offset += part, out += part, size -= part) {
        uint64_t skip = offset % self->plane_size;
        part = tiff_min(size, self->plane_size - skip);
        AUTO_PLANE *plane = get_plane(self, offset / self->plane_size, error);
        if (!plane || !tiff_may_continue(error))
            return false;
        note_read(self, offset, part);
        if (!plane->samples)
            memset(out, 0, part);
        else if (!tiff_view_read(plane->samples, skip, out, part, error))
            return false;
    }
    return true;
}

static bool lend_series(struct tiff_view *view, uint64_t offset, size_t size, struct tiff_loan *loan)
{
    struct series_view *self = (struct series_view *)view;
    uint64_t skip = offset % self->plane_size;
    AUTO_PLANE *plane = get_plane(self, offset / self->plane_size, NULL);
    if (!plane || !plane->samples || plane->in_other_file || !plane->samples->ops->lend ||
        !plane->samples->ops->lend(plane->samples, skip, tiff_min(size, self->plane_size - skip), loan))
        return false;
    if (loan->data)
        note_read(self, offset, loan->size);
    return true;
}

static void close_series(struct tiff_view *view)
{
    struct series_view *self = (struct series_view *)view;
    for (size_t i = 0; i < TIFF_LENGTH(self->planes); i++)
        release_plane(&self->planes[i]);
    tiff_series_readahead_free(self->ahead);
    free(self);
}

struct tiff_view *tiff_view_series_samples(const struct tiff_series *series, struct tiff_error *error)
{
    static const struct tiff_view_ops ops = {read_series, close_series, lend_series, true};
    const struct tiff_level *full = &series->levels.items[0];
    TIFF_AUTO_IMAGE *first = tiff_image_load_pixels(full->first_page, error);
    TIFF_AUTO_FREE struct series_view *self = first ? tiff_allocate(1, sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    uint64_t row_size = (uint64_t)full->width * series->samples * series->sample_size;
    uint64_t plane_size = row_size * full->height,
             band_size = tiff_mul(row_size, tiff_image_in_pieces(first)->layout.segment_height);
    *self =
        (struct series_view){.view = {&ops, plane_size * series->plane_count},
                             .series = series,
                             .plane_size = plane_size,
                             .steps = {series, 0, series->plane_count,
                                       tiff_max(tiff_min(plane_size, PLANE_HEAD), band_size), prefetch_plane},
                             .ahead = tiff_series_readahead_new(series->list, error),
                             .lock = PTHREAD_MUTEX_INITIALIZER};
    return self->ahead ? &tiff_steal(&self)->view : NULL;
}
