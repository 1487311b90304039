#include "tiff/write/pixels/resample.h"

#include <string.h>

#include "tiff/base/sorted.h"
#include "tiff/dialect/mask.h"
#include "tiff/ifd/value.h"
#include "tiff/layout/bitfield.h"
#include "tiff/pixels/no_data.h"
#include "tiff/pixels/region.h"

/* Cubic resampling, GDAL's default, spreads a pixel this far in the overview. */
enum { MARGIN = 2 };
enum { CHUNK_SIZE = 1 << 20, NO_ALPHA = -2 };

enum weight { VISIBLE, TRANSPARENT, MASKED };

struct resampling {
    struct tiff_patch patch; /* of the overview; its areas are sorted by `y` */
    uint32_t tallest;        /* of those areas */
    const struct tiff_layout *overview;
    const struct tiff_edited *edited;
    struct tiff_resample_method method;
    /* What a mean leaves out. */
    struct tiff_no_data no_data;
    struct tiff_image *mask; /* or NULL */
    int alpha;               /* which sample, or NO_ALPHA */
    bool premultiplied;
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
    tiff_image_release(resampling->mask);
}

static bool pick(const struct resampling *resampling, const struct footprint *under, uint8_t *out,
                 struct tiff_error *error)
{
    bool first = resampling->method.picks_first;
    struct tiff_rect row = {under->rect.x, under->rect.y + (first ? 0 : under->rect.height / 2),
                            under->rect.width, 1};
    size_t size = under->pixel_size;
    TIFF_AUTO_FREE uint8_t *pixels = tiff_allocate(row.width, size, error);
    if (!pixels || !tiff_edited_read(resampling->edited, under->sample, row, pixels, error))
        return false;
    for (size_t i = 0; i < under->run.width; i++)
        memcpy(out + i * size, pixels + ((uint64_t)under->edges[i] + under->edges[i + !first]) / 2 * size,
               size);
    return true;
}

struct mean {
    double sum, last;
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

/* `weights` says of each pixel of the row whether it counts; NULL if all do. */
static void add_row(const struct resampling *resampling, const struct footprint *under, const uint8_t *row,
                    const uint8_t *weights, struct mean *means)
{
    const struct tiff_layout *layout = resampling->overview;
    bool fast_path = layout->format == TIFF_SAMPLE_UNSIGNED && !resampling->no_data.possible && !weights;
    if (fast_path && layout->sample_size == 1) {
        add_unsigned(under, row, 1, means);
        return;
    }
    if (fast_path && layout->sample_size == 2) {
        add_unsigned(under, row, 2, means);
        return;
    }
    int first = under->sample == TIFF_ALL_SAMPLES ? 0 : under->sample;
    for (size_t i = 0; i < under->run.width; i++, means += under->samples) {
        for (size_t x = under->edges[i]; x < under->edges[i + 1]; x++) {
            enum weight weight = weights ? weights[x] : VISIBLE;
            for (int sample = 0; weight != MASKED && sample < (int)under->samples; sample++) {
                const uint8_t *bytes = row + x * under->pixel_size + (size_t)sample * layout->sample_size;
                bool is_alpha = first + sample == resampling->alpha;
                if (weight == TRANSPARENT && !is_alpha) {
                    /* Premultiplied colours must fade with the mean alpha. */
                    means[sample].count += resampling->premultiplied;
                } else if (is_alpha || !tiff_no_data_matches(&resampling->no_data, bytes)) {
                    means[sample].last = tiff_sample_get(layout, bytes);
                    means[sample].sum += means[sample].last;
                    means[sample].count++;
                }
            }
        }
    }
}

static void mark_zeros(const struct tiff_layout *layout, const uint8_t *samples, size_t step, size_t count,
                       enum weight weight, uint8_t *weights)
{
    for (size_t i = 0; i < count; i++)
        if (layout->sample_size == 1 ? samples[i * step] == 0
                                     : tiff_sample_get(layout, samples + i * step) == 0)
            weights[i] = weight;
}

/* Gives each pixel of `rect` an enum weight. `pixels` holds the footprint's samples of them. */
static bool read_weights(const struct resampling *resampling, const struct footprint *under,
                         struct tiff_rect rect, const uint8_t *pixels, uint8_t *weights,
                         struct tiff_error *error)
{
    const struct tiff_layout *layout = resampling->overview;
    size_t count = (size_t)rect.width * rect.height, size = layout->sample_size;
    size_t mask_size = resampling->mask ? resampling->mask->layout.sample_size : 0;
    TIFF_AUTO_FREE uint8_t *samples = tiff_allocate(count, tiff_max(size, mask_size), error);
    if (!samples)
        return false;
    memset(weights, VISIBLE, count);
    if (resampling->alpha != NO_ALPHA && under->sample == TIFF_ALL_SAMPLES) {
        mark_zeros(layout, pixels + resampling->alpha * size, under->pixel_size, count, TRANSPARENT, weights);
    } else if (resampling->alpha != NO_ALPHA) {
        if (!tiff_edited_read(resampling->edited, resampling->alpha, rect, samples, error))
            return false;
        mark_zeros(layout, samples, size, count, TRANSPARENT, weights);
    }
    if (!resampling->mask)
        return true;
    if (!tiff_region_read(resampling->mask, 0, rect, samples, rect.width * mask_size, error))
        return false;
    mark_zeros(&resampling->mask->layout, samples, mask_size, count, MASKED, weights);
    return true;
}

/* A mean of valid samples must not read as no data. */
static void store_mean(const struct resampling *resampling, const struct mean *mean, bool is_alpha,
                       uint8_t *out)
{
    tiff_sample_set(resampling->overview, out, mean->sum / (double)mean->count);
    if (!is_alpha && tiff_no_data_matches(&resampling->no_data, out))
        tiff_sample_set(resampling->overview, out, mean->last);
}

/* Masked, transparent and no-data samples are left out of the mean. If there are no others, one is picked. */
static bool average(const struct resampling *resampling, const struct footprint *under, uint8_t *out,
                    struct tiff_error *error)
{
    const struct tiff_layout *layout = resampling->overview;
    struct tiff_rect rect = under->rect;
    size_t row_size = rect.width * under->pixel_size, count = (size_t)under->run.width * under->samples;
    uint32_t rows = tiff_min(tiff_div_up(CHUNK_SIZE, row_size), rect.height);
    TIFF_AUTO_FREE uint8_t *pixels = tiff_allocate(rows, row_size, error);
    TIFF_AUTO_FREE struct mean *means = tiff_allocate_zeroed(count, sizeof *means, error);
    bool weighs = resampling->mask || resampling->alpha != NO_ALPHA;
    TIFF_AUTO_FREE uint8_t *weights = weighs ? tiff_allocate(rows, rect.width, error) : NULL;
    if (!pixels || !means || (weighs && !weights))
        return false;
    for (uint32_t left = rect.height; left > 0; left -= rect.height, rect.y += rect.height) {
        rect.height = tiff_min(rows, left);
        if (!tiff_edited_read(resampling->edited, under->sample, rect, pixels, error) ||
            (weighs && !read_weights(resampling, under, rect, pixels, weights, error)))
            return false;
        for (size_t y = 0; y < rect.height; y++)
            add_row(resampling, under, pixels + y * row_size, weighs ? weights + y * rect.width : NULL,
                    means);
    }
    bool has_no_data = false;
    for (size_t i = 0; i < count; i++)
        has_no_data |= means[i].count == 0;
    if (has_no_data && !pick(resampling, under, out, error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (means[i].count > 0)
            store_mean(resampling, &means[i],
                       under->samples > 1 && (int)(i % under->samples) == resampling->alpha,
                       out + i * layout->sample_size);
    return true;
}

static bool resample_run(const struct resampling *resampling, int sample, struct tiff_rect run, uint8_t *out,
                         struct tiff_error *error)
{
    const struct tiff_layout *small = resampling->overview, *large = &resampling->edited->image->layout;
    TIFF_AUTO_FREE uint32_t *edges = tiff_allocate(run.width + 1ULL, sizeof *edges, error);
    if (!edges)
        return false;
    uint32_t left = tiff_enlarge(run.x, small->width, large->width),
             top = tiff_enlarge(run.y, small->height, large->height);
    for (size_t i = 0; i <= run.width; i++)
        edges[i] = tiff_enlarge(run.x + i, small->width, large->width) - left;
    struct footprint under = {
        .run = run,
        .rect = {left, top, edges[run.width], tiff_enlarge(run.y + 1, small->height, large->height) - top},
        .sample = sample,
        .samples = sample == TIFF_ALL_SAMPLES ? small->samples : 1,
        .pixel_size = tiff_pixel_size(small, sample),
        .edges = edges,
    };
    return (resampling->method.averages ? average : pick)(resampling, &under, out, error);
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
static struct tiff_extent reduce(uint32_t start, uint32_t length, uint32_t small, uint32_t large,
                                 bool stays_within)
{
    uint32_t margin = stays_within && large % small == 0 ? 0 : MARGIN;
    uint64_t first = (uint64_t)start * small / large;
    uint64_t end = tiff_min(tiff_div_up(((uint64_t)start + length) * small, large) + margin, small);
    first -= tiff_min(first, margin);
    return (struct tiff_extent){first, end - first};
}

static int compare_tops(const void *a, const void *b)
{
    return tiff_compare(((const struct tiff_rect *)a)->y, ((const struct tiff_rect *)b)->y);
}

static bool reduce_areas(struct resampling *resampling, const tiff_areas *changed, struct tiff_error *error)
{
    const struct tiff_layout *small = resampling->overview, *large = &resampling->edited->image->layout;
    tiff_areas *areas = &resampling->patch.areas;
    for (size_t i = 0; i < changed->count; i++) {
        struct tiff_rect rect = changed->items[i];
        struct tiff_extent across =
            reduce(rect.x, rect.width, small->width, large->width, resampling->method.stays_within);
        struct tiff_extent down =
            reduce(rect.y, rect.height, small->height, large->height, resampling->method.stays_within);
        if (!tiff_areas_add(areas, (struct tiff_rect){across.offset, down.offset, across.length, down.length},
                            error))
            return false;
        resampling->tallest = tiff_max(resampling->tallest, down.length);
    }
    tiff_sort(areas->items, areas->count, sizeof *areas->items, compare_tops);
    return true;
}

/* The first extra sample that is alpha, which ExtraSamples lists after the colours. */
static void find_alpha(struct resampling *resampling)
{
    enum { ASSOCIATED = 1, UNASSOCIATED = 2 };
    const struct tiff_image *image = resampling->edited->image;
    const struct tiff_entry *entry = tiff_ifd_find(image->ifd, TIFF_TAG_EXTRA_SAMPLES);
    uint64_t kind, count = entry && entry->count < image->layout.samples ? entry->count : 0;
    for (uint64_t i = 0; i < count && resampling->alpha == NO_ALPHA; i++)
        if (tiff_entry_integers(image->ifd, entry, i, 1, &kind, NULL) &&
            (kind == ASSOCIATED || kind == UNASSOCIATED)) {
            resampling->alpha = (int)(image->layout.samples - count + i);
            resampling->premultiplied = kind == ASSOCIATED;
        }
}

/* The mask as this edit has staged it. */
static bool find_mask(struct resampling *resampling, struct tiff_edit *edit, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *committed = NULL;
    if (!tiff_mask_find(resampling->edited->image, &committed, error))
        return false;
    if (!committed)
        return true;
    TIFF_AUTO_IMAGE *staged = tiff_edit_load(edit, committed->dir, error);
    if (!staged)
        return error->code == ENOENT;
    if (staged->has_pixels && staged->layout.samples == 1 &&
        staged->layout.width == committed->layout.width && staged->layout.height == committed->layout.height)
        resampling->mask = tiff_steal(&staged);
    return true;
}

enum tiff_patch_result tiff_resample(struct tiff_edit *edit, struct tiff_image *overview,
                                     const struct tiff_edited *edited, struct tiff_resample_method method,
                                     tiff_areas *altered, struct tiff_error *error)
{
    TIFF_CLEANUP(resampling_free)
    struct resampling resampling = {
        .patch = {.sample = edited->patch->sample, .apply = apply},
        .overview = &overview->layout,
        .edited = edited,
        .method = method,
        .alpha = NO_ALPHA,
    };
    if (method.averages)
        find_alpha(&resampling);
    /* The colours depend on alpha. */
    if (resampling.alpha != NO_ALPHA && resampling.alpha == resampling.patch.sample)
        resampling.patch.sample = TIFF_ALL_SAMPLES;
    if (!tiff_no_data_read(edited->image, &resampling.no_data, error) ||
        (method.averages && !find_mask(&resampling, edit, error)) ||
        !reduce_areas(&resampling, &edited->changed, error))
        return TIFF_PATCH_INCOMPLETE;
    return tiff_patch_stage(edit, overview, &resampling.patch, altered, error);
}
