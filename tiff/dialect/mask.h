/* The transparency mask of an image, as GDAL and DNG store it. Thread-safe. */
#pragma once

#include "tiff/image/image.h"

/* Sets `*mask` to an image of the same size with one sample, which is 0 where a pixel is masked; the caller
 * releases it. NULL if there is none that can be decoded. Reads a few directories, and no pixel. */
bool tiff_mask_find(const struct tiff_image *image, struct tiff_image **mask, struct tiff_error *error);
