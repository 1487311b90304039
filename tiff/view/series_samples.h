/* A series' widened samples at full resolution, plane after plane. Thread-safe. */
#pragma once

#include "tiff/dialect/series.h"
#include "tiff/io/view.h"

/* When it is read in order it decodes ahead, also into the next pages. */
struct tiff_view *tiff_view_series_samples(const struct tiff_series *series, struct tiff_error *error);

/* As tiff_series_load(). Under `salvage`, a missing plane is logged and gives NULL: it reads as zeros. */
bool tiff_series_load_or_salvage(const struct tiff_series *series, size_t level, uint64_t number,
                                 struct tiff_image **page, struct tiff_error *error);
