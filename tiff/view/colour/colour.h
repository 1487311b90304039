/* An image's colour model, and how its samples map to a PNG's pixels. Thread-safe. */
#pragma once

#include "tiff/ifd/value.h"
#include "tiff/layout/layout.h"
#include "tiff/view/picture_range.h"

enum { TIFF_MAX_CHANNELS = 5 /* CMYK and alpha */ };

enum tiff_colour_model {
    TIFF_COLOUR_GREY,
    TIFF_COLOUR_CURVE,   /* grey, through GrayResponseCurve */
    TIFF_COLOUR_INDEXED, /* a palette that the PNG carries */
    TIFF_COLOUR_PALETTE, /* one that it cannot: over 8 bits, or with alpha */
    TIFF_COLOUR_RGB,
    TIFF_COLOUR_CMYK,
    TIFF_COLOUR_YCBCR,
    TIFF_COLOUR_LAB,
    TIFF_COLOUR_LIGHTNESS, /* L* alone */
    TIFF_COLOUR_LUMINANCE, /* LogL */
    TIFF_COLOUR_XYZ,       /* LogLuv */
};

enum tiff_alpha { TIFF_ALPHA_NONE, TIFF_ALPHA_ASSOCIATED, TIFF_ALPHA_UNASSOCIATED };

/* A sample that the picture uses. In its model's units it is ((sample ^ flip) - base - offset) * scale. */
struct tiff_channel {
    uint16_t sample;
    uint8_t depth;
    uint64_t flip, base; /* for integers: the sign bit, and what a double could not subtract exactly */
    double offset, scale;
};

struct tiff_colour {
    const struct tiff_layout *layout;
    const struct tiff_ifd *ifd; /* NULL where no tags describe the samples */
    enum tiff_colour_model model;
    enum tiff_alpha alpha;
    bool inverted;    /* WhiteIsZero */
    bool stretched;   /* the colour channels need tiff_colour_stretch() */
    unsigned colours; /* channels before the alpha */
    struct tiff_channel channels[TIFF_MAX_CHANNELS];
    unsigned stride; /* samples in each pixel that is converted */
    double luma[3];  /* YCbCrCoefficients */
    uint8_t png_channels, png_depth;
    struct tiff_source *source;
    struct tiff_extent profile; /* an ICC profile that fits the samples; empty if there is none */
};

static inline unsigned tiff_colour_channel_count(const struct tiff_colour *colour)
{
    return colour->colours + (colour->alpha != TIFF_ALPHA_NONE);
}

static inline uint64_t tiff_colour_integer(const struct tiff_colour *colour, uint16_t code, uint64_t fallback)
{
    return colour->ifd ? tiff_ifd_integer(colour->ifd, code, fallback) : fallback;
}

/* These read a few tags and no pixel. Samples with no known colour model are shown as grey. Without `ifd`,
 * `has_alpha` says whether unassociated alpha follows the colours. */
struct tiff_colour tiff_colour_of_image(const struct tiff_layout *layout, const struct tiff_ifd *ifd,
                                        bool has_alpha);
struct tiff_colour tiff_colour_of_sample(const struct tiff_layout *layout, unsigned sample);
