#include "tiff/pixels/region.h"

#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/pool.h"
#include "tiff/codec/jpeg/intervals.h"
#include "tiff/pixels/cache.h"
#include "tiff/pixels/decode.h"
#include "tiff/pixels/uncompressed.h"

/* Decoding fewer bytes than this takes less time than waking a thread. */
enum { WORTH_THREADS = 128 << 10 };

/* A rectangle, as the pieces that the segments under it give: plane by plane, band by band. */
struct region {
    struct tiff_image *image;
    const struct tiff_segments *segments;
    int sample;
    struct tiff_rect rect;
    struct tiff_target target;
    bool uncompressed;
    unsigned first_plane, planes;
    uint32_t first_column, columns, first_band;
};

static uint64_t index_of_piece(const struct region *region, uint64_t piece)
{
    uint64_t row = piece / region->columns;
    return tiff_layout_index(&region->image->layout, region->first_plane + row % region->planes,
                             region->first_column + piece % region->columns,
                             region->first_band + row / region->planes);
}

static bool is_sparse(const struct region *region, uint64_t index)
{
    const struct tiff_segments *segments = region->segments;
    bool has_count = index < segments->stated_count && segments->stated[index];
    return !has_count && !region->image->whole && tiff_segment_place(segments, index).sparse &&
           !region->image->layout.codec->finds_own_data;
}

static bool fill_sparse(const struct tiff_image *image, struct tiff_rect rect, unsigned samples,
                        struct tiff_target target, struct tiff_error *error)
{
    struct tiff_no_data no_data;
    if (!tiff_no_data_read(image, &no_data, error))
        return false;
    const uint8_t *fill = no_data.fill;
    size_t size = image->layout.sample_size, run = rect.width * target.pixel_stride;
    for (uint32_t y = 0; y < rect.height; y++) {
        uint8_t *row = target.out + y * target.row_stride;
        if (samples * size == target.pixel_stride) {
            memcpy(row, fill, size);
            for (size_t done = size; done < run; done *= 2)
                memcpy(row + done, row, tiff_min(done, run - done));
        } else {
            for (size_t at = 0; at < run; at += target.pixel_stride)
                memcpy(row + at, fill, size);
        }
    }
    return true;
}

static bool unpack_cached(struct tiff_image *image, uint64_t index, const struct tiff_shape *shape,
                          struct tiff_rect rect, int sample, struct tiff_target target,
                          struct tiff_error *error)
{
    const struct tiff_layout *layout = &image->layout;
    /* Finding a piece may take a long scan, and no interrupt ends the cache's decoding. That reports any
     * damage. */
    struct tiff_error cause;
    if (image->whole && !tiff_cache_is_ready(image, index) &&
        !tiff_jpeg_interval_read(image->intervals, index, NULL, &cause) && cause.code == EINTR)
        return tiff_fail_as(error, &cause);
    TIFF_AUTO_SEGMENT *segment = tiff_cache_get(image, index, error);
    if (!segment)
        return false;
    size_t pixel_size = (size_t)shape->samples * layout->sample_size;
    bool is_copy = target.pixel_stride == pixel_size && tiff_unpack_is_copy(layout);
    for (uint32_t y = rect.y; y < rect.y + rect.height; y++, target.out += target.row_stride) {
        if (is_copy)
            memcpy(target.out, segment->data + y * shape->row_size + rect.x * pixel_size,
                   rect.width * pixel_size);
        else
            tiff_unpack(layout, shape, segment->data, rect.x, y, rect.width, sample, target.out,
                        target.pixel_stride);
    }
    return true;
}

static bool read_piece(uint64_t piece, void *context, struct tiff_error *error)
{
    const struct region *region = context;
    const struct tiff_layout *layout = &region->image->layout;
    uint64_t index = index_of_piece(region, piece);
    struct tiff_shape shape = tiff_layout_shape(layout, index);
    struct tiff_rect whole = region->rect;
    uint32_t left = tiff_max(whole.x, shape.x), top = tiff_max(whole.y, shape.y);
    struct tiff_rect rect = {
        left - shape.x, top - shape.y,
        tiff_min(whole.x + whole.width, (uint64_t)shape.x + layout->segment_width) - left,
        tiff_min(whole.y + whole.height, (uint64_t)shape.y + layout->segment_height) - top};
    struct tiff_target target = region->target;
    target.out += (top - whole.y) * target.row_stride + (left - whole.x) * target.pixel_stride +
                  (size_t)(shape.plane - region->first_plane) * layout->sample_size;
    int sample = layout->planar ? TIFF_ALL_SAMPLES : region->sample;

    if (is_sparse(region, index)) {
        struct tiff_place place = tiff_segment_place(region->segments, index);
        tiff_sparse_report(region->image, index, &place);
        return fill_sparse(region->image, rect, sample == TIFF_ALL_SAMPLES ? shape.samples : 1, target,
                           error);
    }
    if (!region->uncompressed)
        return unpack_cached(region->image, index, &shape, rect, sample, target, error);
    struct tiff_uncompressed segment;
    return tiff_uncompressed_open(&segment, region->image, index, error) &&
           tiff_uncompressed_unpack(&segment, rect, sample, target, error);
}

static bool is_worth_threads(const struct region *region, uint64_t pieces)
{
    const struct tiff_layout *layout = &region->image->layout;
    /* Segments are decoded in order, so if the last is cached, the others probably are too. */
    if (pieces < 2 || region->uncompressed ||
        tiff_cache_is_ready(region->image, index_of_piece(region, pieces - 1)))
        return false;
    uint64_t needed = tiff_max(2, tiff_div_up(WORTH_THREADS, tiff_layout_shape(layout, 0).size));
    for (uint64_t piece = 0; piece < pieces && needed && needed <= pieces - piece; piece++) {
        uint64_t index = index_of_piece(region, piece);
        needed -= !is_sparse(region, index) && !tiff_cache_is_ready(region->image, index);
    }
    return needed == 0;
}

/* Returns how many pieces there are: none if the image's segments cannot be listed. `rect` is not empty. */
static uint64_t find_pieces(struct region *region, struct tiff_image *image, int sample,
                            struct tiff_rect rect, struct tiff_error *error)
{
    image = tiff_image_in_pieces(image);
    const struct tiff_layout *layout = &image->layout;
    struct tiff_rect under = tiff_rect_in_segments(layout, rect);
    *region = (struct region){.image = image,
                              .segments = tiff_segments_of(image, error),
                              .sample = sample,
                              .rect = rect,
                              .uncompressed = tiff_uncompressed_applies(image),
                              .first_plane = layout->planar && sample != TIFF_ALL_SAMPLES ? sample : 0,
                              .planes = tiff_planes_needed(layout, sample),
                              .first_column = under.x,
                              .columns = under.width,
                              .first_band = under.y};
    return region->segments ? (uint64_t)region->planes * under.width * under.height : 0;
}

bool tiff_region_read(struct tiff_image *image, int sample, struct tiff_rect rect, uint8_t *out,
                      size_t out_stride, struct tiff_error *error)
{
    if (tiff_rect_is_empty(rect))
        return true;
    struct region region;
    uint64_t pieces = find_pieces(&region, image, sample, rect, error);
    region.target = (struct tiff_target){out, tiff_pixel_size(&image->layout, sample), out_stride};
    if (is_worth_threads(&region, pieces))
        return tiff_pool_for_each(image->file->pool, pieces, read_piece, &region, error);
    for (uint64_t piece = 0; piece < pieces; piece++)
        if (!tiff_may_continue(error) || !read_piece(piece, &region, error))
            return false;
    return pieces > 0;
}

void tiff_region_prefetch(struct tiff_image *image, int sample, struct tiff_rect rect)
{
    struct region region;
    uint64_t pieces = find_pieces(&region, image, sample, rect, NULL);
    for (uint64_t piece = 0; piece < pieces && !region.uncompressed; piece++)
        if (region.image->whole ||
            tiff_segment_place(region.segments, index_of_piece(&region, piece)).readable)
            tiff_cache_prefetch(region.image, index_of_piece(&region, piece));
}

void tiff_region_demote(struct tiff_image *image, int sample, struct tiff_rect rect)
{
    struct region region;
    uint64_t pieces = find_pieces(&region, image, sample, rect, NULL);
    for (uint64_t piece = 0; piece < pieces && !region.uncompressed; piece++)
        tiff_cache_demote(region.image, index_of_piece(&region, piece));
}

bool tiff_region_is_sparse(struct tiff_image *image, int sample, struct tiff_rect rect, bool any,
                           bool *sparse, struct tiff_error *error)
{
    struct region region;
    uint64_t pieces = find_pieces(&region, image, sample, rect, error);
    *sparse = !any;
    for (uint64_t piece = 0; piece < pieces && *sparse != any; piece++)
        *sparse = is_sparse(&region, index_of_piece(&region, piece));
    return pieces > 0;
}
