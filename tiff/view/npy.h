/* Samples as NumPy arrays. */
#pragma once

#include "tiff/image/image.h"
#include "tiff/io/view.h"

enum { TIFF_NPY_HEADER_SIZE = 128 };

/* The header for the image's samples, or with `frames` above 0, for that many such images. */
void tiff_npy_header(const struct tiff_layout *layout, uint64_t frames, uint8_t out[TIFF_NPY_HEADER_SIZE]);

/* That header, and then `samples`. Takes it over, and fails, leaving `error` alone, if it is NULL. */
struct tiff_view *tiff_view_as_npy(const struct tiff_layout *layout, uint64_t frames,
                                   struct tiff_view *samples, struct tiff_error *error);

struct tiff_view *tiff_view_npy(struct tiff_image *image, struct tiff_error *error);
