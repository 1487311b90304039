/* The header of a NumPy file that is saved over an image. Thread-safe. */
#pragma once

#include "tiff/layout/layout.h"

enum { TIFF_NPY_MAX_HEADER_SIZE = 16384 };

/* Checks a file's first `size` bytes. EINVAL as soon as they cannot begin an array of the image's shape and
 * dtype. `*start` is where the samples begin, or 0 while the header is not complete. */
bool tiff_npy_check_header(const struct tiff_layout *layout, const uint8_t *bytes, size_t size, size_t *start,
                           struct tiff_error *error);
