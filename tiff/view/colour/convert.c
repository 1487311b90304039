/* A block of pixels is loaded into one array of floats per channel, changed there, and stored. Each step is a
 * short loop that the compiler vectorises. The commonest images take a fast path in integers. */
#include "tiff/view/colour/convert.h"

#include "tiff/view/colour/models.h"
#include "tiff/view/colour/table.h"

enum shortcut { SHORTCUT_NONE, SHORTCUT_COPY, SHORTCUT_BYTES, SHORTCUT_WORDS };

struct tiff_converter {
    struct tiff_colour colour;
    unsigned greys_per_pixel; /* above 1 where all channels are alike, and `colour` is that of one of them */
    enum shortcut shortcut;
    uint16_t *table;
    struct tiff_inks *inks;
};

/* Leaves grey, or red, green and blue, in the first channels. */
TIFF_ALWAYS_INLINE void apply_model(const struct tiff_converter *self, struct block *block)
{
    const struct tiff_colour *colour = &self->colour;
    switch (colour->model) {
    case TIFF_COLOUR_CURVE:
        look_up(colour, self->table, block, 1);
        break;
    case TIFF_COLOUR_PALETTE:
        look_up(colour, self->table, block, 3);
        break;
    case TIFF_COLOUR_CMYK:
        if (self->inks)
            inks_by_profile(self->inks, block);
        else
            inks_by_formula(block);
        break;
    case TIFF_COLOUR_YCBCR:
        from_ycbcr(colour->luma, block);
        break;
    case TIFF_COLOUR_LAB:
        lab_to_linear(block);
        apply_gamma(block, 3);
        break;
    case TIFF_COLOUR_LIGHTNESS:
        lightness_to_linear(block);
        apply_gamma(block, 1);
        break;
    case TIFF_COLOUR_LUMINANCE:
    case TIFF_COLOUR_XYZ:
        tone_map(block, colour->colours);
        break;
    default:
        if (colour->inverted)
            invert(block);
    }
}

TIFF_ALWAYS_INLINE void convert_block(const struct tiff_converter *self, const uint8_t *in,
                                      struct block *block, uint8_t *out)
{
    const struct tiff_colour *colour = &self->colour;
    unsigned last = colour->png_channels - 1U;
    load(colour, in, block);
    if (colour->alpha == TIFF_ALPHA_ASSOCIATED && colour->model != TIFF_COLOUR_PALETTE)
        unassociate(block, colour->colours);
    if (colour->alpha && last > colour->colours)
        memcpy(block->channel[last], block->channel[colour->colours], sizeof block->channel[0]);
    apply_model(self, block);
    if (colour->alpha && last < colour->colours)
        memcpy(block->channel[last], block->channel[colour->colours], sizeof block->channel[0]);
    if (colour->png_depth == 16)
        store(block, colour->png_channels, true, out);
    else
        store(block, colour->png_channels, false, out);
}

/* For depths whose largest value divides 255. */
TIFF_ALWAYS_INLINE void convert_bytes(const struct tiff_colour *colour, const uint8_t *restrict in,
                                      uint8_t *restrict out, size_t count)
{
    uint8_t factor = UINT8_MAX / ((1U << colour->channels[0].depth) - 1);
    uint8_t flip = colour->inverted ? UINT8_MAX : 0;
    for (size_t i = 0; i < count; i++)
        out[i] = (uint8_t)(in[i] * factor) ^ flip;
}

TIFF_ALWAYS_INLINE void convert_words(const struct tiff_colour *colour, const uint8_t *restrict in,
                                      uint8_t *restrict out, size_t count)
{
    uint16_t flip = colour->inverted ? UINT16_MAX : 0, word;
    for (size_t i = 0; i < count; i++) {
        memcpy(&word, in + 2 * i, sizeof word);
        word = (uint16_t)(word << 8 | word >> 8) ^ flip;
        memcpy(out + 2 * i, &word, sizeof word);
    }
}

TIFF_ALWAYS_INLINE void convert(const struct tiff_converter *self, const uint8_t *in, uint8_t *out,
                                size_t count)
{
    const struct tiff_colour *colour = &self->colour;
    size_t in_size = (size_t)colour->stride * colour->layout->sample_size;
    size_t out_size = (size_t)colour->png_channels * (colour->png_depth / 8);
    count *= self->greys_per_pixel;
    if (self->shortcut == SHORTCUT_COPY) {
        memcpy(out, in, count);
    } else if (self->shortcut == SHORTCUT_BYTES) {
        convert_bytes(colour, in, out, count);
    } else if (self->shortcut == SHORTCUT_WORDS) {
        convert_words(colour, in, out, count);
    } else {
        struct block block = {0};
        for (size_t done = 0; done < count; done += BLOCK) {
            block.count = tiff_min(BLOCK, count - done);
            convert_block(self, in + done * in_size, &block, out + done * out_size);
        }
    }
}

void tiff_convert_scalar(const struct tiff_converter *converter, const uint8_t *in, uint8_t *out,
                         size_t count)
{
    convert(converter, in, out, count);
}

#if TIFF_X86
TIFF_AVX2 static void convert_avx2(const struct tiff_converter *self, const uint8_t *in, uint8_t *out,
                                   size_t count)
{
    convert(self, in, out, count);
}
#endif

void tiff_convert(const struct tiff_converter *converter, const uint8_t *in, uint8_t *out, size_t count)
{
#if TIFF_X86
    if (tiff_cpu_has_avx2()) {
        convert_avx2(converter, in, out, count);
        return;
    }
#endif
    tiff_convert_scalar(converter, in, out, count);
}

/* Whether every sample of a pixel is shown, in its place and in the same way. */
static bool channels_are_alike(const struct tiff_colour *colour)
{
    const struct tiff_channel *first = colour->channels;
    if ((colour->model != TIFF_COLOUR_RGB && colour->model != TIFF_COLOUR_GREY) || colour->inverted ||
        colour->alpha == TIFF_ALPHA_ASSOCIATED || colour->stride != tiff_colour_channel_count(colour))
        return false;
    for (unsigned i = 1; i < colour->stride; i++)
        if (first[i].base != first->base || first[i].offset != first->offset ||
            first[i].scale != first->scale)
            return false;
    return true;
}

static void treat_as_greys(struct tiff_converter *self)
{
    struct tiff_colour *colour = &self->colour;
    self->greys_per_pixel = colour->stride;
    colour->model = TIFF_COLOUR_GREY;
    colour->alpha = TIFF_ALPHA_NONE;
    colour->colours = colour->stride = colour->png_channels = 1;
}

static enum shortcut shortcut_for(const struct tiff_colour *colour)
{
    unsigned depth = colour->channels[0].depth, size = colour->layout->sample_size;
    if (colour->stretched || colour->stride != 1)
        return SHORTCUT_NONE;
    if (colour->model == TIFF_COLOUR_INDEXED)
        return SHORTCUT_COPY;
    if (colour->model != TIFF_COLOUR_GREY || colour->png_depth != 8 * size)
        return SHORTCUT_NONE;
    if (size == 1 && 8 % depth == 0)
        return depth == 8 && !colour->inverted ? SHORTCUT_COPY : SHORTCUT_BYTES;
    return depth == 16 ? SHORTCUT_WORDS : SHORTCUT_NONE;
}

struct tiff_converter *tiff_converter_new(const struct tiff_colour *colour, struct tiff_error *error)
{
    TIFF_AUTO_FREE struct tiff_converter *self = tiff_allocate_zeroed(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->colour = *colour;
    self->greys_per_pixel = 1;
    if (channels_are_alike(colour))
        treat_as_greys(self);
    self->shortcut = shortcut_for(&self->colour);
    if (!tiff_inks_open(colour, &self->inks, error))
        return NULL;
    if (colour->model == TIFF_COLOUR_CURVE || colour->model == TIFF_COLOUR_PALETTE) {
        self->table = tiff_colour_table(colour, error);
        if (!self->table)
            return NULL;
    }
    return tiff_steal(&self);
}

void tiff_converter_free(struct tiff_converter *converter)
{
    free(converter->table);
    tiff_inks_close(converter->inks);
    free(converter);
}

bool tiff_converter_is_copy(const struct tiff_converter *converter)
{
    return converter->shortcut == SHORTCUT_COPY;
}
