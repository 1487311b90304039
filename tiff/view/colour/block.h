/* A block of pixels as one array of floats per channel, and the loops that fill and empty it. They are
 * inline, so that convert.c can compile them once for each instruction set. Thread-safe. */
#pragma once

#include "tiff/base/bytes.h"
#include "tiff/base/cpu.h"
#include "tiff/pixels/unpack.h"
#include "tiff/view/colour/colour.h"

enum { BLOCK = 512 };

struct block {
    size_t count; /* at least 1 */
    float channel[TIFF_MAX_CHANNELS][BLOCK];
};

/* NaN gives 0. */
TIFF_ALWAYS_INLINE float clamp(float value, float most)
{
    value = value > 0 ? value : 0;
    return value < most ? value : most;
}

TIFF_ALWAYS_INLINE int32_t quantise(float value, float most)
{
    return (int32_t)clamp(value * most + 0.5F, most);
}

TIFF_ALWAYS_INLINE void load_small(const struct tiff_channel *channel, const uint8_t *restrict in,
                                   size_t size, size_t stride, size_t count, float *restrict out)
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
TIFF_ALWAYS_INLINE void load_quads(const struct tiff_channel *channel, const uint8_t *restrict pixels,
                                   size_t count, float *restrict out)
{
    float offset = (float)((double)channel->base + channel->offset), scale = (float)channel->scale;
    uint32_t flip = (uint32_t)channel->flip, shift = 8U * channel->sample, quad;
    for (size_t i = 0; i < count; i++) {
        memcpy(&quad, pixels + 4 * i, sizeof quad);
        out[i] = ((float)(int32_t)((quad >> shift & UINT8_MAX) ^ flip) - offset) * scale;
    }
}

TIFF_ALWAYS_INLINE void load_large(const struct tiff_channel *channel, const uint8_t *in, size_t size,
                                   size_t stride, size_t count, float *restrict out)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t key = tiff_load(in + i * stride * size, size, false) ^ channel->flip;
        double value =
            size == 4 ? (double)(int64_t)(key - channel->base) : (double)(key - tiff_min(key, channel->base));
        out[i] = (float)((value - channel->offset) * channel->scale);
    }
}

TIFF_ALWAYS_INLINE void load_reals(const struct tiff_layout *layout, const struct tiff_channel *channel,
                                   const uint8_t *in, size_t native_size, size_t step, size_t count,
                                   float *restrict out)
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

TIFF_ALWAYS_INLINE void load_strided(const struct tiff_layout *layout, const struct tiff_channel *channel,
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

/* Gives each pixel of three bytes a fourth. */
TIFF_ALWAYS_INLINE void spread_triples(const uint8_t *restrict in, size_t count, uint8_t *restrict quads)
{
#pragma GCC unroll 8
    for (size_t i = 0; i < count - 1; i++)
        memcpy(quads + 4 * i, in + 3 * i, 4);
    tiff_store(quads + 4 * (count - 1), 4, false, tiff_load(in + 3 * (count - 1), 3, false));
}

TIFF_ALWAYS_INLINE void load(const struct tiff_colour *colour, const uint8_t *pixels, struct block *block)
{
    const struct tiff_layout *layout = colour->layout;
    bool triples = layout->sample_size == 1 && colour->stride == 3;
    uint8_t quads[BLOCK * 4];
    if (triples)
        spread_triples(pixels, block->count, quads);
    for (unsigned i = 0; i < tiff_colour_channel_count(colour); i++) {
        const struct tiff_channel *channel = &colour->channels[i];
        const uint8_t *in = pixels + (size_t)channel->sample * layout->sample_size;
        if (colour->stride == 1)
            load_strided(layout, channel, in, 1, block->count, block->channel[i]);
        else if (layout->sample_size == 1 && colour->stride == 4)
            load_quads(channel, pixels, block->count, block->channel[i]);
        else if (triples)
            load_quads(channel, quads, block->count, block->channel[i]);
        else
            load_strided(layout, channel, in, colour->stride, block->count, block->channel[i]);
    }
}

TIFF_ALWAYS_INLINE void store_as(const struct block *restrict block, size_t channels, bool is_16_bit,
                                 uint8_t *restrict out)
{
    for (size_t i = 0; i < block->count; i++) {
        for (size_t channel = 0; channel < channels; channel++) {
            int32_t value = quantise(block->channel[channel][i], is_16_bit ? UINT16_MAX : UINT8_MAX);
            uint16_t swapped = (uint16_t)(value << 8 | value >> 8);
            if (is_16_bit)
                memcpy(out + 2 * (i * channels + channel), &swapped, sizeof swapped);
            else
                out[i * channels + channel] = (uint8_t)value;
        }
    }
}

/* Stores three or four bytes per pixel through a 32-bit word, which vectorises better than a stride does. */
TIFF_ALWAYS_INLINE void store_quads(const struct block *restrict block, size_t channels,
                                    uint8_t *restrict out)
{
    uint32_t quads[BLOCK];
    size_t last = block->count - 1;
    for (size_t i = 0; i <= last; i++)
        quads[i] = (uint32_t)quantise(block->channel[0][i], UINT8_MAX);
    for (size_t channel = 1; channel < channels; channel++)
        for (size_t i = 0; i <= last; i++)
            quads[i] |= (uint32_t)quantise(block->channel[channel][i], UINT8_MAX) << 8 * channel;
#pragma GCC unroll 8
    for (size_t i = 0; i < last; i++)
        memcpy(out + channels * i, &quads[i], sizeof *quads);
    memcpy(out + channels * last, &quads[last], channels);
}

TIFF_ALWAYS_INLINE void store(const struct block *block, size_t channels, bool is_16_bit, uint8_t *out)
{
    if (channels == 1)
        store_as(block, 1, is_16_bit, out);
    else if (channels == 2)
        store_as(block, 2, is_16_bit, out);
    else if (channels == 3 && is_16_bit)
        store_as(block, 3, true, out);
    else if (channels == 3)
        store_quads(block, 3, out);
    else if (is_16_bit)
        store_as(block, 4, true, out);
    else
        store_quads(block, 4, out);
}
