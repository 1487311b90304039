#include "tiff/view/colour/scale.h"

#include <math.h>
#include <string.h>

enum { TAG_DECODE = 433, SHALLOWEST_STRETCHED = 32 };

/* Leaves `values` as they are unless the tag has that many finite ones. At most 6. */
static void override_reals(const struct tiff_colour *colour, uint16_t code, size_t count, double *values)
{
    double stated[6];
    if (!colour->ifd || !tiff_ifd_reals(colour->ifd, code, count, stated))
        return;
    for (size_t i = 0; i < count; i++)
        if (!isfinite(stated[i]))
            return;
    memcpy(values, stated, count * sizeof *values);
}

static double largest_of(unsigned depth)
{
    return ldexp(1, (int)depth) - 1;
}

bool tiff_needs_stretching(const struct tiff_layout *layout, unsigned sample)
{
    return layout->format != TIFF_SAMPLE_UNSIGNED ||
           tiff_layout_depth(layout, sample) >= SHALLOWEST_STRETCHED;
}

struct tiff_channel tiff_default_channel(const struct tiff_layout *layout, unsigned sample)
{
    struct tiff_channel channel = {.sample = sample, .depth = tiff_layout_depth(layout, sample), .scale = 1};
    if (tiff_range_is_real(layout))
        return channel;
    channel.flip = channel.base = tiff_range_sign_bit(layout);
    channel.scale = 1 / fmax(1, largest_of(channel.depth - (channel.flip != 0)));
    return channel;
}

/* Luma from 0 to 1, chroma from -0.5 to 0.5. */
static void scale_ycbcr(struct tiff_colour *colour)
{
    double levels[6], usual[6];
    for (size_t i = 0; i < 3; i++) {
        usual[2 * i] = i ? ldexp(0.5, colour->channels[i].depth) : 0;
        usual[2 * i + 1] = largest_of(colour->channels[i].depth);
    }
    memcpy(levels, usual, sizeof levels);
    override_reals(colour, TIFF_TAG_REFERENCE_BLACK_WHITE, 6, levels);
    for (size_t i = 0; i < 3; i++) {
        const double *pair = (levels[2 * i] == levels[2 * i + 1] ? usual : levels) + 2 * i;
        double span = (usual[2 * i + 1] - usual[2 * i]) / usual[2 * i + 1];
        colour->channels[i].offset = pair[0];
        colour->channels[i].scale = span / (pair[1] - pair[0]);
    }
}

static void read_luma(struct tiff_colour *colour)
{
    static const double usual[3] = {0.299, 0.587, 0.114};
    override_reals(colour, TIFF_TAG_YCBCR_COEFFICIENTS, 3, colour->luma);
    if (colour->luma[1] <= 0)
        memcpy(colour->luma, usual, sizeof usual);
}

/* ITU-T T.42: each sample spans a range, which the Decode tag may state. */
static void scale_itu_lab(struct tiff_colour *colour)
{
    double codes = ldexp(1, colour->channels[0].depth), largest = codes - 1;
    double a = -170 * (codes / 2) / largest, b = -200 * (codes * 3 / 8) / largest;
    double ranges[6] = {0, 100, a, a + 170, b, b + 200};
    override_reals(colour, TAG_DECODE, 2 * (size_t)colour->colours, ranges);
    for (size_t i = 0; i < colour->colours; i++) {
        struct tiff_channel *channel = &colour->channels[i];
        channel->scale = (ranges[2 * i + 1] - ranges[2 * i]) / largest_of(channel->depth);
        channel->offset = channel->scale != 0 ? -ranges[2 * i] / channel->scale : 0;
    }
}

/* To the CIE's own units, which real samples are in already. */
static void scale_lab(struct tiff_colour *colour)
{
    uint16_t photometric = colour->layout->photometric;
    if (tiff_range_is_real(colour->layout))
        return;
    for (size_t i = 0; i < colour->colours; i++) {
        struct tiff_channel *channel = &colour->channels[i];
        double step = ldexp(256, -channel->depth), half = ldexp(0.5, channel->depth);
        double white = photometric == TIFF_PHOTOMETRIC_ICCLAB ? 255 / step : largest_of(channel->depth);
        channel->flip = i && photometric == TIFF_PHOTOMETRIC_CIELAB ? (uint64_t)half : 0;
        channel->base = 0;
        channel->offset = i ? half : 0;
        channel->scale = i ? step : 100 / white;
    }
    if (photometric == TIFF_PHOTOMETRIC_ITULAB)
        scale_itu_lab(colour);
}

void tiff_colour_scale(struct tiff_colour *colour)
{
    for (unsigned i = 0; i < colour->colours; i++)
        colour->channels[i] = tiff_default_channel(colour->layout, i);
    switch (colour->model) {
    case TIFF_COLOUR_PALETTE:
    case TIFF_COLOUR_CURVE:
        colour->channels[0].flip = colour->channels[0].base = 0;
        colour->channels[0].scale = 1;
        return;
    case TIFF_COLOUR_LAB:
    case TIFF_COLOUR_LIGHTNESS:
        scale_lab(colour);
        return;
    case TIFF_COLOUR_LUMINANCE:
    case TIFF_COLOUR_XYZ:
        return;
    default:
        colour->stretched = tiff_needs_stretching(colour->layout, 0);
    }
    if (colour->model == TIFF_COLOUR_YCBCR) {
        read_luma(colour);
        if (!colour->stretched)
            scale_ycbcr(colour);
    }
}

void tiff_colour_stretch(struct tiff_colour *colour, struct tiff_range range)
{
    /* A constant image keeps its default scale, so a white page stays white. */
    if (range.least >= range.greatest)
        return;
    for (unsigned i = 0; i < colour->colours; i++) {
        struct tiff_channel *channel = &colour->channels[i];
        if (tiff_range_is_real(colour->layout)) {
            channel->offset = tiff_range_real(range.least);
            /* In halves, since the difference of two doubles can overflow. */
            channel->scale = 0.5 / (tiff_range_real(range.greatest) / 2 - channel->offset / 2);
        } else {
            channel->base = range.least;
            channel->scale = 1 / (double)(range.greatest - range.least);
        }
        if (colour->model == TIFF_COLOUR_YCBCR && i > 0)
            channel->offset += 0.5 / channel->scale;
    }
}

bool tiff_colour_has_deep_alpha(const struct tiff_colour *colour)
{
    return colour->alpha != TIFF_ALPHA_NONE && !tiff_range_is_real(colour->layout) &&
           colour->channels[colour->colours].depth >= SHALLOWEST_STRETCHED;
}

void tiff_colour_fit_alpha(struct tiff_colour *colour, struct tiff_range range)
{
    struct tiff_channel *alpha = &colour->channels[colour->colours];
    if (range.greatest <= alpha->base + UINT8_MAX)
        alpha->scale = 1.0 / UINT8_MAX;
}
