/* No-data and masked pixels, and how a PNG shows them. Thread-safe. */
#pragma once

#include "tiff/pixels/no_data.h"
#include "tiff/view/colour/colour.h"

enum tiff_hiding {
    TIFF_HIDE_NOTHING,
    TIFF_HIDE_AS_BLACK, /* in a stretched plane, which stays plain grey */
    TIFF_HIDE_BY_KEY,   /* NaN alone, which any float may be: a transparent colour costs no channel */
    TIFF_HIDE_BY_ALPHA, /* the image's own */
    TIFF_HIDE_BY_NEW_ALPHA,
};

/* Decides from tags alone. Turns an indexed `colour` into RGB where it needs alpha. */
enum tiff_hiding tiff_hiding_choose(struct tiff_colour *colour, bool is_plane,
                                    const struct tiff_no_data *no_data, bool has_mask);

/* A run of pixels. One is hidden if its mask is 0, or if all its colour samples are no data. */
struct tiff_hide_job {
    enum tiff_hiding hiding;
    const struct tiff_colour *colour;
    const struct tiff_no_data *no_data;
    const uint8_t *samples; /* as they were converted */
    const uint8_t *mask;    /* widened samples of `mask_size` bytes, or NULL */
    size_t mask_size, count;
};

/* Changes converted pixels in place. They must have room for a new alpha channel. */
void tiff_hide(const struct tiff_hide_job *job, uint8_t *pixels);
