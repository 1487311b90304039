/* PixarLog: 11-bit codes on a scale that is linear near black and logarithmic above. Each is stored in 16
 * bits, as the difference from its left neighbour, and the whole is deflated. */
#include <math.h>

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/codec/codecs.h"

enum { CODE_COUNT = 2048, CODE_OF_ONE = 1250, FIRST_LOGARITHMIC = 250, CODE_SIZE = 2 };

/* The two parts meet with the same value and the same slope. */
static float linear_value(unsigned code)
{
    double steps = (double)tiff_max(code, FIRST_LOGARITHMIC) - CODE_OF_ONE;
    double value = exp(steps / FIRST_LOGARITHMIC);
    return code < FIRST_LOGARITHMIC ? value * code / FIRST_LOGARITHMIC : value;
}

/* The bits of a decoded sample. Integers end at 1.0; floats go on to 24. */
static uint32_t sample_of(unsigned code, unsigned bits)
{
    float value = linear_value(code);
    if (bits == 32)
        return tiff_load((const uint8_t *)&value, sizeof value, false);
    double white = (1U << bits) - 1;
    return fmin(value * white + 0.5, white);
}

static void expand(const struct tiff_decoding *job, uint16_t *codes, size_t count)
{
    const uint32_t *samples = job->layout->codec_state;
    unsigned size = job->layout->bits / 8;
    /* libtiff, the only writer, restarts its differences after the image's width, in tiles too. */
    uint64_t x = 0, length = (uint64_t)job->layout->width * job->shape.samples;
    for (size_t i = 0; i < count; i++, x = x + 1 < length ? x + 1 : 0) {
        unsigned code = job->layout->big_endian ? __builtin_bswap16(codes[i]) : codes[i];
        if (x >= job->shape.samples)
            code += codes[i - job->shape.samples];
        codes[i] = code % CODE_COUNT;
        /* The next sample, or the slack, takes the spare bytes. */
        memcpy(job->out + i * size, &samples[codes[i]], sizeof *samples);
    }
    job->outcome->produced = count * size;
}

static bool decode(const struct tiff_decoding *job, struct tiff_error *error)
{
    unsigned size = job->layout->bits / 8;
    struct tiff_decoding inflation = *job;
    inflation.shape.row_size = job->shape.row_size / size * CODE_SIZE;
    inflation.shape.size = job->shape.size / size * CODE_SIZE;
    TIFF_AUTO_FREE uint16_t *codes = tiff_allocate(inflation.shape.size + TIFF_CODEC_SLACK, 1, error);
    if (!codes)
        return false;
    inflation.out = (uint8_t *)codes;
    bool is_whole = tiff_codec_deflate.decode(&inflation, error);
    expand(job, codes, job->outcome->produced / CODE_SIZE);
    job->outcome->surplus = job->outcome->surplus / CODE_SIZE * size;
    return is_whole;
}

static bool prepare(struct tiff_layout *layout, TIFF_UNUSED const struct tiff_ifd *ifd,
                    struct tiff_error *error)
{
    bool is_integer = layout->format == TIFF_SAMPLE_UNSIGNED && (layout->bits == 8 || layout->bits == 16);
    bool is_float = layout->format == TIFF_SAMPLE_FLOAT && layout->bits == 32;
    if (!(is_integer || is_float) || layout->depths || tiff_layout_is_subsampled(layout))
        return tiff_fail(error, EINVAL,
                         "PixarLog is read only as unsigned samples of 8 or 16 bits, or as 32-bit floats");
    uint32_t *samples = layout->codec_state = tiff_allocate(CODE_COUNT, sizeof *samples, error);
    if (!samples)
        return false;
    for (unsigned code = 0; code < CODE_COUNT; code++)
        samples[code] = sample_of(code, layout->bits);
    return true;
}

const struct tiff_codec tiff_codec_pixarlog = {.name = "PixarLog",
                                               .takes_predictor = true,
                                               .orders_samples = true,
                                               .lossy = true,
                                               .prepare = prepare,
                                               .decode = decode};
