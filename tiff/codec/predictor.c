#include "tiff/codec/predictor.h"

#include "tiff/base/checked.h"
#include "tiff/base/memory.h"
#include "tiff/codec/predictor_kernels.h"
#include "tiff/layout/bitfield.h"

/* DNG's variants take the difference from the pixel two or four places before. */
enum { HORIZONTAL_X2 = 34892, HORIZONTAL_X4, FLOAT_X2, FLOAT_X4 };

/* Predictor 3 sums this many bytes at once, so that they are still cached when the byte planes are joined. */
enum { FLOAT_BATCH_SIZE = 16384 };

/* In pixels; 0 for an unknown predictor. */
static unsigned distance_of(unsigned predictor)
{
    if (predictor == HORIZONTAL_X4 || predictor == FLOAT_X4)
        return 4;
    if (predictor == HORIZONTAL_X2 || predictor == FLOAT_X2)
        return 2;
    return predictor == TIFF_PREDICTOR_HORIZONTAL || predictor == TIFF_PREDICTOR_FLOAT ? 1 : 0;
}

bool tiff_predictor_orders_samples(const struct tiff_layout *layout)
{
    return layout->predictor == TIFF_PREDICTOR_FLOAT || layout->predictor == FLOAT_X2 ||
           layout->predictor == FLOAT_X4;
}

static bool is_in_words(const struct tiff_layout *layout)
{
    unsigned bits = layout->bits;
    return !layout->depths && (bits == 8 || bits == 16 || bits == 32 || bits == 64);
}

static bool is_in_blocks(const struct tiff_layout *layout)
{
    return tiff_layout_is_subsampled(layout) && !layout->planar;
}

/* libtiff ignores the blocks of subsampled YCbCr, and predicts along lines of its nominal row size. */
static uint64_t libtiff_samples_per_line(const struct tiff_layout *layout, uint64_t samples_per_row)
{
    return layout->tiled ? 3 * (uint64_t)layout->segment_width : samples_per_row / layout->block_height;
}

static bool blocks_make_whole_lines(const struct tiff_layout *layout)
{
    uint64_t row = tiff_div_up(layout->segment_width, layout->block_width) *
                   (layout->block_width * layout->block_height + 2U);
    uint64_t line = libtiff_samples_per_line(layout, row);
    uint64_t rows = layout->tiled ? tiff_div_up(layout->segment_height, layout->block_height) : 1;
    return line > 0 && line % 3 == 0 && tiff_mul(row, rows) % line == 0;
}

bool tiff_predictor_check(const struct tiff_layout *layout, struct tiff_error *error)
{
    unsigned predictor = layout->predictor, bits = layout->bits;
    if (predictor == TIFF_PREDICTOR_NONE)
        return true;
    if (!distance_of(predictor))
        return tiff_fail(error, EINVAL, "Predictor %u is unknown; the usual ones are 1, 2 and 3", predictor);
    if (tiff_predictor_orders_samples(layout)) {
        if (layout->format != TIFF_SAMPLE_FLOAT || layout->depths || is_in_blocks(layout))
            return tiff_fail(error, EINVAL,
                             "Predictor %u is for floating-point samples of one depth; 2 is for integers",
                             predictor);
    } else if (tiff_format_is_complex(layout->format) && !is_in_words(layout)) {
        return tiff_fail(error, EINVAL, "Predictor %u cannot apply to complex samples of %u bits", predictor,
                         bits);
    } else if (is_in_blocks(layout) && !(is_in_words(layout) && blocks_make_whole_lines(layout))) {
        return tiff_fail(error, EINVAL,
                         "Predictor %u cannot apply to subsampled YCbCr of this width and depth", predictor);
    }
    return true;
}

/* TIFF 6.0: each sample is widened, takes its difference, and is packed again. */
static void predict_packed_row(const struct tiff_layout *layout, const struct tiff_shape *shape, uint8_t *row,
                               bool undo)
{
    uint64_t step = tiff_layout_pixel_bits(layout, shape), start = 0;
    unsigned distance = distance_of(layout->predictor);
    for (unsigned sample = 0; sample < shape->samples; sample++) {
        struct tiff_bitfield field = tiff_bitfield_of(layout, shape->plane + sample);
        uint64_t earlier[4] = {0};
        for (uint32_t x = 0; x < shape->width; x++) {
            uint64_t *before = &earlier[x & (distance - 1)], at = start + x * step;
            uint64_t value = tiff_bitfield_get(row, at, field);
            tiff_bitfield_set(row, at, field, undo ? value + *before : value - *before);
            *before = undo ? value + *before : value;
        }
        start += field.depth;
    }
}

/* libtiff takes a complex sample for one integer. In a big-endian file it swaps all its bytes, which also
 * makes the real and the imaginary half change places. */
static void exchange_libtiff_halves(const struct tiff_layout *layout, uint8_t *data, size_t size)
{
    unsigned half = layout->bits / 16;
    if (!layout->big_endian || !tiff_format_is_complex(layout->format))
        return;
    for (uint8_t *sample = data; sample < data + size; sample += 2 * half) {
        uint64_t real = tiff_load(sample, half, false);
        memcpy(sample, sample + half, half);
        tiff_store(sample + half, half, false, real);
    }
}

static void predict_words(const struct tiff_layout *layout, const struct tiff_shape *shape, uint8_t *data,
                          size_t size, bool undo)
{
    unsigned unit = layout->bits / 8;
    size_t stride = (size_t)unit * shape->samples * distance_of(layout->predictor), line = shape->row_size;
    if (is_in_blocks(layout))
        line = unit * libtiff_samples_per_line(layout, line / unit);
    struct tiff_lines lines = {data, line, size / line}, rest = {data + size - size % line, size % line, 1};
    if (undo) {
        exchange_libtiff_halves(layout, data, size);
        tiff_accumulate(lines, unit, stride);
        tiff_accumulate(rest, unit, stride);
    } else {
        tiff_difference(lines, unit, stride);
        tiff_difference(rest, unit, stride);
        exchange_libtiff_halves(layout, data, size);
    }
}

static bool predict_floats(const struct tiff_layout *layout, const struct tiff_shape *shape, uint8_t *data,
                           size_t rows, bool undo, struct tiff_error *error)
{
    TIFF_AUTO_FREE uint8_t *copy = tiff_allocate(shape->row_size, 1, error);
    if (!copy)
        return false;
    unsigned size = layout->bits / 8;
    size_t stride = (size_t)shape->samples * distance_of(layout->predictor), count = shape->row_size / size;
    size_t batch = tiff_div_up(FLOAT_BATCH_SIZE, shape->row_size);
    for (size_t first = 0; first < rows; first += batch) {
        struct tiff_lines lines = {data + first * shape->row_size, shape->row_size,
                                   tiff_min(batch, rows - first)};
        if (undo)
            tiff_accumulate(lines, 1, stride);
        for (uint8_t *row = lines.data; row < lines.data + lines.count * lines.size; row += lines.size) {
            memcpy(copy, row, lines.size);
            (undo ? tiff_join_byte_planes : tiff_split_byte_planes)(row, copy, size, count);
        }
        if (!undo)
            tiff_difference(lines, 1, stride);
    }
    return true;
}

static bool predict(const struct tiff_layout *layout, const struct tiff_shape *shape, uint8_t *data,
                    size_t rows, bool undo, struct tiff_error *error)
{
    if (layout->predictor == TIFF_PREDICTOR_NONE || rows == 0)
        return true;
    if (tiff_predictor_orders_samples(layout))
        return predict_floats(layout, shape, data, rows, undo, error);
    if (is_in_words(layout))
        predict_words(layout, shape, data, rows * shape->row_size, undo);
    else
        for (size_t row = 0; row < rows; row++)
            predict_packed_row(layout, shape, data + row * shape->row_size, undo);
    return true;
}

bool tiff_predictor_undo(const struct tiff_layout *layout, const struct tiff_shape *shape, uint8_t *data,
                         size_t rows, struct tiff_error *error)
{
    return predict(layout, shape, data, rows, true, error);
}

bool tiff_predictor_apply(const struct tiff_layout *layout, const struct tiff_shape *shape, uint8_t *data,
                          size_t rows, struct tiff_error *error)
{
    return predict(layout, shape, data, rows, false, error);
}
