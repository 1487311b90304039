/* An image's widened samples, row after row. Thread-safe. */
#pragma once

#include "tiff/io/view.h"
#include "tiff/pixels/region.h"

/* One `sample` of each pixel, or TIFF_ALL_SAMPLES, of an image that has pixels.
 * When it is read in order it decodes ahead, and copes with a band of tiles larger than the cache. */
struct tiff_view *tiff_view_samples(struct tiff_image *image, int sample, struct tiff_error *error);
