/* A layer's pixels, and its mask, as PNG files. Thread-safe. */
#pragma once

#include "tiff/io/view.h"
#include "tiff/meta/photoshop/photoshop.h"

/* A PNG of a picture that the layer has. Decodes as it is read, in bounded memory, and honours `salvage`. */
struct tiff_view *tiff_photoshop_view(struct tiff_image *image, size_t layer_number,
                                      enum tiff_photoshop_picture picture, struct tiff_error *error);
