/* Any rectangle of an image's widened samples, through the cache. Thread-safe. */
#pragma once

#include "tiff/image/image.h"
#include "tiff/layout/area.h"
#include "tiff/pixels/unpack.h"

static inline unsigned tiff_planes_needed(const struct tiff_layout *layout, int sample)
{
    return layout->planar && sample == TIFF_ALL_SAMPLES ? layout->samples : 1;
}

/* Reads one `sample` of each pixel, or TIFF_ALL_SAMPLES, from an image that has pixels. `rect` lies within
 * it. Rows go `out_stride` bytes apart. Uses every core on a large rectangle, and honours `salvage`. */
bool tiff_region_read(struct tiff_image *image, int sample, struct tiff_rect rect, uint8_t *out,
                      size_t out_stride, struct tiff_error *error);
