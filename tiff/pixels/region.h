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

/* Decodes the segments under `rect` for a later read, on this thread. Reports nothing. */
void tiff_region_prefetch(struct tiff_image *image, int sample, struct tiff_rect rect);

/* Lets the cache evict the segments under `rect` first. */
void tiff_region_demote(struct tiff_image *image, int sample, struct tiff_rect rect);

/* Sets whether all segments under `rect` are sparse or, with `any`, whether one is. */
bool tiff_region_is_sparse(struct tiff_image *image, int sample, struct tiff_rect rect, bool any,
                           bool *sparse, struct tiff_error *error);
