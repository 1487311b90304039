/* One segment as libtiff's TIFFReadEncodedStrip or TIFFReadEncodedTile gives it. Thread-safe. */
#pragma once

#include "tiff/image/image.h"
#include "tiff/io/view.h"

/* `image` must have pixels. */
struct tiff_view *tiff_view_decoded(struct tiff_image *image, uint64_t index, struct tiff_error *error);
