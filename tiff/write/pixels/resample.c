#include "tiff/write/pixels/resample.h"

#include <math.h>
#include <string.h>

#include "tiff/base/sorted.h"
#include "tiff/ifd/value.h"
#include "tiff/layout/bitfield.h"
#include "tiff/pixels/region.h"
#include "tiff/write/pixels/piece.h"

/* Cubic resampling, GDAL's default, spreads a pixel this far in the overview. */
enum { MARGIN = 2 };
enum { CHUNK_SIZE = 1 << 20 };

struct resampling {
    struct tiff_patch patch; /* of the overview; its areas are sorted by `y` */
    uint32_t tallest;        /* of those areas */
    const struct tiff_layout *overview;
    struct tiff_image *image;
    const struct tiff_patch *edited;
    bool averages;          /* else it picks the middle pixel */
    double no_data;         /* NaN if there is none */
    _Atomic bool *verified; /* under salvage: the image's segments that are known to decode */
};

/* The part of the image under a run of pixels in one row of the overview. */
struct footprint {
    struct tiff_rect run, rect;
    int sample;
    unsigned samples;
    size_t pixel_size;
    uint32_t *edges; /* run.width + 1 columns, counted from rect.x */
};

static void resampling_free(struct resampling *resampling)
{
    tiff_areas_free(&resampling->patch.areas);
    free(resampling->verified);
}

/* Scales a position on an axis of `small` pixels to an axis of `large` pixels. */
static uint32_t enlarge(uint32_t at, uint32_t small, uint32_t large)
{
    return ((uint64_t)at * large + small / 2) / small;
}

/* Zeros that stand in for damage must not be saved as if they were pixels. */
static bool verify_planes(const struct resampling *resampling, int sample, uint32_t column, uint32_t row,
                          struct tiff_error *error)
{
    const struct tiff_layout *layout = &resampling->image->layout;
    struct tiff_extent planes = tiff_planes_of(layout, sample);
    for (unsigned plane = planes.offset; plane < planes.offset + planes.length; plane++) {
        uint64_t index = tiff_layout_index(layout, plane, column, row);
        if (!resampling->verified[index] && !tiff_piece_check_segment(resampling->image, index, false, error))
            return false;
        resampling->verified[index] = true;
    }
    return true;
}

static bool is_covered(const struct tiff_patch *patch, struct tiff_rect rect)
{
    return patch->covers && patch->covers(patch, rect);
}

/* Segment by segment, since one that is wholly replaced may be damaged. */
static bool read_uncovered(const struct resampling *resampling, int sample, struct tiff_rect rect,
                           uint8_t *out, struct tiff_error *error)
{
    const struct tiff_layout *layout = &resampling->image->layout;
    size_t pixel_size = tiff_pixel_size(layout, sample), row_size = rect.width * pixel_size;
    struct tiff_rect grid = tiff_rect_in_segments(layout, rect);
    for (uint32_t row = grid.y; row < grid.y + grid.height; row++) {
        for (uint32_t column = grid.x; column < grid.x + grid.width; column++) {
            struct tiff_rect cell = {column * layout->segment_width, row * layout->segment_height,
                                     layout->segment_width, layout->segment_height};
            cell = tiff_rect_overlap(cell, rect);
            if (is_covered(resampling->edited, cell))
                continue;
            uint8_t *to = out + (cell.y - rect.y) * row_size + (cell.x - rect.x) * pixel_size;
            if ((resampling->verified && !verify_planes(resampling, sample, column, row, error)) ||
                !tiff_region_read(resampling->image, sample, cell, to, row_size, error))
                return false;
        }
    }
    return true;
}

static bool read_edited(const struct resampling *resampling, int sample, struct tiff_rect rect, uint8_t *out,
                        struct tiff_error *error)
{
    const struct tiff_patch *edited = resampling->edited;
    return (is_covered(edited, rect) || read_uncovered(resampling, sample, rect, out, error)) &&
           edited->apply(edited, sample, rect, out, error);
}

static bool pick(const struct resampling *resampling, const struct footprint *under, uint8_t *out,
                 struct tiff_error *error)
{
    struct tiff_rect row = {under->rect.x, under->rect.y + under->rect.height / 2, under->rect.width, 1};
    size_t size = under->pixel_size;
    TIFF_AUTO_FREE uint8_t *pixels = tiff_allocate(row.width, size, error);
    if (!pixels || !read_edited(resampling, under->sample, row, pixels, error))
        return false;
    for (size_t i = 0; i < under->run.width; i++)
        memcpy(out + i * size, pixels + ((uint64_t)under->edges[i] + under->edges[i + 1]) / 2 * size, size);
    return true;
}

struct mean {
    double sum;
    uint64_t count;
};

static inline void add_unsigned(const struct footprint *under, const uint8_t *row, unsigned size,
                                struct mean *means)
{
    for (size_t i = 0; i < under->run.width; i++) {
        for (unsigned sample = 0; sample < under->samples; sample++, means++) {
            uint64_t sum = 0;
            for (size_t x = under->edges[i]; x < under->edges[i + 1]; x++)
                sum += tiff_load(row + x * under->pixel_size + sample * size, size, false);
            means->sum += (double)sum;
            means->count += under->edges[i + 1] - under->edges[i];
        }
    }
}

static void add_row(const struct resampling *resampling, const struct footprint *under, const uint8_t *row,
                    struct mean *means)
{
    const struct tiff_layout *layout = resampling->overview;
    bool fast_path = layout->format == TIFF_SAMPLE_UNSIGNED && isnan(resampling->no_data);
    if (fast_path && layout->sample_size == 1) {
        add_unsigned(under, row, 1, means);
        return;
    }
    if (fast_path && layout->sample_size == 2) {
        add_unsigned(under, row, 2, means);
        return;
    }
    for (size_t i = 0; i < under->run.width; i++, means += under->samples) {
        for (size_t x = under->edges[i]; x < under->edges[i + 1]; x++) {
            for (unsigned sample = 0; sample < under->samples; sample++) {
                double value =
                    tiff_sample_get(layout, row + x * under->pixel_size + sample * layout->sample_size);
                if (isnan(value) || value == resampling->no_data)
                    continue;
                means[sample].sum += value;
                means[sample].count++;
            }
        }
    }
}

/* No-data samples are left out of the mean. If there are no others, the middle pixel is used. */
static bool average(const struct resampling *resampling, const struct footprint *under, uint8_t *out,
                    struct tiff_error *error)
{
    const struct tiff_layout *layout = resampling->overview;
    struct tiff_rect rect = under->rect;
    size_t row_size = rect.width * under->pixel_size, count = (size_t)under->run.width * under->samples;
    uint32_t rows = tiff_min(tiff_div_up(CHUNK_SIZE, row_size), rect.height);
    TIFF_AUTO_FREE uint8_t *pixels = tiff_allocate(rows, row_size, error);
    TIFF_AUTO_FREE struct mean *means = tiff_allocate_zeroed(count, sizeof *means, error);
    if (!pixels || !means)
        return false;
    for (uint32_t left = rect.height; left > 0; left -= rect.height, rect.y += rect.height) {
        rect.height = tiff_min(rows, left);
        if (!read_edited(resampling, under->sample, rect, pixels, error))
            return false;
        for (uint32_t y = 0; y < rect.height; y++)
            add_row(resampling, under, pixels + y * row_size, means);
    }
    bool has_no_data = false;
    for (size_t i = 0; i < count; i++)
        has_no_data |= means[i].count == 0;
    if (has_no_data && !pick(resampling, under, out, error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (means[i].count > 0)
            tiff_sample_set(layout, out + i * layout->sample_size, means[i].sum / (double)means[i].count);
    return true;
}

static bool resample_run(const struct resampling *resampling, int sample, struct tiff_rect run, uint8_t *out,
                         struct tiff_error *error)
{
    const struct tiff_layout *small = resampling->overview, *large = &resampling->image->layout;
    TIFF_AUTO_FREE uint32_t *edges = tiff_allocate(run.width + 1ULL, sizeof *edges, error);
    if (!edges)
        return false;
    uint32_t left = enlarge(run.x, small->width, large->width),
             top = enlarge(run.y, small->height, large->height);
    for (size_t i = 0; i <= run.width; i++)
        edges[i] = enlarge(run.x + i, small->width, large->width) - left;
    struct footprint under = {
        .run = run,
        .rect = {left, top, edges[run.width], enlarge(run.y + 1, small->height, large->height) - top},
        .sample = sample,
        .samples = sample == TIFF_ALL_SAMPLES ? small->samples : 1,
        .pixel_size = tiff_pixel_size(small, sample),
        .edges = edges,
    };
    return (resampling->averages ? average : pick)(resampling, &under, out, error);
}

/* Sets a byte for each pixel of `rect` that lies in one of the areas. */
static void mark_areas(const struct resampling *resampling, struct tiff_rect rect, uint8_t *marks)
{
    const tiff_areas *areas = &resampling->patch.areas;
    size_t first = 0;
    for (size_t end = areas->count; first < end;) {
        size_t middle = first + (end - first) / 2;
        if ((uint64_t)areas->items[middle].y + resampling->tallest <= rect.y)
            first = middle + 1;
        else
            end = middle;
    }
    for (size_t i = first; i < areas->count && areas->items[i].y < rect.y + rect.height; i++) {
        struct tiff_rect part = tiff_rect_overlap(areas->items[i], rect);
        for (size_t y = 0; y < part.height; y++)
            memset(marks + (part.y - rect.y + y) * rect.width + (part.x - rect.x), 1, part.width);
    }
}

static bool apply(const struct tiff_patch *patch, int sample, struct tiff_rect rect, uint8_t *pixels,
                  struct tiff_error *error)
{
    const struct resampling *resampling = (const struct resampling *)patch;
    size_t pixel_size = tiff_pixel_size(resampling->overview, sample);
    TIFF_AUTO_FREE uint8_t *marks = tiff_allocate_zeroed(rect.height, rect.width, error);
    if (!marks)
        return false;
    mark_areas(resampling, rect, marks);
    for (size_t y = 0; y < rect.height; y++) {
        const uint8_t *row = marks + y * rect.width;
        for (size_t x = 0, end = 0; x < rect.width; x = end) {
            while (end < rect.width && row[end] == row[x])
                end++;
            struct tiff_rect run = {rect.x + x, rect.y + y, end - x, 1};
            if (row[x] &&
                !resample_run(resampling, sample, run, pixels + (y * rect.width + x) * pixel_size, error))
                return false;
        }
    }
    return true;
}

/* Maps `length` pixels from `start`, on an axis of `large`, to those that they affect on one of `small`. */
static struct tiff_extent reduce(uint32_t start, uint32_t length, uint32_t small, uint32_t large)
{
    uint64_t first = (uint64_t)start * small / large;
    uint64_t end = tiff_min(tiff_div_up(((uint64_t)start + length) * small, large) + MARGIN, small);
    first -= tiff_min(first, MARGIN);
    return (struct tiff_extent){first, end - first};
}

static int compare_tops(const void *a, const void *b)
{
    return tiff_compare(((const struct tiff_rect *)a)->y, ((const struct tiff_rect *)b)->y);
}

static bool reduce_areas(struct resampling *resampling, const tiff_areas *changed, struct tiff_error *error)
{
    const struct tiff_layout *small = resampling->overview, *large = &resampling->image->layout;
    tiff_areas *areas = &resampling->patch.areas;
    for (size_t i = 0; i < changed->count; i++) {
        struct tiff_rect rect = changed->items[i];
        struct tiff_extent across = reduce(rect.x, rect.width, small->width, large->width);
        struct tiff_extent down = reduce(rect.y, rect.height, small->height, large->height);
        if (!tiff_areas_add(areas, (struct tiff_rect){across.offset, down.offset, across.length, down.length},
                            error))
            return false;
        resampling->tallest = tiff_max(resampling->tallest, down.length);
    }
    tiff_sort(areas->items, areas->count, sizeof *areas->items, compare_tops);
    return true;
}

/* Palette indexes, masks, mosaics and CIELab cannot be averaged, and a double cannot hold 64-bit integers. */
static bool can_average(const struct tiff_layout *layout)
{
    return layout->photometric != TIFF_PHOTOMETRIC_PALETTE && layout->photometric != TIFF_PHOTOMETRIC_MASK &&
           layout->photometric != TIFF_PHOTOMETRIC_CFA && layout->photometric != TIFF_PHOTOMETRIC_CIELAB &&
           layout->bits > 1 && !tiff_format_is_complex(layout->format) &&
           (layout->bits <= 32 || layout->format == TIFF_SAMPLE_FLOAT);
}

/* GDAL_NODATA, rounded as a sample would hold it; NaN if there is none. */
static double read_no_data(const struct tiff_image *image)
{
    char text[64], *end;
    tiff_ifd_text(image->ifd, TIFF_TAG_GDAL_NODATA, text, sizeof text);
    double value = strtod(text, &end);
    if (end == text)
        return NAN;
    if (image->layout.format != TIFF_SAMPLE_FLOAT)
        return value;
    uint8_t sample[TIFF_MAX_SAMPLE_SIZE];
    tiff_sample_set(&image->layout, sample, value);
    return tiff_sample_get(&image->layout, sample);
}

enum tiff_patch_result tiff_resample(struct tiff_edit *edit, struct tiff_image *overview,
                                     struct tiff_image *image, const struct tiff_patch *patch,
                                     const tiff_areas *changed, struct tiff_error *error)
{
    TIFF_CLEANUP(resampling_free)
    struct resampling resampling = {
        .patch = {.sample = patch->sample, .apply = apply},
        .overview = &overview->layout,
        .image = image,
        .edited = patch,
        .averages = can_average(&image->layout),
        .no_data = read_no_data(image),
    };
    if (image->file->options.salvage) {
        resampling.verified =
            tiff_allocate_zeroed(image->layout.segment_count, sizeof *resampling.verified, error);
        if (!resampling.verified)
            return TIFF_PATCH_FAILED;
    }
    if (!reduce_areas(&resampling, changed, error))
        return TIFF_PATCH_FAILED;
    TIFF_AUTO_AREAS altered = {0};
    return tiff_patch_stage(edit, overview, &resampling.patch, &altered, error);
}
