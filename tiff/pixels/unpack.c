#include "tiff/pixels/unpack.h"

#include <math.h>

#include "tiff/base/cpu.h"
#include "tiff/base/floats.h"
#include "tiff/layout/bitfield.h"
#include "tiff/pixels/unpack_kernels.h"

/* Samples of one depth at equal distances in a decoded row, and where they go. */
struct series {
    const uint8_t *row;
    uint64_t at, step; /* in bits */
    size_t count;
    uint8_t *out;
    size_t out_stride;
};

static bool is_signed(unsigned format)
{
    return format == TIFF_SAMPLE_SIGNED || format == TIFF_SAMPLE_COMPLEX_SIGNED;
}

/* The bytes of a widened sample, or of each half of a complex one. */
static unsigned part_size(const struct tiff_layout *layout)
{
    return layout->sample_size >> tiff_format_is_complex(layout->format);
}

static bool is_widened(const struct tiff_layout *layout, struct tiff_bitfield field)
{
    return field.depth == 8 * part_size(layout) && (field.little_endian || field.depth == 8) &&
           layout->format != TIFF_SAMPLE_COMPLEX_SIGNED;
}

static int64_t extend_sign(uint64_t value, unsigned depth)
{
    return (int64_t)(value << (64 - depth)) >> (64 - depth);
}

TIFF_ALWAYS_INLINE void widen_integers(struct series from, struct tiff_bitfield field, bool has_sign,
                                       unsigned size)
{
    for (size_t i = 0; i < from.count; i++) {
        uint64_t value = tiff_bitfield_get(from.row, from.at + i * from.step, field);
        tiff_store(from.out + i * from.out_stride, size, false,
                   has_sign ? (uint64_t)extend_sign(value, field.depth) : value);
    }
}

static void widen_to_floats(struct series from, struct tiff_bitfield field, bool has_sign, unsigned size)
{
    for (size_t i = 0; i < from.count; i++) {
        uint64_t bits = tiff_bitfield_get(from.row, from.at + i * from.step, field);
        if (has_sign)
            bits = tiff_float_bits((double)extend_sign(bits, field.depth), 8 * size);
        else if (field.depth != 8 * size)
            bits = tiff_float_bits(tiff_float_value(bits, field.depth), 8 * size);
        tiff_store(from.out + i * from.out_stride, size, false, bits);
    }
}

static void widen(const struct tiff_layout *layout, struct series from, struct tiff_bitfield field)
{
    unsigned size = part_size(layout);
    bool has_sign = is_signed(layout->format);
    if (tiff_format_is_complex(layout->format)) {
        widen_to_floats(from, field, has_sign, size);
        from.at += field.depth;
        from.out += size;
        widen_to_floats(from, field, has_sign, size);
    } else if (layout->format == TIFF_SAMPLE_FLOAT) {
        widen_to_floats(from, field, false, size);
    } else if (size == 1) {
        widen_integers(from, field, has_sign, 1);
    } else if (size == 2) {
        widen_integers(from, field, has_sign, 2);
    } else {
        widen_integers(from, field, has_sign, size);
    }
}

static void unpack_series(const struct tiff_layout *layout, unsigned sample, struct series from)
{
    struct tiff_bitfield field = tiff_bitfield_of(layout, sample);
    bool is_dense = from.step == field.depth && from.at % field.depth == 0 &&
                    from.out_stride == layout->sample_size && layout->format == TIFF_SAMPLE_UNSIGNED;
    if (is_widened(layout, field) && from.at % 8 == 0 && from.step % 8 == 0)
        tiff_copy_strided(from.out, from.out_stride, from.row + from.at / 8, from.step / 8,
                          layout->sample_size, from.count);
    else if (is_dense && layout->sample_size == 1 && 4 % field.depth == 0)
        tiff_spread_bits(from.out, from.row, field.depth, from.at / field.depth, from.count);
    else if (is_dense && layout->sample_size == 2 && field.depth > 8 && !field.little_endian)
        tiff_spread_words(from.out, from.row, field.depth, from.at / field.depth, from.count);
    else
        widen(layout, from, field);
}

/* For subsampled data: the position advances by `from.step` bits every `period` pixels, and by `step_within`
 * inside a period. `from` starts at the row's pixel 0. */
static void unpack_periodic(const struct tiff_layout *layout, unsigned sample, struct series from, uint32_t x,
                            unsigned period, uint64_t step_within)
{
    for (size_t phase = 0; phase < period && phase < from.count; phase++) {
        struct series one = from;
        one.at += (x + phase) / period * from.step + (x + phase) % period * step_within;
        one.count = (from.count - phase + period - 1) / period;
        one.out += phase * from.out_stride;
        one.out_stride *= period;
        unpack_series(layout, sample, one);
    }
}

/* Each block is its luma, row after row, then one Cb and one Cr. */
static void unpack_blocks(const struct tiff_layout *layout, struct series from, uint32_t x, uint32_t y,
                          int sample)
{
    uint64_t luma_row = (uint64_t)layout->block_width * layout->bits, luma = luma_row * layout->block_height;
    uint64_t starts[] = {y % layout->block_height * luma_row, luma, luma + layout->bits};
    from.step = starts[2] + layout->bits;
    for (int i = 0; i < 3; i++) {
        if (sample != TIFF_ALL_SAMPLES && sample != i)
            continue;
        from.at = starts[i];
        unpack_periodic(layout, i, from, x, layout->block_width, i == 0 ? layout->bits : 0);
        from.out += layout->sample_size;
    }
}

static void unpack_pixels(const struct tiff_layout *layout, const struct tiff_shape *shape,
                          struct series from, uint32_t x, int sample)
{
    from.step = tiff_layout_pixel_bits(layout, shape);
    from.at = x * from.step;
    if (shape->samples == 1) {
        unpack_series(layout, shape->plane, from);
    } else if (layout->depths) {
        for (int i = 0; i < shape->samples; from.at += layout->depths[i++]) {
            if (sample != TIFF_ALL_SAMPLES && sample != i)
                continue;
            unpack_series(layout, i, from);
            from.out += layout->sample_size;
        }
    } else if (sample != TIFF_ALL_SAMPLES) {
        from.at += (uint64_t)sample * layout->bits;
        unpack_series(layout, sample, from);
    } else if (from.out_stride == (size_t)shape->samples * layout->sample_size) {
        from.step = layout->bits;
        from.count *= shape->samples;
        from.out_stride = layout->sample_size;
        unpack_series(layout, 0, from);
    } else {
        for (int i = 0; i < shape->samples; i++, from.at += layout->bits, from.out += layout->sample_size)
            unpack_series(layout, i, from);
    }
}

void tiff_unpack(const struct tiff_layout *layout, const struct tiff_shape *shape, const uint8_t *decoded,
                 uint32_t x, uint32_t y, uint32_t count, int sample, uint8_t *out, size_t out_stride)
{
    bool is_subsampled =
        tiff_layout_is_subsampled(layout) && (!layout->planar || shape->plane == 1 || shape->plane == 2);
    const uint8_t *row = decoded + (is_subsampled ? y / layout->block_height : y) * shape->row_size;
    struct series from = {.row = row, .count = count, .out = out, .out_stride = out_stride};
    if (!is_subsampled) {
        unpack_pixels(layout, shape, from, x, sample);
    } else if (layout->planar) {
        from.step = tiff_layout_depth(layout, shape->plane);
        unpack_periodic(layout, shape->plane, from, x, layout->block_width, 0);
    } else {
        unpack_blocks(layout, from, x, y, sample);
    }
}

bool tiff_unpack_is_copy(const struct tiff_layout *layout)
{
    return !layout->depths && !tiff_layout_is_subsampled(layout) &&
           is_widened(layout, tiff_bitfield_of(layout, 0));
}

double tiff_sample_get(const struct tiff_layout *layout, const uint8_t *sample)
{
    unsigned size = part_size(layout);
    uint64_t bits = tiff_load_widened(sample, size);
    if (layout->format == TIFF_SAMPLE_UNSIGNED)
        return (double)bits;
    if (layout->format == TIFF_SAMPLE_SIGNED)
        return (double)extend_sign(bits, 8 * size);
    double real = tiff_float_value(bits, 8 * size);
    if (layout->format == TIFF_SAMPLE_FLOAT)
        return real;
    return hypot(real, tiff_float_value(tiff_load_widened(sample + size, size), 8 * size));
}

/* Within what `depth` bits hold; 0 for NaN. */
static uint64_t nearest_integer(double value, unsigned depth, bool has_sign)
{
    uint64_t greatest = UINT64_MAX >> (64 - depth) >> has_sign;
    value = nearbyint(value);
    if (value >= (double)greatest)
        return greatest;
    if (value > 0)
        return (uint64_t)value;
    if (!has_sign || isnan(value))
        return 0;
    return value < -(double)greatest ? ~greatest : (uint64_t)(int64_t)value;
}

void tiff_sample_set(const struct tiff_layout *layout, uint8_t *sample, double value)
{
    unsigned size = part_size(layout), depth = layout->bits >> tiff_format_is_complex(layout->format);
    uint64_t bits;
    if (tiff_format_is_float(layout->format))
        bits =
            tiff_float_bits(depth == 24 ? tiff_float_value(tiff_float_bits(value, 24), 24) : value, 8 * size);
    else
        bits = nearest_integer(value, depth, is_signed(layout->format));
    if (layout->format == TIFF_SAMPLE_COMPLEX_SIGNED)
        bits = tiff_float_bits((double)(int64_t)bits, 8 * size);
    tiff_store(sample, size, false, bits);
    memset(sample + size, 0, layout->sample_size - size);
}
