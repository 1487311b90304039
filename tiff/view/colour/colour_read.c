#include "tiff/view/colour/colour.h"

#include "tiff/view/colour/scale.h"
#include "tiff/view/colour/table.h"

enum {
    EXTRA_ASSOCIATED = 1,
    EXTRA_UNASSOCIATED = 2,
    EXTRA_COREL_ALPHA = 999, /* what CorelDRAW writes for unassociated alpha */
    EXTRAS_SEARCHED = 64,
    INK_SET_CMYK = 1,
};

/* Some writers mark Lab samples as signed, because a* and b* are. */
static bool can_be_lab(const struct tiff_layout *layout)
{
    if (layout->format == TIFF_SAMPLE_SIGNED)
        return !layout->depths && (layout->bits == 8 || layout->bits == 16);
    return layout->format == TIFF_SAMPLE_UNSIGNED || layout->format == TIFF_SAMPLE_FLOAT;
}

static bool use_model(struct tiff_colour *colour, enum tiff_colour_model model, unsigned colours)
{
    if (colour->layout->samples < colours)
        return false;
    colour->model = model;
    colour->colours = colours;
    return true;
}

/* False where the samples have no colour meaning. */
static bool choose_model(struct tiff_colour *colour, unsigned extras)
{
    const struct tiff_layout *layout = colour->layout;
    bool one_colour = layout->samples < 3 || layout->samples == extras + 1;
    switch (layout->photometric) {
    case TIFF_PHOTOMETRIC_WHITE_IS_ZERO:
    case TIFF_PHOTOMETRIC_BLACK_IS_ZERO:
        if (tiff_colour_has_curve(colour))
            return use_model(colour, TIFF_COLOUR_CURVE, 1);
        colour->inverted = layout->photometric == TIFF_PHOTOMETRIC_WHITE_IS_ZERO;
        return true;
    case TIFF_PHOTOMETRIC_RGB:
    case TIFF_PHOTOMETRIC_LINEAR_RAW:
        return use_model(colour, TIFF_COLOUR_RGB, 3);
    case TIFF_PHOTOMETRIC_PALETTE:
        return tiff_colour_has_map(colour) && use_model(colour, TIFF_COLOUR_PALETTE, 1);
    case TIFF_PHOTOMETRIC_SEPARATED:
        return tiff_colour_integer(colour, TIFF_TAG_INK_SET, INK_SET_CMYK) == INK_SET_CMYK &&
               use_model(colour, TIFF_COLOUR_CMYK, 4);
    case TIFF_PHOTOMETRIC_YCBCR:
        return one_colour || use_model(colour, TIFF_COLOUR_YCBCR, 3);
    case TIFF_PHOTOMETRIC_CIELAB:
    case TIFF_PHOTOMETRIC_ICCLAB:
    case TIFF_PHOTOMETRIC_ITULAB:
        return can_be_lab(layout) && (one_colour ? use_model(colour, TIFF_COLOUR_LIGHTNESS, 1)
                                                 : use_model(colour, TIFF_COLOUR_LAB, 3));
    case TIFF_PHOTOMETRIC_LOG_L:
        return layout->format == TIFF_SAMPLE_FLOAT && use_model(colour, TIFF_COLOUR_LUMINANCE, 1);
    case TIFF_PHOTOMETRIC_LOG_LUV:
        return layout->format == TIFF_SAMPLE_FLOAT && use_model(colour, TIFF_COLOUR_XYZ, 3);
    default:
        return false;
    }
}

static void use_alpha(struct tiff_colour *colour, enum tiff_alpha alpha, unsigned sample)
{
    if (sample >= colour->layout->samples)
        return;
    colour->alpha = alpha;
    colour->channels[colour->colours] = tiff_default_channel(colour->layout, sample);
}

/* The first extra sample that is alpha. The extra samples are the last ones. */
static void find_alpha(struct tiff_colour *colour, unsigned extras)
{
    uint64_t kinds[EXTRAS_SEARCHED];
    size_t count = tiff_min(extras, EXTRAS_SEARCHED);
    unsigned first = tiff_max(colour->colours, colour->layout->samples - extras);
    if (!extras && tiff_colour_integer(colour, TIFF_TAG_MATTEING, 0) == 1)
        use_alpha(colour, TIFF_ALPHA_ASSOCIATED, colour->colours);
    if (!extras || !tiff_ifd_integers(colour->ifd, TIFF_TAG_EXTRA_SAMPLES, count, kinds))
        return;
    for (unsigned i = 0; i < count && !colour->alpha; i++) {
        if (kinds[i] == EXTRA_ASSOCIATED)
            use_alpha(colour, TIFF_ALPHA_ASSOCIATED, first + i);
        else if (kinds[i] == EXTRA_UNASSOCIATED || kinds[i] == EXTRA_COREL_ALPHA)
            use_alpha(colour, TIFF_ALPHA_UNASSOCIATED, first + i);
    }
}

static void choose_png_form(struct tiff_colour *colour)
{
    bool coloured = colour->colours > 1 || colour->model == TIFF_COLOUR_PALETTE;
    colour->png_channels = (coloured ? 3 : 1) + (colour->alpha != TIFF_ALPHA_NONE);
    colour->png_depth = colour->layout->bits > 8 ? 16 : 8;
    if (colour->model == TIFF_COLOUR_PALETTE && !colour->alpha && colour->png_depth == 8 &&
        colour->layout->format == TIFF_SAMPLE_UNSIGNED) {
        colour->model = TIFF_COLOUR_INDEXED;
        colour->png_channels = 1;
    }
}

struct tiff_colour tiff_colour_of_image(const struct tiff_layout *layout, const struct tiff_ifd *ifd,
                                        bool has_alpha)
{
    struct tiff_colour colour = {.layout = layout, .ifd = ifd, .colours = 1, .stride = layout->samples};
    const struct tiff_entry *entry = ifd ? tiff_ifd_find(ifd, TIFF_TAG_EXTRA_SAMPLES) : NULL;
    unsigned extras = entry ? tiff_min(entry->count, layout->samples - 1U) : has_alpha;
    if (choose_model(&colour, extras)) {
        if (ifd)
            find_alpha(&colour, extras);
        else if (has_alpha)
            use_alpha(&colour, TIFF_ALPHA_UNASSOCIATED, colour.colours);
    }
    tiff_colour_scale(&colour);
    choose_png_form(&colour);
    return colour;
}

struct tiff_colour tiff_colour_of_sample(const struct tiff_layout *layout, unsigned sample)
{
    return (struct tiff_colour){
        .layout = layout,
        .stretched = tiff_needs_stretching(layout, sample),
        .colours = 1,
        .channels = {tiff_default_channel(layout, sample)},
        .stride = layout->samples,
        .png_channels = 1,
        .png_depth = tiff_layout_depth(layout, sample) > 8 ? 16 : 8,
    };
}
