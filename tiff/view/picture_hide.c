#include "tiff/view/picture_hide.h"

#include "tiff/base/bytes.h"
#include "tiff/pixels/unpack_kernels.h"
#include "tiff/view/png/png.h"

enum tiff_hiding tiff_hiding_choose(struct tiff_colour *colour, bool is_plane,
                                    const struct tiff_no_data *no_data, bool has_mask)
{
    bool is_marked = no_data->stated || has_mask;
    if (is_plane)
        return is_marked && colour->stretched ? TIFF_HIDE_AS_BLACK : TIFF_HIDE_NOTHING;
    if (!is_marked && !(no_data->possible && colour->stretched))
        return TIFF_HIDE_NOTHING;
    if (colour->alpha)
        return TIFF_HIDE_BY_ALPHA;
    if (colour->model == TIFF_COLOUR_INDEXED) {
        colour->model = TIFF_COLOUR_PALETTE;
        colour->png_channels = 3;
    }
    return is_marked ? TIFF_HIDE_BY_NEW_ALPHA : TIFF_HIDE_BY_KEY;
}

/* From the last pixel to the first, so that none is overwritten before it has moved. */
static inline void add_alpha(uint8_t *pixels, size_t count, size_t size, size_t alpha_size)
{
    for (size_t i = count; i-- > 0;) {
        uint8_t *to = pixels + i * (size + alpha_size);
        memmove(to, pixels + i * size, size);
        memset(to + size, UINT8_MAX, alpha_size);
    }
}

/* Constant sizes make each copy one move. */
static void add_opaque_alpha(uint8_t *pixels, size_t count, size_t size)
{
    if (size == 1)
        add_alpha(pixels, count, 1, 1);
    else if (size == 2)
        add_alpha(pixels, count, 2, 2);
    else if (size == 3)
        add_alpha(pixels, count, 3, 1);
    else
        add_alpha(pixels, count, 6, 2);
}

/* The key is one step of 65,535 above black. Values that have it take that step down. */
static void avoid_key(uint8_t *values, size_t count)
{
    uint16_t key, value;
    tiff_store((uint8_t *)&key, sizeof key, true, TIFF_PNG_KEY);
    for (size_t i = 0; i < count; i++) {
        memcpy(&value, values + i * sizeof value, sizeof value);
        value = value == key ? 0 : value;
        memcpy(values + i * sizeof value, &value, sizeof value);
    }
}

static bool is_hidden(const struct tiff_hide_job *job, size_t pixel)
{
    const struct tiff_colour *colour = job->colour;
    if (job->mask && !tiff_load_widened(job->mask + pixel * job->mask_size, job->mask_size))
        return true;
    for (unsigned i = 0; i < colour->colours; i++) {
        size_t sample = pixel * colour->stride + colour->channels[i].sample;
        if (!tiff_no_data_matches(job->no_data, job->samples + sample * colour->layout->sample_size))
            return false;
    }
    return true;
}

void tiff_hide(const struct tiff_hide_job *job, uint8_t *pixels)
{
    const struct tiff_colour *colour = job->colour;
    size_t value_size = colour->png_depth / 8, size = colour->png_channels * value_size;
    if (job->hiding == TIFF_HIDE_BY_NEW_ALPHA) {
        add_opaque_alpha(pixels, job->count, size);
        size += value_size;
    } else if (job->hiding == TIFF_HIDE_BY_KEY) {
        avoid_key(pixels, job->count * colour->png_channels);
    }
    if (!job->mask && !tiff_no_data_occurs(job->no_data, job->samples, colour->layout->sample_size,
                                           job->count * colour->stride))
        return;
    /* Where there is no stretch, the stored colour is still a colour, and stays under the alpha. */
    size_t cleared = colour->stretched ? size : value_size;
    for (size_t i = 0; i < job->count; i++, pixels += size) {
        if (!is_hidden(job, i))
            continue;
        memset(pixels + size - cleared, 0, cleared);
        if (job->hiding == TIFF_HIDE_BY_KEY)
            tiff_store(pixels, value_size, true, TIFF_PNG_KEY);
    }
}
