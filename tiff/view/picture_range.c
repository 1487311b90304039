#include "tiff/view/picture_range.h"

#include <math.h>
#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/base/pool.h"
#include "tiff/base/progress.h"
#include "tiff/image/segments.h"
#include "tiff/pixels/no_data.h"
#include "tiff/pixels/region.h"
#include "tiff/pixels/unpack_kernels.h"

enum { BLOCK_SIZE = 256 << 10, MASKED_SPARSE_SIDE = 1024 };

#define EMPTY_RANGE ((struct tiff_range){UINT64_MAX, 0})
#define TOP_BIT (1ULL << 63)

/* An image's ranges: one for each sample, then that of its colours together, and its alpha's. */
struct known_ranges {
    pthread_mutex_t lock;
    struct known_range {
        bool known;
        uint64_t mask; /* as from mask_version(): an edit of the mask leaves the image loaded */
        struct tiff_range range;
    } of[];
};

struct scan {
    struct tiff_image *image, *mask;
    struct tiff_no_data no_data;
    const struct tiff_segments *segments;
    unsigned first, count;
    unsigned planes; /* that hold those samples */
    uint64_t places; /* segments in a plane, as far as any has an offset */
    struct tiff_progress *progress;
    pthread_mutex_t lock;
    struct tiff_range range;
};

static uint64_t key_of_real(double value)
{
    uint64_t bits;
    value += 0.0; /* -0 is 0 */
    memcpy(&bits, &value, sizeof bits);
    return bits & TOP_BIT ? ~bits : bits | TOP_BIT;
}

double tiff_range_real(uint64_t key)
{
    uint64_t bits = key & TOP_BIT ? key & ~TOP_BIT : ~key;
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static void widen(struct tiff_range *range, uint64_t least, uint64_t greatest)
{
    range->least = tiff_min(range->least, least);
    range->greatest = tiff_max(range->greatest, greatest);
}

#define DEFINE_ADD_INTEGERS(bits)                                                                            \
    static void add_integers_##bits(const uint8_t *in, size_t count, uint##bits##_t flip,                    \
                                    struct tiff_range *range)                                                \
    {                                                                                                        \
        uint##bits##_t least = UINT##bits##_MAX, greatest = 0, key;                                          \
        for (size_t i = 0; i < count; i++) {                                                                 \
            memcpy(&key, in + i * sizeof key, sizeof key);                                                   \
            key ^= flip;                                                                                     \
            least = key < least ? key : least;                                                               \
            greatest = key > greatest ? key : greatest;                                                      \
        }                                                                                                    \
        widen(range, least, greatest);                                                                       \
    }
DEFINE_ADD_INTEGERS(8)
DEFINE_ADD_INTEGERS(16)
DEFINE_ADD_INTEGERS(32)
DEFINE_ADD_INTEGERS(64)

/* Turns a float's bits into an integer that orders as the float does, and back. */
static int32_t order_float(int32_t bits)
{
    return bits ^ (bits < 0 ? INT32_MAX : 0);
}

static uint64_t key_of_ordered_float(int32_t ordered)
{
    int32_t bits = order_float(ordered);
    float value;
    memcpy(&value, &bits, sizeof value);
    return key_of_real(value);
}

/* In integers and without branches, which is the only way that compilers vectorise it. */
static void add_floats(const uint8_t *in, size_t count, struct tiff_range *range)
{
    const int32_t exponent = 0x7F800000;
    int32_t least = INT32_MAX, greatest = INT32_MIN, bits;
    for (size_t i = 0; i < count; i++) {
        memcpy(&bits, in + i * sizeof bits, sizeof bits);
        int32_t unwanted = -((bits & exponent) == exponent), ordered = order_float(bits) & ~unwanted;
        int32_t low = ordered | (INT32_MAX & unwanted), high = ordered | (INT32_MIN & unwanted);
        least = low < least ? low : least;
        greatest = high > greatest ? high : greatest;
    }
    if (least <= greatest)
        widen(range, key_of_ordered_float(least), key_of_ordered_float(greatest));
}

static void add_reals(const struct tiff_layout *layout, const uint8_t *in, size_t count,
                      struct tiff_range *range)
{
    bool doubles = layout->format == TIFF_SAMPLE_FLOAT && layout->sample_size == sizeof(double);
    double least = INFINITY, greatest = -INFINITY, value;
    for (size_t i = 0; i < count; i++, in += layout->sample_size) {
        if (doubles)
            memcpy(&value, in, sizeof value);
        else
            value = tiff_sample_get(layout, in);
        if (value < least && isfinite(value))
            least = value;
        if (value > greatest && isfinite(value))
            greatest = value;
    }
    if (least <= greatest)
        widen(range, key_of_real(least), key_of_real(greatest));
}

static void add_samples(const struct tiff_layout *layout, const uint8_t *in, size_t count,
                        struct tiff_range *range)
{
    uint64_t flip = tiff_range_sign_bit(layout);
    if (layout->format == TIFF_SAMPLE_FLOAT && layout->sample_size == sizeof(float))
        add_floats(in, count, range);
    else if (tiff_range_is_real(layout))
        add_reals(layout, in, count, range);
    else if (layout->sample_size == 1)
        add_integers_8(in, count, flip, range);
    else if (layout->sample_size == 2)
        add_integers_16(in, count, flip, range);
    else if (layout->sample_size == 4)
        add_integers_32(in, count, flip, range);
    else
        add_integers_64(in, count, flip, range);
}

/* Keeps the first `used` samples of pixels that have `stride`. */
static void drop_extra_samples(const struct tiff_layout *layout, uint8_t *pixels, size_t count,
                               unsigned stride, unsigned used)
{
    size_t kept = (size_t)used * layout->sample_size, size = (size_t)stride * layout->sample_size;
    for (size_t i = 1; used < stride && i < count; i++)
        memmove(pixels + i * kept, pixels + i * size, kept);
}

/* Adds the runs of samples between those that are masked or no data. NaN alone needs no search. */
static void add_shown(const struct scan *scan, const uint8_t *samples, const uint8_t *mask, size_t pixels,
                      unsigned used, struct tiff_range *range)
{
    const struct tiff_layout *layout = &scan->image->layout;
    size_t size = layout->sample_size, mask_size = mask ? scan->mask->layout.sample_size : 0;
    size_t count = pixels * used, start = 0;
    bool has_no_data = scan->no_data.stated && tiff_no_data_occurs(&scan->no_data, samples, size, count);
    for (size_t pixel = 0, at = 0; (mask || has_no_data) && pixel < pixels; pixel++) {
        bool masked = mask && !tiff_load_widened(mask + pixel * mask_size, mask_size);
        for (unsigned i = 0; i < used; i++, at++) {
            if (!masked && !(has_no_data && tiff_no_data_matches(&scan->no_data, samples + at * size)))
                continue;
            if (start < at)
                add_samples(layout, samples + start * size, at - start, range);
            start = at + 1;
        }
    }
    if (start < count)
        add_samples(layout, samples + start * size, count - start, range);
}

bool tiff_range_of_view(const struct tiff_layout *layout, struct tiff_view *samples, unsigned count,
                        struct tiff_range *range, struct tiff_error *error)
{
    size_t pixel_size = tiff_pixel_size(layout, TIFF_ALL_SAMPLES);
    size_t step = tiff_max(1, BLOCK_SIZE / pixel_size) * pixel_size;
    TIFF_AUTO_FREE uint8_t *block = tiff_allocate(step, 1, error);
    if (!block)
        return false;
    *range = EMPTY_RANGE;
    for (uint64_t at = 0; at < samples->size; at += step) {
        size_t size = tiff_min(step, samples->size - at);
        if (!tiff_may_continue(error) || !tiff_view_read(samples, at, block, size, error))
            return false;
        drop_extra_samples(layout, block, size / pixel_size, layout->samples, count);
        add_samples(layout, block, size / pixel_size * count, range);
    }
    return true;
}

/* Whether the failure is the segment's own, so that it will fail every time. */
static bool is_undecodable(const struct tiff_error *cause)
{
    return cause->code == EIO || cause->code == EFBIG || cause->code == ENOTSUP;
}

/* Stops at the first block that cannot be read: the picture fails there too. */
static bool scan_rect(const struct scan *scan, int sample, struct tiff_rect rect, struct tiff_range *range,
                      struct tiff_error *error)
{
    const struct tiff_layout *layout = &scan->image->layout;
    bool all = sample == TIFF_ALL_SAMPLES;
    unsigned used = all ? scan->count : 1;
    size_t pixel_size = tiff_pixel_size(layout, sample),
           mask_size = scan->mask ? scan->mask->layout.sample_size : 0;
    uint32_t columns = tiff_min(rect.width, BLOCK_SIZE / pixel_size);
    uint32_t rows = tiff_min(rect.height, BLOCK_SIZE / pixel_size / columns);
    TIFF_AUTO_FREE uint8_t *pixels = tiff_allocate((uint64_t)columns * rows, pixel_size + mask_size, error);
    if (!pixels)
        return false;
    uint8_t *mask = scan->mask ? pixels + (size_t)columns * rows * pixel_size : NULL;
    for (uint64_t y = 0; y < rect.height; y += rows) {
        for (uint64_t x = 0; x < rect.width; x += columns) {
            struct tiff_rect block = {rect.x + x, rect.y + y, tiff_min(columns, rect.width - x),
                                      tiff_min(rows, rect.height - y)};
            struct tiff_error cause;
            if (!tiff_region_read(scan->image, sample, block, pixels, block.width * pixel_size, &cause) ||
                (mask && !tiff_region_read(scan->mask, 0, block, mask, block.width * mask_size, &cause)))
                return is_undecodable(&cause) || tiff_fail_as(error, &cause);
            size_t count = (size_t)block.width * block.height;
            drop_extra_samples(layout, pixels, count, all ? layout->samples : 1, used);
            add_shown(scan, pixels, mask, count, used, range);
        }
    }
    return true;
}

/* The part of a segment to scan. Sparse and missing data is skipped, so the work is bounded by the file's
 * size. */
static struct tiff_rect rect_worth_scanning(const struct scan *scan, uint64_t index)
{
    const struct tiff_layout *layout = &scan->image->layout;
    struct tiff_place place = tiff_segment_place(scan->segments, index);
    struct tiff_shape shape = tiff_layout_shape(layout, index);
    struct tiff_rect rect = {shape.x, shape.y, tiff_min(layout->segment_width, layout->width - shape.x),
                             tiff_min(layout->segment_height, layout->height - shape.y)};
    if (place.sparse) {
        /* One pixel stands for all, unless the mask may hide just that one. */
        uint32_t side = scan->mask && !scan->no_data.stated ? MASKED_SPARSE_SIDE : 1;
        rect.width = tiff_min(rect.width, side);
        rect.height = tiff_min(rect.height, side);
    } else if (!place.readable) {
        rect.height = 0;
    } else if (layout->compression == TIFF_COMPRESSION_NONE) {
        rect.height = tiff_min(rect.height, tiff_mul(place.readable / shape.row_size, layout->block_height));
    }
    return rect;
}

/* From the last segment to the first, which leaves the top of the image in the cache for the picture. */
static bool scan_segment(uint64_t number, void *context, struct tiff_error *error)
{
    struct scan *scan = context;
    const struct tiff_layout *layout = &scan->image->layout;
    unsigned plane = layout->planar ? scan->first + number % scan->planes : 0;
    uint64_t index = tiff_layout_index(layout, plane, 0, 0) + scan->places - 1 - number / scan->planes;
    scan->progress->done++;
    struct tiff_rect rect = rect_worth_scanning(scan, index);
    struct tiff_range range = EMPTY_RANGE;
    bool done = true;
    if (tiff_rect_is_empty(rect))
        return true;
    if (layout->planar)
        done = scan_rect(scan, (int)plane, rect, &range, error);
    else if (scan->count > 1 && layout->samples <= TIFF_SAMPLES_READ_TOGETHER)
        done = scan_rect(scan, TIFF_ALL_SAMPLES, rect, &range, error);
    else
        for (unsigned i = 0; done && i < scan->count; i++)
            done = scan_rect(scan, (int)(scan->first + i), rect, &range, error);
    pthread_mutex_lock(&scan->lock);
    widen(&scan->range, range.least, range.greatest);
    pthread_mutex_unlock(&scan->lock);
    return done;
}

/* `scan` has what is asked for: the image, its samples, and what to leave out. */
static bool scan_image(struct scan *scan, struct tiff_error *error)
{
    const struct tiff_layout *layout = &scan->image->layout;
    scan->segments = tiff_segments_of(scan->image, error);
    if (!scan->segments)
        return false;
    scan->planes = layout->planar ? scan->count : 1;
    scan->places = tiff_min((uint64_t)layout->across * layout->down, scan->segments->count);
    scan->range = EMPTY_RANGE;
    TIFF_PROGRESS(progress, "finding the picture's range", "segments", scan->places * scan->planes);
    scan->progress = &progress;
    bool done = tiff_pool_for_each(scan->image->file->pool, progress.total, scan_segment, scan, error);
    scan->progress = NULL;
    return done;
}

static void *make_known_ranges(void *context, struct tiff_error *error)
{
    const struct tiff_image *image = context;
    struct known_ranges *ranges =
        tiff_allocate_zeroed(1, sizeof *ranges + (image->layout.samples + 2U) * sizeof *ranges->of, error);
    if (ranges)
        pthread_mutex_init(&ranges->lock, NULL);
    return ranges;
}

static uint64_t mask_version(const struct tiff_image *mask)
{
    return mask ? ((uint64_t)mask->dir->id + 1) << 32 | mask->generation : 0;
}

static bool find_range(struct scan *scan, unsigned slot, struct tiff_range *range, struct tiff_error *error)
{
    struct known_ranges *ranges =
        tiff_lazy_get(&scan->image->picture, make_known_ranges, free, scan->image, error);
    if (!ranges || !tiff_lock_interruptible(&ranges->lock, error))
        return false;
    struct known_range *wanted = &ranges->of[slot];
    if (!wanted->known || wanted->mask != mask_version(scan->mask)) {
        wanted->known = scan_image(scan, error);
        wanted->mask = mask_version(scan->mask);
        wanted->range = scan->range;
    }
    bool known = wanted->known;
    *range = wanted->range;
    pthread_mutex_unlock(&ranges->lock);
    return known;
}

bool tiff_range_of_image(struct tiff_image *image, struct tiff_image *mask, unsigned first, unsigned count,
                         struct tiff_range *range, struct tiff_error *error)
{
    struct scan scan = {
        .image = image, .mask = mask, .first = first, .count = count, .lock = PTHREAD_MUTEX_INITIALIZER};
    return tiff_no_data_read(image, &scan.no_data, error) &&
           find_range(&scan, count == 1 ? first : image->layout.samples, range, error);
}

bool tiff_range_of_alpha(struct tiff_image *image, unsigned sample, struct tiff_range *range,
                         struct tiff_error *error)
{
    struct scan scan = {.image = image, .first = sample, .count = 1, .lock = PTHREAD_MUTEX_INITIALIZER};
    return find_range(&scan, image->layout.samples + 1U, range, error);
}
