#include "tiff/view/samples.h"

#include <string.h>

#include "tiff/pixels/cache.h"
#include "tiff/pixels/readahead.h"
#include "tiff/pixels/row_cache.h"
#include "tiff/pixels/uncompressed.h"

/* Smaller strips are copied instead of lent, because each loan has a fixed cost. */
enum { SMALLEST_LENT_STRIP = 32 << 10 };

struct samples_view {
    struct tiff_view view;
    struct tiff_image *image;
    int sample;
    uint64_t pixel_size, row_size;
    bool strips_are_samples; /* the view is its decoded strips, end to end */
    struct tiff_readahead *ahead;
    struct tiff_row_cache *row_cache; /* NULL where the cache is enough */
};

static uint64_t strip_size(const struct samples_view *samples)
{
    return samples->row_size * samples->image->layout.segment_height;
}

static uint64_t strip_at(const struct samples_view *samples, uint64_t offset)
{
    const struct tiff_layout *layout = &samples->image->layout;
    return tiff_layout_index(layout, layout->planar ? samples->sample : 0, 0, offset / strip_size(samples));
}

/* The start of the range as one run of the source, through as many intact strips as are contiguous. */
static bool find_stored(const struct samples_view *samples, uint64_t offset, size_t size,
                        struct tiff_loan *loan)
{
    if (!samples->strips_are_samples || !tiff_uncompressed_is_verbatim(&samples->image->layout))
        return false;
    const struct tiff_segments *segments = tiff_segments_of(samples->image, NULL);
    *loan = (struct tiff_loan){0};
    while (segments && loan->size < size) {
        uint64_t at = offset + loan->size, skip = at % strip_size(samples);
        uint64_t needed = tiff_min(strip_size(samples), samples->view.size - (at - skip));
        struct tiff_place place = tiff_segment_place(segments, strip_at(samples, at));
        if (loan->size == 0)
            loan->offset = place.offset + skip;
        if (place.guessed || place.readable < needed ||
            place.offset < tiff_header_size(samples->image->ifd->format) ||
            place.offset + skip != loan->offset + loan->size)
            break;
        loan->size += tiff_min(needed - skip, size - loan->size);
    }
    return loan->size > 0;
}

static bool lend_decoded(struct samples_view *samples, uint64_t offset, size_t size, struct tiff_loan *loan)
{
    if (!samples->strips_are_samples || samples->row_cache || strip_size(samples) < SMALLEST_LENT_STRIP ||
        tiff_uncompressed_applies(samples->image))
        return false;
    const struct tiff_segments *segments = tiff_segments_of(samples->image, NULL);
    uint64_t index = strip_at(samples, offset), skip = offset % strip_size(samples);
    if (!segments || !tiff_segment_place(segments, index).readable)
        return false;
    size = tiff_min(size, strip_size(samples) - skip);
    tiff_readahead_note(samples->ahead, offset, size);
    const struct tiff_segment *segment = tiff_cache_get(samples->image, index, NULL);
    if (segment)
        *loan = (struct tiff_loan){.data = segment->data + skip,
                                   .size = size,
                                   .give_back = tiff_cache_release_callback,
                                   .token = (void *)segment};
    return segment != NULL;
}

static bool lend_samples(struct tiff_view *view, uint64_t offset, size_t size, struct tiff_loan *loan)
{
    struct samples_view *samples = (struct samples_view *)view;
    return find_stored(samples, offset, size, loan) || lend_decoded(samples, offset, size, loan);
}

static bool read_rect(struct samples_view *samples, struct tiff_rect rect, bool in_order, uint8_t *out,
                      struct tiff_error *error)
{
    if (samples->row_cache)
        return tiff_row_cache_read(samples->row_cache, rect, in_order, out, samples->row_size, error);
    return tiff_region_read(samples->image, samples->sample, rect, out, samples->row_size, error);
}

/* Reads as much of the range as is one shape: part of a pixel, part of a row, or whole rows. */
static bool read_start(struct samples_view *samples, uint64_t offset, bool in_order, uint8_t *out,
                       size_t *size, struct tiff_error *error)
{
    uint32_t width = samples->image->layout.width;
    uint64_t pixel = offset / samples->pixel_size, skip = offset % samples->pixel_size;
    struct tiff_rect rect = {pixel % width, pixel / width, 1, 1};
    if (skip || *size < samples->pixel_size) {
        TIFF_AUTO_FREE uint8_t *whole = tiff_allocate(samples->pixel_size, 1, error);
        if (!whole || !read_rect(samples, rect, in_order, whole, error))
            return false;
        *size = tiff_min(*size, samples->pixel_size - skip);
        memcpy(out, whole + skip, *size);
        return true;
    }
    rect.width = tiff_min(width - rect.x, *size / samples->pixel_size);
    if (rect.width == width)
        rect.height = *size / samples->row_size;
    *size = rect.width * samples->pixel_size * rect.height;
    return read_rect(samples, rect, in_order, out, error);
}

static bool read_samples(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                         struct tiff_error *error)
{
    struct samples_view *samples = (struct samples_view *)view;
    struct tiff_loan run;
    if (find_stored(samples, offset, size, &run) && run.size == size &&
        tiff_source_read(samples->image->file->source, run.offset, out, size, NULL))
        return true;
    bool in_order = tiff_readahead_note(samples->ahead, offset, size);
    for (size_t done = 0, part; done < size; done += part) {
        part = size - done;
        if (!read_start(samples, offset + done, in_order, out + done, &part, error))
            return false;
    }
    return true;
}

static void close_samples(struct tiff_view *view)
{
    struct samples_view *samples = (struct samples_view *)view;
    tiff_row_cache_free(samples->row_cache);
    tiff_readahead_free(samples->ahead);
    tiff_image_release(samples->image);
    free(samples);
}

struct tiff_view *tiff_view_samples(struct tiff_image *image, int sample, struct tiff_error *error)
{
    static const struct tiff_view_ops ops = {read_samples, close_samples, lend_samples, true};
    image = tiff_image_in_pieces(image);
    const struct tiff_layout *layout = &image->layout;
    struct samples_view *samples = tiff_allocate(1, sizeof *samples, error);
    if (!samples)
        return NULL;
    if (layout->samples == 1)
        sample = TIFF_ALL_SAMPLES;
    uint64_t pixel_size = tiff_pixel_size(layout, sample), row_size = layout->width * pixel_size;
    *samples = (struct samples_view){.view = {&ops, row_size * layout->height},
                                     .image = tiff_image_retain(image),
                                     .sample = sample,
                                     .pixel_size = pixel_size,
                                     .row_size = row_size,
                                     .strips_are_samples = !layout->tiled && tiff_unpack_is_copy(layout) &&
                                                           layout->planar == (sample != TIFF_ALL_SAMPLES),
                                     .ahead = tiff_readahead_new(image, sample, error)};
    bool needs_row_cache = tiff_row_cache_is_needed(image, sample);
    if (needs_row_cache)
        samples->row_cache = tiff_row_cache_new(image, sample, error);
    if (samples->ahead && (samples->row_cache || !needs_row_cache))
        return &samples->view;
    close_samples(&samples->view);
    return NULL;
}
