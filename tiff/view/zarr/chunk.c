#include "tiff/view/zarr/chunk.h"

#include <stdatomic.h>
#include <string.h>

#include "tiff/pixels/cache.h"
#include "tiff/pixels/region.h"
#include "tiff/pixels/uncompressed.h"
#include "tiff/pixels/unpack_kernels.h"
#include "tiff/view/frames.h"
#include "tiff/view/series_samples.h"

struct chunk_view {
    struct tiff_view view;
    struct tiff_zarr_array array;
    uint64_t number;
    struct tiff_zarr_place place;
    struct tiff_plane plane;
    struct tiff_series_readahead *ahead;
    _Atomic bool noted;
    struct tiff_lazy bytes; /* all of them, unless a segment has them as they are */
};

static void prefetch_chunk(const struct tiff_series *series, size_t level, uint64_t number)
{
    struct tiff_zarr_array array;
    if (!tiff_zarr_array(series, level, &array, NULL))
        return;
    struct tiff_zarr_place place = tiff_zarr_place(&array, number);
    TIFF_AUTO_IMAGE *page = tiff_series_load(series, level, place.plane, NULL);
    if (page)
        tiff_region_prefetch(page, place.sample, place.rect);
}

/* The next segments reuse the memory of finished ones, since fresh pages cost as much as decoding does. A
 * small level is kept whole, and so is a segment that later chunks need too. */
static void demote_chunk(const struct tiff_zarr_array *array, uint64_t number)
{
    struct tiff_zarr_place place = tiff_zarr_place(array, number);
    if (tiff_mul(array->chunk_count, array->chunk_size) <=
            array->series->list->file->options.cache_size / 8 ||
        array->segment_size > array->chunk_size)
        return;
    TIFF_AUTO_IMAGE *page = tiff_series_load(array->series, array->level, place.plane, NULL);
    if (page && (page->layout.planar || place.sample == TIFF_ALL_SAMPLES))
        tiff_region_demote(page, place.sample, place.rect);
}

static void note_read(struct chunk_view *self)
{
    const struct tiff_zarr_array *array = &self->array;
    struct tiff_steps steps = {array->series, array->level, array->chunk_count,
                               tiff_max(array->chunk_size, array->segment_size), prefetch_chunk};
    uint64_t finished;
    if (!atomic_exchange(&self->noted, true) &&
        tiff_series_readahead_note(self->ahead, &steps, self->number, &finished))
        demote_chunk(array, finished);
}

/* Reads the pixels once, and then separates their samples. */
static bool read_pixels(const struct chunk_view *self, struct tiff_image *page, uint8_t *out,
                        struct tiff_error *error)
{
    const struct tiff_zarr_array *array = &self->array;
    struct tiff_rect rect = self->place.rect;
    size_t sample_size = array->series->sample_size, row_size = array->chunk_width * sample_size;
    if (array->chunk_samples == 1)
        return tiff_frame_region_read(page, self->plane.frame, self->place.sample, rect, out, row_size,
                                      error);
    size_t pixel_size = array->chunk_samples * sample_size, stride = rect.width * pixel_size;
    TIFF_AUTO_FREE uint8_t *pixels = tiff_allocate(rect.height * stride + TIFF_CODEC_SLACK, 1, error);
    if (!pixels ||
        !tiff_frame_region_read(page, self->plane.frame, TIFF_ALL_SAMPLES, rect, pixels, stride, error))
        return false;
    for (size_t y = 0; y < rect.height; y++)
        for (size_t sample = 0; sample < array->chunk_samples; sample++)
            tiff_copy_strided(out + (sample * array->chunk_height + y) * row_size, sample_size,
                              pixels + y * stride + sample * sample_size, pixel_size, sample_size,
                              rect.width);
    return true;
}

static void *make_bytes(void *context, struct tiff_error *error)
{
    const struct chunk_view *self = context;
    const struct tiff_zarr_array *array = &self->array;
    TIFF_AUTO_IMAGE *page = NULL;
    if (!tiff_series_load_or_salvage(array->series, array->level, self->place.plane, &page, error))
        return NULL;
    bool is_filled = page && self->place.rect.width == array->chunk_width &&
                     self->place.rect.height == array->chunk_height;
    TIFF_AUTO_FREE uint8_t *bytes = is_filled ? tiff_allocate(array->chunk_size, 1, error)
                                              : tiff_allocate_zeroed(array->chunk_size, 1, error);
    return bytes && (!page || read_pixels(self, page, bytes, error)) ? tiff_steal(&bytes) : NULL;
}

static const uint8_t *bytes_of(struct chunk_view *self, struct tiff_error *error)
{
    note_read(self);
    return tiff_lazy_get_interruptible(&self->bytes, make_bytes, free, self, error);
}

static bool read_chunk(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                       struct tiff_error *error)
{
    const uint8_t *bytes = bytes_of((struct chunk_view *)view, error);
    if (bytes)
        memcpy(out, bytes + offset, size);
    return bytes != NULL;
}

/* Whether the chunk's rows are those of one segment, with one sample. */
static bool is_in_one_segment(const struct chunk_view *self, const struct tiff_layout *layout)
{
    struct tiff_rect rect = self->place.rect, under = tiff_rect_in_segments(layout, rect);
    return (layout->planar || layout->samples == 1) && tiff_unpack_is_copy(layout) && under.width == 1 &&
           under.height == 1 && rect.width == layout->segment_width &&
           rect.width == self->array.chunk_width && rect.height == self->array.chunk_height;
}

static bool lend_segment(struct chunk_view *self, uint64_t offset, size_t size, struct tiff_loan *loan)
{
    const struct tiff_zarr_array *array = &self->array;
    if (array->chunk_samples > 1 || self->plane.frame > 0)
        return false;
    TIFF_AUTO_IMAGE *page = tiff_series_load(array->series, array->level, self->place.plane, NULL);
    if (!page || page->pieces || !is_in_one_segment(self, &page->layout) || tiff_uncompressed_applies(page))
        return false;
    const struct tiff_layout *layout = &page->layout;
    struct tiff_rect under = tiff_rect_in_segments(layout, self->place.rect);
    uint64_t index = tiff_layout_index(layout, layout->planar ? self->place.sample : 0, under.x, under.y);
    const struct tiff_segments *segments = tiff_segments_of(page, NULL);
    if (!segments || !tiff_segment_place(segments, index).readable)
        return false;
    note_read(self);
    const struct tiff_segment *segment = tiff_cache_get(page, index, NULL);
    struct tiff_shape shape = tiff_layout_shape(layout, index);
    if (segment)
        *loan = (struct tiff_loan){.data = segment->data + (self->place.rect.y - shape.y) * shape.row_size +
                                           offset,
                                   .size = size,
                                   .give_back = tiff_cache_release_callback,
                                   .token = (void *)segment};
    return segment != NULL;
}

static bool lend_chunk(struct tiff_view *view, uint64_t offset, size_t size, struct tiff_loan *loan)
{
    struct chunk_view *self = (struct chunk_view *)view;
    if (lend_segment(self, offset, size, loan))
        return true;
    const uint8_t *bytes = bytes_of(self, NULL);
    if (bytes)
        *loan = (struct tiff_loan){.data = bytes + offset, .size = size};
    return bytes != NULL;
}

static void close_chunk(struct tiff_view *view)
{
    tiff_lazy_clear(&((struct chunk_view *)view)->bytes);
    free(view);
}

struct tiff_view *tiff_view_zarr_chunk(const struct tiff_zarr_array *array, uint64_t chunk,
                                       struct tiff_series_readahead *ahead, struct tiff_error *error)
{
    static const struct tiff_view_ops ops = {read_chunk, close_chunk, lend_chunk, true};
    struct chunk_view *self = tiff_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    struct tiff_zarr_place place = tiff_zarr_place(array, chunk);
    *self = (struct chunk_view){.view = {&ops, array->chunk_size},
                                .array = *array,
                                .number = chunk,
                                .place = place,
                                .plane = tiff_series_plane(array->series, array->level, place.plane),
                                .ahead = ahead};
    tiff_lazy_init(&self->bytes);
    return &self->view;
}
