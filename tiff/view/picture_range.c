#include "tiff/view/picture_range.h"

#include <math.h>
#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/base/pool.h"
#include "tiff/image/segments.h"
#include "tiff/pixels/region.h"

enum { BLOCK_SIZE = 256 << 10 };

#define EMPTY_RANGE ((struct tiff_range){UINT64_MAX, 0})
#define TOP_BIT (1ULL << 63)

/* An image's ranges: one for each sample, and then the one of its colours together. */
struct known_ranges {
    pthread_mutex_t lock;
    struct known_range {
        bool known;
        struct tiff_range range;
    } of[];
};

struct scan {
    struct tiff_image *image;
    const struct tiff_segments *segments;
    unsigned first, count;
    unsigned planes; /* that hold those samples */
    uint64_t places; /* segments in a plane, as far as any has an offset */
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

/* The first `used` samples of pixels that have `stride`. Overwrites them. */
static void add_pixels(const struct tiff_layout *layout, uint8_t *pixels, size_t count, unsigned stride,
                       unsigned used, struct tiff_range *range)
{
    size_t kept = (size_t)used * layout->sample_size, size = (size_t)stride * layout->sample_size;
    for (size_t i = 1; used < stride && i < count; i++)
        memmove(pixels + i * kept, pixels + i * size, kept);
    add_samples(layout, pixels, count * used, range);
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
        if (!tiff_view_read(samples, at, block, size, error))
            return false;
        add_pixels(layout, block, size / pixel_size, layout->samples, count, range);
    }
    return true;
}

/* Stops at the first block that cannot be read: the picture fails there too. */
static bool scan_rect(const struct scan *scan, int sample, struct tiff_rect rect, struct tiff_range *range,
                      struct tiff_error *error)
{
    const struct tiff_layout *layout = &scan->image->layout;
    bool all = sample == TIFF_ALL_SAMPLES;
    size_t pixel_size = tiff_pixel_size(layout, sample);
    uint32_t columns = tiff_min(rect.width, BLOCK_SIZE / pixel_size);
    uint32_t rows = tiff_min(rect.height, BLOCK_SIZE / pixel_size / columns);
    TIFF_AUTO_FREE uint8_t *pixels = tiff_allocate((uint64_t)columns * rows, pixel_size, error);
    if (!pixels)
        return false;
    for (uint64_t y = 0; y < rect.height; y += rows) {
        for (uint64_t x = 0; x < rect.width; x += columns) {
            struct tiff_rect block = {rect.x + x, rect.y + y, tiff_min(columns, rect.width - x),
                                      tiff_min(rows, rect.height - y)};
            struct tiff_error cause;
            if (!tiff_region_read(scan->image, sample, block, pixels, block.width * pixel_size, &cause))
                return cause.code != ENOMEM || tiff_no_memory(error);
            add_pixels(layout, pixels, (size_t)block.width * block.height, all ? layout->samples : 1,
                       all ? scan->count : 1, range);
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
        rect.width = rect.height = 1;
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
    struct tiff_rect rect = rect_worth_scanning(scan, index);
    struct tiff_range range = EMPTY_RANGE;
    bool done = true;
    if (!rect.height)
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

static bool scan_image(struct tiff_image *image, unsigned first, unsigned count, struct tiff_range *range,
                       struct tiff_error *error)
{
    const struct tiff_layout *layout = &image->layout;
    struct scan scan = {.image = image,
                        .segments = tiff_segments_of(image, error),
                        .first = first,
                        .count = count,
                        .planes = layout->planar ? count : 1,
                        .lock = PTHREAD_MUTEX_INITIALIZER,
                        .range = EMPTY_RANGE};
    if (!scan.segments)
        return false;
    scan.places = tiff_min((uint64_t)layout->across * layout->down, scan.segments->count);
    /* A segment whose read was interrupted has been left out as if it were damaged. */
    if (!tiff_pool_for_each(image->file->pool, scan.places * scan.planes, scan_segment, &scan, error) ||
        !tiff_may_continue(error))
        return false;
    *range = scan.range;
    return true;
}

static void *make_known_ranges(void *context, struct tiff_error *error)
{
    const struct tiff_image *image = context;
    struct known_ranges *ranges =
        tiff_allocate_zeroed(1, sizeof *ranges + (image->layout.samples + 1U) * sizeof *ranges->of, error);
    if (ranges)
        pthread_mutex_init(&ranges->lock, NULL);
    return ranges;
}

bool tiff_range_of_image(struct tiff_image *image, unsigned first, unsigned count, struct tiff_range *range,
                         struct tiff_error *error)
{
    struct known_ranges *ranges = tiff_lazy_get(&image->picture, make_known_ranges, free, image, error);
    if (!ranges)
        return false;
    struct known_range *wanted = &ranges->of[count == 1 ? first : image->layout.samples];
    pthread_mutex_lock(&ranges->lock);
    bool known = wanted->known || scan_image(image, first, count, &wanted->range, error);
    wanted->known = known;
    *range = wanted->range;
    pthread_mutex_unlock(&ranges->lock);
    return known;
}
