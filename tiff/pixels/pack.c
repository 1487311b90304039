#include "tiff/pixels/pack.h"

#include <math.h>

#include "tiff/base/checked.h"
#include "tiff/base/floats.h"
#include "tiff/layout/bitfield.h"
#include "tiff/pixels/unpack_kernels.h"

/* Values of one sample, and their places at equal distances in a decoded row. */
struct series {
    const struct tiff_layout *layout;
    unsigned sample;
    uint8_t *row;
    uint64_t at, step; /* in bits */
    const uint8_t *in;
    size_t in_stride, count;
    uint64_t x, y, x_step; /* in the image, for messages */
};

static bool narrow_float(uint64_t *value, unsigned width, unsigned depth)
{
    if (depth == width)
        return true;
    double real = tiff_float_value(*value, width);
    *value = tiff_float_bits(real, depth);
    return !isfinite(real) || isfinite(tiff_float_value(*value, depth));
}

static bool narrow_float_to_integer(uint64_t *value, unsigned width, unsigned depth)
{
    double real = tiff_float_value(*value, width), limit = ldexp(1, (int)depth - 1);
    if (!(real >= -limit && real < limit) || real != floor(real))
        return false;
    *value = (uint64_t)(int64_t)real;
    return true;
}

/* Turns a widened number of `width` bits into one whose low `depth` bits are stored, if it fits. */
static inline bool narrow(unsigned format, uint64_t *value, unsigned width, unsigned depth)
{
    if (format == TIFF_SAMPLE_UNSIGNED)
        return depth == width || *value >> depth == 0;
    if (format == TIFF_SAMPLE_SIGNED) {
        unsigned high_ones = __builtin_popcountll(*value >> (depth - 1));
        return high_ones == 0 || high_ones == width - depth + 1;
    }
    if (format == TIFF_SAMPLE_COMPLEX_SIGNED)
        return narrow_float_to_integer(value, width, depth);
    return narrow_float(value, width, depth);
}

static bool refuse_value(const struct tiff_layout *layout, unsigned sample, uint64_t x, uint64_t y,
                         const uint8_t *value, struct tiff_error *error)
{
    return tiff_fail(error, EINVAL,
                     "sample %u at column %ju of row %ju is %.15g, which its %u-bit depth cannot hold; "
                     "scale or clip the values first",
                     sample, (uintmax_t)x, (uintmax_t)y, tiff_sample_get(layout, value),
                     tiff_layout_depth(layout, sample));
}

/* Stores whole bytes of a bilevel row, eight pixels at once, and returns how many pixels that was. */
static size_t pack_bilevel(const struct series *to)
{
    size_t done = 0;
    for (; done + 8 <= to->count; done += 8) {
        uint64_t eight = tiff_load(to->in + done, 8, false);
        if (eight & ~0x0101010101010101U)
            break;
        to->row[(to->at + done) / 8] = (uint8_t)(eight * 0x8040201008040201U >> 56);
    }
    return done;
}

static bool pack_series(const struct series *to, struct tiff_error *error)
{
    const struct tiff_layout *layout = to->layout;
    if (tiff_unpack_is_copy(layout)) {
        tiff_copy_strided_scalar(to->row + to->at / 8, to->step / 8, to->in, to->in_stride,
                                 layout->sample_size, to->count);
        return true;
    }
    struct tiff_bitfield field = tiff_bitfield_of(layout, to->sample);
    unsigned parts = 1 + tiff_format_is_complex(layout->format), size = layout->sample_size / parts;
    bool is_bilevel = to->step == 1 && to->in_stride == 1 && layout->format == TIFF_SAMPLE_UNSIGNED;
    for (size_t i = is_bilevel && to->at % 8 == 0 ? pack_bilevel(to) : 0; i < to->count; i++) {
        const uint8_t *in = to->in + i * to->in_stride;
        for (unsigned part = 0; part < parts; part++) {
            uint64_t value = tiff_load_widened(in + part * size, size);
            if (!narrow(layout->format, &value, 8 * size, field.depth))
                return refuse_value(layout, to->sample, to->x + i * to->x_step, to->y, in, error);
            tiff_bitfield_set(to->row, to->at + i * to->step + part * field.depth, field, value);
        }
    }
    return true;
}

/* Stores the pixels that stand at `phase` within their blocks. `to` starts at the row's first block. */
static bool pack_phase(struct series to, uint32_t x, unsigned phase, struct tiff_error *error)
{
    unsigned period = tiff_max(to.layout->block_width, 1), skip = (phase + period - x % period) % period;
    if (skip >= to.count)
        return true;
    to.at += ((uint64_t)x + skip) / period * to.step;
    to.count = (to.count - skip + period - 1) / period;
    to.in += skip * to.in_stride;
    to.in_stride *= period;
    to.x += skip;
    to.x_step = period;
    return pack_series(&to, error);
}

/* Each block is its luma, row after row, then one Cb and one Cr. */
static bool pack_blocks(struct series to, uint32_t x, uint32_t y, int sample, struct tiff_error *error)
{
    const struct tiff_layout *layout = to.layout;
    unsigned across = layout->block_width, luma = across * layout->block_height;
    unsigned line = y % layout->block_height;
    to.step = (uint64_t)(luma + 2) * layout->bits;
    for (to.sample = 0; to.sample < 3; to.sample++) {
        if (sample != TIFF_ALL_SAMPLES && sample != (int)to.sample)
            continue;
        unsigned phases = to.sample == 0 ? across : line == 0;
        for (unsigned phase = 0; phase < phases; phase++) {
            to.at = (uint64_t)(to.sample == 0 ? line * across + phase : luma + to.sample - 1) * layout->bits;
            if (!pack_phase(to, x, phase, error))
                return false;
        }
        to.in += layout->sample_size;
    }
    return true;
}

static bool pack_pixels(struct series to, const struct tiff_shape *shape, uint32_t x, int sample,
                        struct tiff_error *error)
{
    const struct tiff_layout *layout = to.layout;
    bool takes_all = sample == TIFF_ALL_SAMPLES || shape->samples == 1;
    to.step = tiff_layout_pixel_bits(layout, shape);
    to.at = x * to.step;
    if (takes_all && tiff_unpack_is_copy(layout) && to.in_stride == to.step / 8) {
        memcpy(to.row + to.at / 8, to.in, to.count * to.in_stride);
        return true;
    }
    for (int i = 0; i < shape->samples; i++) {
        to.sample = shape->plane + i;
        if (takes_all || sample == i) {
            if (!pack_series(&to, error))
                return false;
            to.in += layout->sample_size;
        }
        to.at += tiff_layout_depth(layout, to.sample);
    }
    return true;
}

bool tiff_pack(const struct tiff_layout *layout, const struct tiff_shape *shape, uint8_t *decoded, uint32_t x,
               uint32_t y, uint32_t count, int sample, const uint8_t *in, size_t in_stride,
               struct tiff_error *error)
{
    bool is_subsampled =
        tiff_layout_is_subsampled(layout) && (!layout->planar || shape->plane == 1 || shape->plane == 2);
    struct series to = {
        .layout = layout,
        .sample = shape->plane,
        .row = decoded + (is_subsampled ? y / layout->block_height : y) * shape->row_size,
        .in = in,
        .in_stride = in_stride,
        .count = count,
        .x = (uint64_t)shape->x + x,
        .y = (uint64_t)shape->y + y,
        .x_step = 1,
    };
    if (!is_subsampled)
        return pack_pixels(to, shape, x, sample, error);
    if (!layout->planar)
        return pack_blocks(to, x, y, sample, error);
    to.step = tiff_layout_depth(layout, shape->plane);
    return y % layout->block_height != 0 || pack_phase(to, x, 0, error);
}

bool tiff_pack_check(const struct tiff_layout *layout, int sample, uint64_t first, size_t count,
                     const uint8_t *in, struct tiff_error *error)
{
    if (tiff_unpack_is_copy(layout))
        return true;
    unsigned samples = sample == TIFF_ALL_SAMPLES ? layout->samples : 1;
    unsigned parts = 1 + tiff_format_is_complex(layout->format), size = layout->sample_size / parts;
    for (size_t phase = 0; phase < samples && phase < count; phase++) {
        unsigned which = sample == TIFF_ALL_SAMPLES ? (first + phase) % samples : (unsigned)sample;
        unsigned depth = tiff_bitfield_of(layout, which).depth;
        for (size_t i = phase; i < count; i += samples) {
            const uint8_t *item = in + i * layout->sample_size;
            for (unsigned part = 0; part < parts; part++) {
                uint64_t value = tiff_load_widened(item + part * size, size);
                if (narrow(layout->format, &value, 8 * size, depth))
                    continue;
                uint64_t pixel = (first + i) / samples;
                return refuse_value(layout, which, pixel % layout->width, pixel / layout->width, item, error);
            }
        }
    }
    return true;
}
