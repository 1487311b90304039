/* An image's widened samples, row after row as its Orientation shows them. Not thread-safe. */
#pragma once

#include "tiff/view/colour/colour.h"

enum { TIFF_UPRIGHT = 1, TIFF_FIRST_TRANSPOSED = 5, TIFF_LAST_ORIENTATION = 8 };

/* The samples that each pixel is to have, in order. None means all, if there are at most
 * TIFF_SAMPLES_READ_TOGETHER. */
struct tiff_selection {
    unsigned count;
    uint16_t samples[TIFF_MAX_CHANNELS];
};

/* The view keeps one band of rows, whose size depends on the cache's. */
struct tiff_view *tiff_view_turned(struct tiff_image *image, unsigned orientation,
                                   struct tiff_selection selection, struct tiff_error *error);
