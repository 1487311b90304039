/* The arithmetic of each colour model, on a block. Inline, for the reason that block.h gives. Thread-safe. */
#pragma once

#include <float.h>
#include <math.h>

#include "tiff/view/colour/block.h"
#include "tiff/view/colour/profile.h"

TIFF_ALWAYS_INLINE int32_t bits_of(float value)
{
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* For a `least` of 0 or more. Compares integers, because a float comparison compiles to a branch here. */
TIFF_ALWAYS_INLINE float at_least(float value, float least)
{
    int32_t bits = bits_of(value) > bits_of(least) ? bits_of(value) : bits_of(least);
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Where alpha is 0 the colour is unknown, and is left as it is. */
TIFF_ALWAYS_INLINE void unassociate(struct block *block, unsigned colours)
{
    float factors[BLOCK];
    for (size_t i = 0; i < block->count; i++)
        factors[i] = clamp(block->channel[colours][i], 1);
    for (size_t i = 0; i < block->count; i++)
        factors[i] = 1 / at_least(factors[i], bits_of(factors[i]) ? 0 : 1);
    for (unsigned colour = 0; colour < colours; colour++)
        for (size_t i = 0; i < block->count; i++)
            block->channel[colour][i] *= factors[i];
}

TIFF_ALWAYS_INLINE void invert(struct block *block)
{
    for (size_t i = 0; i < block->count; i++)
        block->channel[0][i] = 1 - block->channel[0][i];
}

TIFF_ALWAYS_INLINE void look_up(const struct tiff_colour *colour, const uint16_t *table, struct block *block,
                                unsigned parts)
{
    int32_t last = (1 << colour->channels[0].depth) - 1;
    /* A signed index keeps its low bits. One that was divided by alpha may pass the end. */
    float most = colour->model == TIFF_COLOUR_CURVE ? (float)last : UINT16_MAX;
    for (size_t i = 0; i < block->count; i++) {
        size_t index = (int32_t)clamp(block->channel[0][i] + 0.5F, most) & last;
        for (unsigned part = 0; part < parts; part++)
            block->channel[part][i] = (float)table[index * parts + part] * (1.0F / UINT16_MAX);
    }
}

TIFF_ALWAYS_INLINE void inks_by_profile(const struct tiff_inks *inks, struct block *block)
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

TIFF_ALWAYS_INLINE void inks_by_formula(struct block *block)
{
    for (size_t i = 0; i < block->count; i++) {
        float paper = clamp(1 - block->channel[3][i], 1);
        for (unsigned ink = 0; ink < 3; ink++)
            block->channel[ink][i] = (1 - block->channel[ink][i]) * paper;
    }
}

TIFF_ALWAYS_INLINE void multiply(struct block *block, const float matrix[3][3])
{
    float m[3][3]; /* a copy, which the block cannot alias */
    memcpy(m, matrix, sizeof m);
    for (size_t i = 0; i < block->count; i++) {
        float x = block->channel[0][i], y = block->channel[1][i], z = block->channel[2][i];
        for (unsigned row = 0; row < 3; row++)
            block->channel[row][i] = m[row][0] * x + m[row][1] * y + m[row][2] * z;
    }
}

TIFF_ALWAYS_INLINE void from_ycbcr(const double luma[3], struct block *block)
{
    double red = 2 - 2 * luma[0], blue = 2 - 2 * luma[2];
    const float matrix[3][3] = {{1, 0, (float)red},
                                {1, (float)(-blue * luma[2] / luma[1]), (float)(-red * luma[0] / luma[1])},
                                {1, (float)blue, 0}};
    multiply(block, matrix);
}

/* Undoes the cube root of CIE 1976, with its straight part near black. */
TIFF_ALWAYS_INLINE float lab_cube(float root)
{
    const float knee = 6.0F / 29;
    float curved = at_least(root, knee);
    return curved * curved * curved + (root - curved) * (3 * knee * knee);
}

TIFF_ALWAYS_INLINE void lab_to_linear(struct block *block)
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

TIFF_ALWAYS_INLINE void lightness_to_linear(struct block *block)
{
    for (size_t i = 0; i < block->count; i++)
        block->channel[0][i] = lab_cube((block->channel[0][i] + 16) * (1.0F / 116));
}

/* sRGB's curve, 1.055 x^(5/12) - 0.055 above its straight part, to within a millionth. A table would not
 * vectorise: the power of the mantissa is a Chebyshev fit, and that of the exponent a product over its bits.
 */
TIFF_ALWAYS_INLINE float srgb_curve(float linear)
{
    static const float fit[] = {-0.002839560F, 0.014042068F, -0.034632666F, 0.064916460F,
                                -0.127788579F, 0.439557919F, 1.055000257F};
    static const float halvings[] = {0.749153538F, 0.561231024F, 0.314980262F,
                                     0.099212566F}; /* 2^(-5/12) to the 1, 2, 4 and 8 */
    const float knee = 0.0031308F;
    const int32_t one = 1 << (FLT_MANT_DIG - 1);
    float curved = at_least(linear, knee), power = 0;
    float fraction = (float)(bits_of(curved) & (one - 1)) / (float)one;
    int32_t exponent = (bits_of(1) >> (FLT_MANT_DIG - 1)) - (bits_of(curved) >> (FLT_MANT_DIG - 1));
    for (size_t i = 0; i < TIFF_LENGTH(fit); i++)
        power = power * fraction + fit[i];
    for (size_t i = 0; i < TIFF_LENGTH(halvings); i++)
        power *= 1 + (float)(exponent >> i & 1) * (halvings[i] - 1);
    return power - 0.055F + 12.92F * (linear - curved);
}

TIFF_ALWAYS_INLINE void apply_gamma(struct block *block, unsigned colours)
{
    for (unsigned colour = 0; colour < colours; colour++) {
        float *values = block->channel[colour];
        /* Two loops, or the compiler turns the clamp into branches. */
        for (size_t i = 0; i < block->count; i++)
            values[i] = clamp(values[i], 1);
        for (size_t i = 0; i < block->count; i++)
            values[i] = srgb_curve(values[i]);
    }
}

/* As LogLuv's author shows it: a luminance of 1 is white, of equal energy, and the gamma is 2. */
TIFF_ALWAYS_INLINE void tone_map(struct block *block, unsigned colours)
{
    static const float matrix[3][3] = {
        {2.690F, -1.276F, -0.414F}, {-1.022F, 1.978F, 0.044F}, {0.061F, -0.224F, 1.163F}};
    if (colours == 3)
        multiply(block, matrix);
    for (unsigned colour = 0; colour < colours; colour++)
        for (size_t i = 0; i < block->count; i++)
            block->channel[colour][i] = sqrtf(clamp(block->channel[colour][i], 1));
}
