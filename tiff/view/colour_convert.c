/* A block of pixels is loaded into one array of floats a channel, changed there, and stored. Each step is a
 * short loop that the compiler vectorises. The commonest images take a shorter way, in integers. */
#include "tiff/view/colour_convert.h"

#include <math.h>

#include "tiff/bytes.h"
#include "tiff/unpack.h"
#include "tiff/view/colour_profile.h"

#define INLINE static inline __attribute__((always_inline))

enum { BLOCK = 512, GAMMA_STEPS = 4096 };

enum shortcut { SHORTCUT_NONE, SHORTCUT_COPY, SHORTCUT_BYTES, SHORTCUT_WORDS };

struct tiff_converter {
    struct tiff_colour colour;
    unsigned greys_a_pixel; /* above 1 where all channels are alike, and `colour` is that of one of them */
    enum shortcut shortcut;
    uint16_t *table;
    struct tiff_inks *inks;
    float gamma[GAMMA_STEPS + 2]; /* sRGB's, for Lab */
};

struct block {
    size_t count;
    float channel[TIFF_MAX_CHANNELS][BLOCK];
};

/* NaN gives 0. */
INLINE float clamp(float value, float most)
{
    value = value > 0 ? value : 0;
    return value < most ? value : most;
}

INLINE int32_t quantise(float value, float most)
{
    return (int32_t)clamp(value * most + 0.5F, most);
}

INLINE void load_small(const struct tiff_channel *channel, const uint8_t *restrict in, size_t size,
                       size_t stride, size_t count, float *restrict out)
{
    float offset = (float)((double)channel->base + channel->offset), scale = (float)channel->scale;
    uint16_t flip = (uint16_t)channel->flip, word;
    for (size_t i = 0; i < count; i++) {
        if (size == 1)
            word = in[i * stride];
        else
            memcpy(&word, in + i * stride * size, sizeof word);
        out[i] = ((float)(word ^ flip) - offset) * scale;
    }
}

/* Takes the channel from words of four bytes, which vectorises better than a stride does. */
INLINE void load_quads(const struct tiff_channel *channel, const uint8_t *restrict pixels, size_t count,
                       float *restrict out)
{
    float offset = (float)((double)channel->base + channel->offset), scale = (float)channel->scale;
    uint32_t flip = (uint32_t)channel->flip, shift = 8U * channel->sample, quad;
    for (size_t i = 0; i < count; i++) {
        memcpy(&quad, pixels + 4 * i, sizeof quad);
        out[i] = ((float)(int32_t)((quad >> shift & UINT8_MAX) ^ flip) - offset) * scale;
    }
}

INLINE void load_large(const struct tiff_channel *channel, const uint8_t *in, size_t size, size_t stride,
                       size_t count, float *restrict out)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t key = tiff_load(in + i * stride * size, size, false) ^ channel->flip;
        double value =
            size == 4 ? (double)(int64_t)(key - channel->base) : (double)(key - tiff_min(key, channel->base));
        out[i] = (float)((value - channel->offset) * channel->scale);
    }
}

INLINE void load_reals(const struct tiff_layout *layout, const struct tiff_channel *channel,
                       const uint8_t *in, size_t native_size, size_t step, size_t count, float *restrict out)
{
    double half_offset = channel->offset / 2, twice_scale = channel->scale * 2, value;
    float single;
    for (size_t i = 0; i < count; i++) {
        if (native_size == sizeof single) {
            memcpy(&single, in + i * step, sizeof single);
            value = single;
        } else if (native_size == sizeof value) {
            memcpy(&value, in + i * step, sizeof value);
        } else {
            value = tiff_sample_get(layout, in + i * step);
        }
        out[i] = (float)((value / 2 - half_offset) * twice_scale);
    }
}

INLINE void load_strided(const struct tiff_layout *layout, const struct tiff_channel *channel,
                         const uint8_t *in, size_t stride, size_t count, float *restrict out)
{
    size_t size = layout->sample_size;
    if (layout->format == TIFF_SAMPLE_FLOAT && size == 4)
        load_reals(layout, channel, in, 4, 4 * stride, count, out);
    else if (layout->format == TIFF_SAMPLE_FLOAT && size == 8)
        load_reals(layout, channel, in, 8, 8 * stride, count, out);
    else if (tiff_range_is_real(layout))
        load_reals(layout, channel, in, 0, size * stride, count, out);
    else if (size == 1)
        load_small(channel, in, 1, stride, count, out);
    else if (size == 2)
        load_small(channel, in, 2, stride, count, out);
    else if (size == 4)
        load_large(channel, in, 4, stride, count, out);
    else
        load_large(channel, in, 8, stride, count, out);
}

INLINE void load(const struct tiff_colour *colour, const uint8_t *pixels, struct block *block)
{
    const struct tiff_layout *layout = colour->layout;
    for (unsigned i = 0; i < tiff_colour_channel_count(colour); i++) {
        const struct tiff_channel *channel = &colour->channels[i];
        const uint8_t *in = pixels + (size_t)channel->sample * layout->sample_size;
        if (colour->stride == 1)
            load_strided(layout, channel, in, 1, block->count, block->channel[i]);
        else if (layout->sample_size == 1 && colour->stride == 4)
            load_quads(channel, pixels, block->count, block->channel[i]);
        else if (layout->sample_size == 1 && colour->stride == 3)
            load_small(channel, in, 1, 3, block->count, block->channel[i]);
        else
            load_strided(layout, channel, in, colour->stride, block->count, block->channel[i]);
    }
}

/* Where alpha is 0 the colour is unknown, and is left as it is. */
INLINE void unassociate(struct block *block, unsigned colours)
{
    float factors[BLOCK];
    for (size_t i = 0; i < block->count; i++) {
        float alpha = clamp(block->channel[colours][i], 1);
        factors[i] = 1 / (alpha + (float)(alpha == 0));
    }
    for (unsigned colour = 0; colour < colours; colour++)
        for (size_t i = 0; i < block->count; i++)
            block->channel[colour][i] *= factors[i];
}

INLINE void invert(struct block *block)
{
    for (size_t i = 0; i < block->count; i++)
        block->channel[0][i] = 1 - block->channel[0][i];
}

static void look_up(const struct tiff_converter *self, struct block *block, unsigned parts)
{
    int32_t last = (1 << self->colour.channels[0].depth) - 1;
    /* A signed index keeps its low bits. One that was divided by alpha may pass the end. */
    float most = self->colour.model == TIFF_COLOUR_CURVE ? (float)last : UINT16_MAX;
    for (size_t i = 0; i < block->count; i++) {
        size_t index = (int32_t)clamp(block->channel[0][i] + 0.5F, most) & last;
        for (unsigned part = 0; part < parts; part++)
            block->channel[part][i] = (float)self->table[index * parts + part] * (1.0F / UINT16_MAX);
    }
}

static void inks_by_profile(const struct tiff_inks *inks, struct block *block)
{
    uint16_t cmyk[BLOCK][4], rgb[BLOCK][3];
    for (size_t i = 0; i < block->count; i++)
        for (unsigned ink = 0; ink < 4; ink++)
            cmyk[i][ink] = (uint16_t)quantise(block->channel[ink][i], UINT16_MAX);
    tiff_inks_to_rgb(inks, (const uint16_t *)cmyk, (uint16_t *)rgb, block->count);
    for (size_t i = 0; i < block->count; i++)
        for (unsigned colour = 0; colour < 3; colour++)
            block->channel[colour][i] = (float)rgb[i][colour] * (1.0F / UINT16_MAX);
}

INLINE void inks_by_formula(struct block *block)
{
    for (size_t i = 0; i < block->count; i++) {
        float paper = clamp(1 - block->channel[3][i], 1);
        for (unsigned ink = 0; ink < 3; ink++)
            block->channel[ink][i] = (1 - block->channel[ink][i]) * paper;
    }
}

INLINE void multiply(struct block *block, const float matrix[3][3])
{
    float m[3][3]; /* a copy, which the block cannot alias */
    memcpy(m, matrix, sizeof m);
    for (size_t i = 0; i < block->count; i++) {
        float x = block->channel[0][i], y = block->channel[1][i], z = block->channel[2][i];
        for (unsigned row = 0; row < 3; row++)
            block->channel[row][i] = m[row][0] * x + m[row][1] * y + m[row][2] * z;
    }
}

INLINE void from_ycbcr(const double luma[3], struct block *block)
{
    double red = 2 - 2 * luma[0], blue = 2 - 2 * luma[2];
    const float matrix[3][3] = {{1, 0, (float)red},
                                {1, (float)(-blue * luma[2] / luma[1]), (float)(-red * luma[0] / luma[1])},
                                {1, (float)blue, 0}};
    multiply(block, matrix);
}

/* Undoes the cube root of CIE 1976, with its straight part near black. */
INLINE float lab_cube(float root)
{
    const float knee = 6.0F / 29;
    float curved = root > knee ? root : knee;
    return curved * curved * curved + (root - curved) * (3 * knee * knee);
}

INLINE void lab_to_linear(struct block *block)
{
    /* From XYZ as fractions of the white, D50, to sRGB's primaries, adapted by Bradford's method. */
    static const float matrix[3][3] = {{3.021727F, -1.616867F, -0.404860F},
                                       {-0.943748F, 1.916142F, 0.027607F},
                                       {0.069371F, -0.228991F, 1.159620F}};
    for (size_t i = 0; i < block->count; i++) {
        float y = (block->channel[0][i] + 16) * (1.0F / 116);
        block->channel[0][i] = lab_cube(y + block->channel[1][i] * (1.0F / 500));
        block->channel[1][i] = lab_cube(y);
        block->channel[2][i] = lab_cube(y - block->channel[2][i] * (1.0F / 200));
    }
    multiply(block, matrix);
}

INLINE void lightness_to_linear(struct block *block)
{
    for (size_t i = 0; i < block->count; i++)
        block->channel[0][i] = lab_cube((block->channel[0][i] + 16) * (1.0F / 116));
}

INLINE void apply_gamma(const float *restrict gamma, struct block *restrict block, unsigned colours)
{
    for (unsigned colour = 0; colour < colours; colour++) {
        for (size_t i = 0; i < block->count; i++) {
            float place = clamp(block->channel[colour][i] * GAMMA_STEPS, GAMMA_STEPS);
            int32_t step = (int32_t)place;
            block->channel[colour][i] = gamma[step] + (gamma[step + 1] - gamma[step]) * (place - (float)step);
        }
    }
}

/* As LogLuv's author shows it: a luminance of 1 is white, of equal energy, and the gamma is 2. */
static void expose(struct block *block, unsigned colours)
{
    static const float matrix[3][3] = {
        {2.690F, -1.276F, -0.414F}, {-1.022F, 1.978F, 0.044F}, {0.061F, -0.224F, 1.163F}};
    if (colours == 3)
        multiply(block, matrix);
    for (unsigned colour = 0; colour < colours; colour++)
        for (size_t i = 0; i < block->count; i++)
            block->channel[colour][i] = sqrtf(clamp(block->channel[colour][i], 1));
}

/* Leaves grey, or red, green and blue, in the first channels. */
INLINE void apply_model(const struct tiff_converter *self, struct block *block)
{
    const struct tiff_colour *colour = &self->colour;
    switch (colour->model) {
    case TIFF_COLOUR_CURVE:
        look_up(self, block, 1);
        break;
    case TIFF_COLOUR_PALETTE:
        look_up(self, block, 3);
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
        apply_gamma(self->gamma, block, 3);
        break;
    case TIFF_COLOUR_LIGHTNESS:
        lightness_to_linear(block);
        apply_gamma(self->gamma, block, 1);
        break;
    case TIFF_COLOUR_LUMINANCE:
    case TIFF_COLOUR_XYZ:
        expose(block, colour->colours);
        break;
    default:
        if (colour->inverted)
            invert(block);
    }
}

INLINE void store_as(const struct block *restrict block, size_t channels, bool deep, uint8_t *restrict out)
{
    for (size_t i = 0; i < block->count; i++) {
        for (size_t channel = 0; channel < channels; channel++) {
            int32_t value = quantise(block->channel[channel][i], deep ? UINT16_MAX : UINT8_MAX);
            uint16_t swapped = (uint16_t)(value << 8 | value >> 8);
            if (deep)
                memcpy(out + 2 * (i * channels + channel), &swapped, sizeof swapped);
            else
                out[i * channels + channel] = (uint8_t)value;
        }
    }
}

INLINE void store(const struct block *block, size_t channels, bool deep, uint8_t *out)
{
    if (channels == 1)
        store_as(block, 1, deep, out);
    else if (channels == 2)
        store_as(block, 2, deep, out);
    else if (channels == 3)
        store_as(block, 3, deep, out);
    else
        store_as(block, 4, deep, out);
}

INLINE void convert_block(const struct tiff_converter *self, const uint8_t *in, struct block *block,
                          uint8_t *out)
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
INLINE void convert_bytes(const struct tiff_colour *colour, const uint8_t *restrict in, uint8_t *restrict out,
                          size_t count)
{
    uint8_t factor = UINT8_MAX / ((1U << colour->channels[0].depth) - 1);
    uint8_t flip = colour->inverted ? UINT8_MAX : 0;
    for (size_t i = 0; i < count; i++)
        out[i] = (uint8_t)(in[i] * factor) ^ flip;
}

INLINE void convert_words(const struct tiff_colour *colour, const uint8_t *restrict in, uint8_t *restrict out,
                          size_t count)
{
    uint16_t flip = colour->inverted ? UINT16_MAX : 0, word;
    for (size_t i = 0; i < count; i++) {
        memcpy(&word, in + 2 * i, sizeof word);
        word = (uint16_t)(word << 8 | word >> 8) ^ flip;
        memcpy(out + 2 * i, &word, sizeof word);
    }
}

INLINE void convert(const struct tiff_converter *self, const uint8_t *in, uint8_t *out, size_t count)
{
    const struct tiff_colour *colour = &self->colour;
    size_t in_size = (size_t)colour->stride * colour->layout->sample_size;
    size_t out_size = (size_t)colour->png_channels * (colour->png_depth / 8);
    struct block block;
    count *= self->greys_a_pixel;
    if (self->shortcut == SHORTCUT_COPY) {
        memcpy(out, in, count);
    } else if (self->shortcut == SHORTCUT_BYTES) {
        convert_bytes(colour, in, out, count);
    } else if (self->shortcut == SHORTCUT_WORDS) {
        convert_words(colour, in, out, count);
    } else {
        for (size_t done = 0; done < count; done += BLOCK) {
            block.count = tiff_min(BLOCK, count - done);
            convert_block(self, in + done * in_size, &block, out + done * out_size);
        }
    }
}

void tiff_convert(const struct tiff_converter *converter, const uint8_t *in, uint8_t *out, size_t count)
{
    convert(converter, in, out, count);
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
    self->greys_a_pixel = colour->stride;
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

static void fill_gamma(float *gamma)
{
    for (unsigned i = 0; i < GAMMA_STEPS + 2; i++) {
        double linear = (double)i / GAMMA_STEPS;
        gamma[i] = (float)(linear <= 0.0031308 ? 12.92 * linear : 1.055 * pow(linear, 1 / 2.4) - 0.055);
    }
}

struct tiff_converter *tiff_converter_new(const struct tiff_colour *colour, struct tiff_error *error)
{
    TIFF_AUTO_FREE struct tiff_converter *self = tiff_allocate_zeroed(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->colour = *colour;
    self->greys_a_pixel = 1;
    if (channels_are_alike(colour))
        treat_as_greys(self);
    self->shortcut = shortcut_for(&self->colour);
    if (colour->model == TIFF_COLOUR_LAB || colour->model == TIFF_COLOUR_LIGHTNESS)
        fill_gamma(self->gamma);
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
