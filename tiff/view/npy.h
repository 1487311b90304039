/* Samples as NumPy arrays. Thread-safe. */
#pragma once

#include "tiff/dialect/series.h"
#include "tiff/io/view.h"

enum { TIFF_NPY_HEADER_SIZE = 128 }; /* a series with many axes may need twice that */

/* An NPY header and then `samples`, which hold one image or, if `frames` is above 0, that many. Takes
 * ownership of `samples`; if that is NULL, fails and leaves `error` alone. */
struct tiff_view *tiff_view_as_npy(const struct tiff_layout *layout, uint64_t frames,
                                   struct tiff_view *samples, struct tiff_error *error);

struct tiff_view *tiff_view_npy(struct tiff_image *image, struct tiff_error *error);
struct tiff_view *tiff_view_series_npy(const struct tiff_series *series, struct tiff_error *error);
