/* Sequential DCT (T.81, annex F) at 8 or 12 bits. The inverse transform is that of Loeffler, Ligtenberg and
 * Moschytz, scaled and rounded as libjpeg's accurate one is, so that the samples are the same. */
#include "tiff/codec/jpeg/planes.h"

enum { SIDE = 8, FRACTION_BITS = 13, END_OF_BLOCK_OR_RUN = 0, LONGEST_RUN = 15, WIDEST_VALUE = 15 };

#define FIXED(value) ((int64_t)((value) * (1 << FRACTION_BITS) + 0.5))

/* Leaves the coefficients in rows, multiplied by their steps. */
static bool take_block(struct tiff_jpeg_bits *bits, struct tiff_jpeg_part *part,
                       int64_t block[TIFF_JPEG_BLOCK])
{
    unsigned size = tiff_jpeg_take_symbol(bits, &part->codes[TIFF_JPEG_DC]);
    if (size > WIDEST_VALUE)
        return false;
    part->last_dc = (int16_t)(part->last_dc + tiff_jpeg_take_value(bits, size));
    block[0] = (int64_t)part->last_dc * part->steps[0];
    for (unsigned i = 1; i < TIFF_JPEG_BLOCK; i++) {
        unsigned symbol = tiff_jpeg_take_symbol(bits, &part->codes[TIFF_JPEG_AC]), zeros = symbol >> 4;
        size = symbol & 15;
        if (size == END_OF_BLOCK_OR_RUN && zeros != LONGEST_RUN)
            return symbol != TIFF_JPEG_NO_SYMBOL;
        i += zeros;
        if (i >= TIFF_JPEG_BLOCK)
            return size == END_OF_BLOCK_OR_RUN;
        block[tiff_jpeg_zigzag[i]] = (int64_t)tiff_jpeg_take_value(bits, size) * part->steps[i];
    }
    return true;
}

/* Transforms eight values that lie `step` apart, in place, and drops `shift` bits. */
static inline void transform_line(int64_t *line, size_t step, unsigned shift)
{
    int64_t in[SIDE];
    for (size_t i = 0; i < SIDE; i++)
        in[i] = line[i * step];

    int64_t rounding = (int64_t)1 << (shift - 1);
    int64_t sum = (in[0] + in[4]) * FIXED(1) + rounding, difference = (in[0] - in[4]) * FIXED(1) + rounding;
    int64_t rotation = (in[2] + in[6]) * FIXED(0.541196100);
    int64_t outer = rotation + in[2] * FIXED(0.765366865), inner = rotation - in[6] * FIXED(1.847759065);
    const int64_t even[] = {sum + outer, difference + inner, difference - inner, sum - outer};

    int64_t all = (in[1] + in[3] + in[5] + in[7]) * FIXED(1.175875602);
    int64_t pair17 = (in[1] + in[7]) * FIXED(0.899976223), pair35 = (in[3] + in[5]) * FIXED(2.562915447);
    int64_t pair37 = all - (in[3] + in[7]) * FIXED(1.961570560),
            pair15 = all - (in[1] + in[5]) * FIXED(0.390180644);
    const int64_t odd[] = {
        in[1] * FIXED(1.501321110) - pair17 + pair15,
        in[3] * FIXED(3.072711026) - pair35 + pair37,
        in[5] * FIXED(2.053119869) - pair35 + pair15,
        in[7] * FIXED(0.298631336) - pair17 + pair37,
    };

    for (size_t i = 0; i < SIDE / 2; i++) {
        line[i * step] = (even[i] + odd[i]) >> shift;
        line[(SIDE - 1 - i) * step] = (even[i] - odd[i]) >> shift;
    }
}

static void transform_block(int64_t block[TIFF_JPEG_BLOCK], unsigned precision, uint16_t *out, size_t stride)
{
    unsigned kept = precision == 8 ? 2 : 1; /* bits of fraction, from the columns to the rows */
    int64_t middle = 1 << (precision - 1), largest = 2 * middle - 1;
    for (size_t x = 0; x < SIDE; x++)
        transform_line(block + x, SIDE, FRACTION_BITS - kept);
    for (int64_t *row = block; row < block + TIFF_JPEG_BLOCK; row += SIDE, out += stride) {
        transform_line(row, 1, FRACTION_BITS + kept + 3);
        for (size_t x = 0; x < SIDE; x++) {
            int64_t value = row[x] + middle;
            out[x] = value < 0 ? 0 : value > largest ? largest : value;
        }
    }
}

static bool decode_part(struct tiff_jpeg_pass *pass, struct tiff_jpeg_part *part, size_t mcu_row, size_t mcu)
{
    const struct tiff_jpeg_plane *plane = part->plane;
    for (size_t y = mcu_row * part->down; y < (mcu_row + 1) * part->down; y++) {
        for (size_t x = mcu * part->across; x < (mcu + 1) * part->across; x++) {
            int64_t block[TIFF_JPEG_BLOCK] = {0};
            if (!take_block(&pass->bits, part, block))
                return false;
            transform_block(block, pass->header->frame.precision,
                            plane->samples + SIDE * (y * plane->stride + x), plane->stride);
        }
    }
    return true;
}

bool tiff_jpeg_decode_blocks(struct tiff_jpeg_pass *pass, struct tiff_jpeg_run run)
{
    for (unsigned i = 0; i < pass->count && run.restarts; i++)
        pass->parts[i].last_dc = 0;
    for (uint32_t mcu = run.first; mcu < run.first + run.count && !tiff_jpeg_bits_ran_out(&pass->bits); mcu++)
        for (unsigned i = 0; i < pass->count; i++)
            if (!decode_part(pass, &pass->parts[i], run.row, mcu))
                return false;
    return true;
}
