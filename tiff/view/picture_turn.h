/* An image's widened samples, row after row as its Orientation shows them. Not thread-safe. */
#pragma once

#include "tiff/view/colour/colour.h"

enum { TIFF_UPRIGHT = 1, TIFF_FIRST_TRANSPOSED = 5, TIFF_LAST_ORIENTATION = 8 };

/* How the stored image is mirrored, and whether it is then transposed. */
struct tiff_turn {
    bool x_reversed, y_reversed, transposed;
};

static inline struct tiff_turn tiff_turn_of(unsigned orientation)
{
    return (struct tiff_turn){orientation == 2 || orientation == 3 || orientation == 7 || orientation == 8,
                              orientation == 3 || orientation == 4 || orientation == 6 || orientation == 7,
                              orientation >= TIFF_FIRST_TRANSPOSED};
}

/* TIFF_UPRIGHT where the tag is missing or wrong. */
static inline unsigned tiff_orientation_of(const struct tiff_ifd *ifd)
{
    const uint64_t orientation = tiff_ifd_integer(ifd, TIFF_TAG_ORIENTATION, TIFF_UPRIGHT);
    return orientation < TIFF_UPRIGHT || orientation > TIFF_LAST_ORIENTATION ? TIFF_UPRIGHT : orientation;
}

/* The samples that each pixel is to have, in order. None means all, if there are at most
 * TIFF_SAMPLES_READ_TOGETHER. */
struct tiff_selection {
    unsigned count;
    uint16_t samples[TIFF_MAX_CHANNELS];
};

/* The view keeps one band of rows, whose size depends on the cache's. */
struct tiff_view *tiff_view_turned(struct tiff_image *image, unsigned orientation,
                                   struct tiff_selection selection, struct tiff_error *error);
