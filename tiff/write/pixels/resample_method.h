/* Works out how an overview was made, so that an edit can go on in the same way. Thread-safe. */
#pragma once

#include "tiff/image/image.h"
#include "tiff/layout/area.h"

struct tiff_resample_method {
    bool averages;     /* else it picks one of the pixels that an overview pixel covers */
    bool picks_first;  /* the top left one; else the middle one */
    bool stays_within; /* it was seen to pick just that pixel, so a change spreads no further */
    bool measured;     /* the pixels have told which it is */
};

/* Scales a position on an axis of `small` pixels to an axis of `large` pixels. */
static inline uint32_t tiff_enlarge(uint32_t at, uint32_t small, uint32_t large)
{
    return ((uint64_t)at * large + small / 2) / small;
}

/* Compares a bounded number of the overview's pixels with the image's before the edit, starting at `near`.
 * `method` starts as {0}, and comes back for each further overview of the image: one that is too small to
 * tell by itself follows the one before. Fails only with ENOMEM or EINTR. */
bool tiff_resample_method_find(struct tiff_image *overview, struct tiff_image *image, struct tiff_rect near,
                               struct tiff_resample_method *method, struct tiff_error *error);
