/* One segment as libtiff's TIFFReadEncodedStrip or TIFFReadEncodedTile gives it. */
#ifndef TIFF_VIEW_DECODED_H
#define TIFF_VIEW_DECODED_H

#include "tiff/image.h"
#include "tiff/view/view.h"

/* Of an image that has pixels. */
struct tiff_view *tiff_view_decoded(struct tiff_image *image, uint64_t index, struct tiff_error *error);

#endif
