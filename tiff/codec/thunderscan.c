/* ThunderScan: 4-bit grey. The top two bits of each byte say what the other six are: a run of the last
 * value, three small differences, two larger ones, or a value. Each row starts from 0. */
#include "tiff/codec/codecs.h"

enum { RUN, THREE_DIFFERENCES, TWO_DIFFERENCES, VALUE };

struct row {
    uint8_t *out;
    uint32_t x, width;
    unsigned last;
};

/* A byte of differences may have some to spare at the end of a row. */
static void put(struct row *row, unsigned value)
{
    if (row->x == row->width)
        return;
    row->last = value & 15;
    uint8_t *pair = &row->out[row->x / 2];
    *pair = row->x++ % 2 ? *pair | row->last : row->last << 4;
}

/* They are in two's complement, and the most negative one stands for no pixel. */
static void put_differences(struct row *row, unsigned code, int bits)
{
    unsigned sign = 1U << (bits - 1);
    for (int shift = 6 - bits; shift >= 0; shift -= bits) {
        unsigned field = code >> shift & (2 * sign - 1);
        if (field != sign)
            put(row, row->last + (field ^ sign) - sign);
    }
}

static bool put_code(struct row *row, unsigned code)
{
    unsigned kind = code >> 6, rest = code & 63;
    if (kind == VALUE)
        put(row, rest);
    else if (kind != RUN)
        put_differences(row, rest, kind == THREE_DIFFERENCES ? 2 : 3);
    else if (rest > row->width - row->x)
        return false;
    else
        for (unsigned i = 0; i < rest; i++)
            put(row, row->last);
    return true;
}

static bool decode(const struct tiff_decoding *job, struct tiff_error *error)
{
    size_t at = 0;
    for (uint32_t y = 0; y < job->shape.rows; y++) {
        struct row row = {.out = job->out + job->outcome->produced, .width = job->shape.width};
        for (; row.x < row.width; at++) {
            if (at == job->in_size)
                return tiff_fail(error, EIO, "the ThunderScan data ends at byte %zu, in row %u of %u", at, y,
                                 job->shape.rows);
            if (!put_code(&row, job->in[at]))
                return tiff_fail(error, EIO, "the ThunderScan run at byte %zu goes past the end of row %u",
                                 at, y);
        }
        job->outcome->produced += job->shape.row_size;
    }
    return true;
}

static bool prepare(struct tiff_layout *layout, TIFF_UNUSED const struct tiff_ifd *ifd,
                    struct tiff_error *error)
{
    if (layout->bits != 4 || layout->depths || (layout->samples > 1 && !layout->planar) ||
        tiff_layout_is_subsampled(layout))
        return tiff_fail(error, EINVAL, "ThunderScan holds only one sample of 4 bits in each pixel");
    return true;
}

const struct tiff_codec tiff_codec_thunderscan = {
    .name = "ThunderScan", .prepare = prepare, .decode = decode};
