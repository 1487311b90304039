/* Lossless JPEG (T.81, annex H): decodes a row's differences, and then adds the predictions. */
#include "tiff/codec/jpeg/planes.h"

enum { WIDEST_DIFFERENCE = 16 /* it is 32768, and has no bits of its own */ };

static inline bool take_difference(struct tiff_jpeg_bits *bits, const struct tiff_jpeg_part *part,
                                   uint16_t *out)
{
    unsigned size = tiff_jpeg_take_symbol(bits, &part->codes[TIFF_JPEG_DC]);
    *out = size < WIDEST_DIFFERENCE ? tiff_jpeg_take_value(bits, size) : 0x8000;
    return size <= WIDEST_DIFFERENCE;
}

static uint16_t *first_row(const struct tiff_jpeg_part *part, uint32_t mcu_row)
{
    return part->plane->samples + (size_t)mcu_row * part->down * part->plane->stride;
}

static bool take_differences(struct tiff_jpeg_pass *pass, uint32_t mcu_row)
{
    /* The samples of one MCU, in the order of the data. */
    struct cursor {
        const struct tiff_jpeg_part *part;
        uint16_t *at;
    } cursors[TIFF_JPEG_MAX_INTERLEAVED * 4 * 4], *end = cursors;
    for (const struct tiff_jpeg_part *part = pass->parts; part < pass->parts + pass->count; part++)
        for (unsigned y = 0; y < part->down; y++)
            for (unsigned x = 0; x < part->across; x++)
                *end++ = (struct cursor){part, first_row(part, mcu_row) + y * part->plane->stride + x};

    struct tiff_jpeg_bits bits = pass->bits;
    bool valid = true;
    for (size_t mcu = 0; mcu < pass->across && valid; mcu++)
        for (const struct cursor *cursor = cursors; cursor < end; cursor++)
            valid &= take_difference(&bits, cursor->part, cursor->at + mcu * cursor->part->across);
    pass->bits = bits;
    return valid;
}

static inline int32_t predict(unsigned predictor, int32_t left, int32_t above, int32_t diagonal)
{
    switch (predictor) {
    case 1:
        return left;
    case 2:
        return above;
    case 3:
        return diagonal;
    case 4:
        return left + above - diagonal;
    case 5:
        return left + ((above - diagonal) >> 1);
    case 6:
        return above + ((left - diagonal) >> 1);
    default:
        return (left + above) >> 1;
    }
}

static void restore_from_left(uint16_t *row, size_t width, uint16_t left)
{
    for (size_t x = 0; x < width; x++)
        left = row[x] += left;
}

static void restore_row(uint16_t *row, const uint16_t *above, size_t width, unsigned predictor)
{
    if (predictor == 1) {
        restore_from_left(row, width, above[0]);
        return;
    }
    uint16_t left = row[0] += above[0];
    for (size_t x = 1; x < width; x++)
        left = row[x] += predict(predictor, left, above[x], above[x - 1]);
}

bool tiff_jpeg_decode_lossless(struct tiff_jpeg_pass *pass, struct tiff_jpeg_run run)
{
    if (!take_differences(pass, run.row))
        return false;
    for (const struct tiff_jpeg_part *part = pass->parts; part < pass->parts + pass->count; part++) {
        const struct tiff_jpeg_plane *plane = part->plane;
        uint16_t *row = first_row(part, run.row);
        for (unsigned y = 0; y < part->down; y++, row += plane->stride) {
            if (run.restarts && y == 0)
                restore_from_left(row, plane->width, 1 << (pass->header->frame.precision - plane->shift - 1));
            else
                restore_row(row, row - plane->stride, plane->width, pass->header->scan.first);
        }
    }
    return true;
}
