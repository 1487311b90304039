/* One segment as libtiff's TIFFReadEncodedStrip or TIFFReadEncodedTile gives it. */
#pragma once

#include "tiff/image/image.h"
#include "tiff/io/view.h"

/* Of an image that has pixels. */
struct tiff_view *tiff_view_decoded(struct tiff_image *image, uint64_t index, struct tiff_error *error);
