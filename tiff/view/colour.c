#include "tiff/view/colour.h"

#include <math.h>
#include <string.h>

#include "tiff/value.h"

enum {
    TAG_DECODE = 433,
    EXTRA_ASSOCIATED = 1,
    EXTRA_UNASSOCIATED = 2,
    EXTRA_COREL_ALPHA = 999, /* what CorelDRAW writes for unassociated alpha */
    EXTRAS_SEARCHED = 64,
    INK_SET_CMYK = 1,
    DEEPEST_TABLE = 16,
    SHALLOWEST_STRETCHED = 32,
};

static uint64_t integer_or(const struct tiff_colour *colour, uint16_t code, uint64_t fallback)
{
    return colour->ifd ? tiff_ifd_integer(colour->ifd, code, fallback) : fallback;
}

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

static bool needs_stretching(const struct tiff_layout *layout, unsigned sample)
{
    return layout->format != TIFF_SAMPLE_UNSIGNED ||
           tiff_layout_depth(layout, sample) >= SHALLOWEST_STRETCHED;
}

/* From 0 to the largest value of an integer, or to a real 1. */
static struct tiff_channel plain_channel(const struct tiff_layout *layout, unsigned sample)
{
    struct tiff_channel channel = {.sample = sample, .depth = tiff_layout_depth(layout, sample), .scale = 1};
    if (tiff_range_is_real(layout))
        return channel;
    channel.flip = channel.base = tiff_range_sign_bit(layout);
    channel.scale = 1 / fmax(1, largest_of(channel.depth - (channel.flip != 0)));
    return channel;
}

/* Entries in each of the table's `parts`; 0 if the first sample cannot be looked up in it. */
static uint64_t table_length(const struct tiff_colour *colour, uint16_t code, unsigned parts)
{
    const struct tiff_entry *entry = colour->ifd ? tiff_ifd_find(colour->ifd, code) : NULL;
    bool usable = entry && entry->state == TIFF_ENTRY_OK && tiff_type_is_integer(entry->type) &&
                  !tiff_range_is_real(colour->layout) &&
                  tiff_layout_depth(colour->layout, 0) <= DEEPEST_TABLE;
    return usable ? entry->count / parts : 0;
}

static bool has_curve(const struct tiff_colour *colour)
{
    uint64_t length = table_length(colour, TIFF_TAG_GRAY_RESPONSE_CURVE, 1);
    return length && colour->layout->format == TIFF_SAMPLE_UNSIGNED &&
           length >> tiff_layout_depth(colour->layout, 0);
}

/* Some writers call Lab's samples signed, for the sake of a* and b*. */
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
        if (has_curve(colour))
            return use_model(colour, TIFF_COLOUR_CURVE, 1);
        colour->inverted = layout->photometric == TIFF_PHOTOMETRIC_WHITE_IS_ZERO;
        return true;
    case TIFF_PHOTOMETRIC_RGB:
    case TIFF_PHOTOMETRIC_LINEAR_RAW:
        return use_model(colour, TIFF_COLOUR_RGB, 3);
    case TIFF_PHOTOMETRIC_PALETTE:
        return table_length(colour, TIFF_TAG_COLOR_MAP, 3) && use_model(colour, TIFF_COLOUR_PALETTE, 1);
    case TIFF_PHOTOMETRIC_SEPARATED:
        return integer_or(colour, TIFF_TAG_INK_SET, INK_SET_CMYK) == INK_SET_CMYK &&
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
    colour->channels[colour->colours] = plain_channel(colour->layout, sample);
}

/* The first extra sample that is alpha. The extra samples are the last ones. */
static void find_alpha(struct tiff_colour *colour, unsigned extras)
{
    uint64_t kinds[EXTRAS_SEARCHED];
    size_t count = tiff_min(extras, EXTRAS_SEARCHED);
    unsigned first = tiff_max(colour->colours, colour->layout->samples - extras);
    if (!extras && integer_or(colour, TIFF_TAG_MATTEING, 0) == 1)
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

static void scale_colours(struct tiff_colour *colour)
{
    for (unsigned i = 0; i < colour->colours; i++)
        colour->channels[i] = plain_channel(colour->layout, i);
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
        colour->stretched = needs_stretching(colour->layout, 0);
    }
    if (colour->model == TIFF_COLOUR_YCBCR) {
        read_luma(colour);
        if (!colour->stretched)
            scale_ycbcr(colour);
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
    scale_colours(&colour);
    choose_png_form(&colour);
    return colour;
}

struct tiff_colour tiff_colour_of_sample(const struct tiff_layout *layout, unsigned sample)
{
    return (struct tiff_colour){
        .layout = layout,
        .stretched = needs_stretching(layout, sample),
        .colours = 1,
        .channels = {plain_channel(layout, sample)},
        .stride = layout->samples,
        .png_channels = 1,
        .png_depth = tiff_layout_depth(layout, sample) > 8 ? 16 : 8,
    };
}

void tiff_colour_stretch(struct tiff_colour *colour, struct tiff_range range)
{
    /* One value alone has no ends: it keeps its plain scale, so a white page stays white. */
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

static bool read_table_part(const struct tiff_colour *colour, uint16_t code, unsigned part, unsigned parts,
                            uint16_t *table, struct tiff_error *error)
{
    uint64_t length = table_length(colour, code, parts);
    size_t count = tiff_min(length, 1U << colour->channels[0].depth);
    TIFF_AUTO_FREE uint64_t *values = tiff_allocate(count, sizeof *values, error);
    if (!values || !tiff_entry_integers(colour->ifd, tiff_ifd_find(colour->ifd, code), part * length, count,
                                        values, error))
        return false;
    for (size_t i = 0; i < count; i++)
        table[i * parts + part] = (uint16_t)values[i];
    return true;
}

/* Many writers fill the ColorMap with 8-bit values. */
static void widen_8_bit_map(uint16_t *table, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (table[i] > UINT8_MAX)
            return;
    for (size_t i = 0; i < count; i++)
        table[i] *= 257;
}

/* The curve that TIFF 5.0 recommends, linear in reflectance, comes out as no curve at all. */
static void densities_to_reflectances(const struct tiff_colour *colour, uint16_t *table, size_t count)
{
    uint64_t digits = integer_or(colour, TIFF_TAG_GRAY_RESPONSE_UNIT, 2);
    double unit = pow(10, digits >= 1 && digits <= 5 ? -(double)digits : -2);
    for (size_t i = 0; i < count; i++)
        table[i] = (uint16_t)lround(UINT16_MAX * pow(10, -table[i] * unit));
}

uint16_t *tiff_colour_table(const struct tiff_colour *colour, struct tiff_error *error)
{
    bool curve = colour->model == TIFF_COLOUR_CURVE;
    unsigned parts = curve ? 1 : 3;
    size_t count = (size_t)parts << colour->channels[0].depth;
    TIFF_AUTO_FREE uint16_t *table = tiff_allocate_zeroed(count, sizeof *table, error);
    if (!table)
        return NULL;
    for (unsigned part = 0; part < parts; part++)
        if (!read_table_part(colour, curve ? TIFF_TAG_GRAY_RESPONSE_CURVE : TIFF_TAG_COLOR_MAP, part, parts,
                             table, error))
            return NULL;
    if (curve)
        densities_to_reflectances(colour, table, count);
    else
        widen_8_bit_map(table, count);
    return tiff_steal(&table);
}
