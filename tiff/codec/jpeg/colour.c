#include "tiff/codec/jpeg/colour.h"

#include <math.h>

#include "tiff/ifd/value.h"

enum { ONE = 1 << TIFF_JPEG_FRACTION_BITS, MAX_GAIN = 256 };

static int32_t fixed(double value)
{
    return (int32_t)lround(fmin(fmax(value, -MAX_GAIN), MAX_GAIN) * ONE);
}

struct tiff_jpeg_matrix tiff_jpeg_standard_matrix(unsigned precision)
{
    int32_t middle = 1 << (precision - 1);
    return (struct tiff_jpeg_matrix){.zero = {0, middle, middle},
                                     .luma = ONE,
                                     .red_cr = fixed(1.402),
                                     .green_cb = fixed(-0.34414),
                                     .green_cr = fixed(-0.71414),
                                     .blue_cb = fixed(1.772),
                                     .largest = 2 * middle - 1};
}

/* A chroma zero of 0 is the tag's default for RGB, which some scanners write whatever the colours. */
static bool are_valid_levels(const double levels[6])
{
    for (unsigned i = 0; i < 6; i += 2)
        if (!(levels[i] >= (i ? 1 : 0) && levels[i] < levels[i + 1] && levels[i + 1] <= 256))
            return false;
    return true;
}

static bool are_valid_weights(const double weights[3])
{
    for (unsigned i = 0; i < 3; i++)
        if (!(weights[i] > 0 && weights[i] < 1))
            return false;
    return true;
}

/* Takes a tag's values in place of the standard ones, if they make sense and differ. */
static bool take_tag(const struct tiff_ifd *ifd, uint16_t code, size_t count, bool (*valid)(const double *),
                     double *values)
{
    double tagged[6];
    if (!tiff_ifd_reals(ifd, code, count, tagged) || !valid(tagged))
        return false;
    bool differs = false;
    for (size_t i = 0; i < count; i++) {
        differs |= fabs(tagged[i] - values[i]) > 1e-4;
        values[i] = tagged[i];
    }
    return differs;
}

bool tiff_jpeg_tagged_matrix(const struct tiff_ifd *ifd, struct tiff_jpeg_matrix *matrix)
{
    double levels[6] = {0, 255, 128, 255, 128, 255}, weights[3] = {0.299, 0.587, 0.114};
    bool differs = take_tag(ifd, TIFF_TAG_REFERENCE_BLACK_WHITE, 6, are_valid_levels, levels);
    differs |= take_tag(ifd, TIFF_TAG_YCBCR_COEFFICIENTS, 3, are_valid_weights, weights);
    double blue = (2 - 2 * weights[2]) * 127 / (levels[3] - levels[2]);
    double red = (2 - 2 * weights[0]) * 127 / (levels[5] - levels[4]);
    *matrix = (struct tiff_jpeg_matrix){.zero = {lround(levels[0]), lround(levels[2]), lround(levels[4])},
                                        .luma = fixed(255 / (levels[1] - levels[0])),
                                        .red_cr = fixed(red),
                                        .green_cb = fixed(-blue * weights[2] / weights[1]),
                                        .green_cr = fixed(-red * weights[0] / weights[1]),
                                        .blue_cb = fixed(blue),
                                        .largest = UINT8_MAX};
    return differs;
}

struct rgb {
    uint16_t red, green, blue;
};

static inline uint16_t clamp(const struct tiff_jpeg_matrix *matrix, int64_t value)
{
    value >>= TIFF_JPEG_FRACTION_BITS;
    return value < 0 ? 0 : value > matrix->largest ? matrix->largest : value;
}

static inline struct rgb convert(const struct tiff_jpeg_matrix *matrix, int64_t y, int64_t cb, int64_t cr)
{
    y = (y - matrix->zero[0]) * matrix->luma + ONE / 2;
    cb -= matrix->zero[1];
    cr -= matrix->zero[2];
    return (struct rgb){clamp(matrix, y + cr * matrix->red_cr),
                        clamp(matrix, y + cb * matrix->green_cb + cr * matrix->green_cr),
                        clamp(matrix, y + cb * matrix->blue_cb)};
}

void tiff_jpeg_convert_bytes(const struct tiff_jpeg_matrix *matrix, uint8_t *pixels, size_t count,
                             unsigned samples)
{
    const struct tiff_jpeg_matrix unaliased = *matrix;
    for (; count; count--, pixels += samples) {
        struct rgb colour = convert(&unaliased, pixels[0], pixels[1], pixels[2]);
        pixels[0] = colour.red;
        pixels[1] = colour.green;
        pixels[2] = colour.blue;
    }
}

void tiff_jpeg_convert_words(const struct tiff_jpeg_matrix *matrix, uint16_t *pixels, size_t count,
                             unsigned samples)
{
    for (; count; count--, pixels += samples) {
        struct rgb colour = convert(matrix, pixels[0], pixels[1], pixels[2]);
        pixels[0] = colour.red;
        pixels[1] = colour.green;
        pixels[2] = colour.blue;
    }
}
