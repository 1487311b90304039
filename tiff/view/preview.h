/* Small 8-bit PNG pictures that show what an image holds. Opening one decodes nothing, and its size is exact.
 * Thread-safe. */
#pragma once

#include "tiff/dialect/series.h"
#include "tiff/io/view.h"

enum { TIFF_PREVIEW_SIDE = 1024, TIFF_CHANNEL_COLOURS = 6 };

/* Of an image that has pixels, with at most `side` pixels a side. `side` is 1 to TIFF_PREVIEW_SIDE. */
struct tiff_view *tiff_view_preview(struct tiff_image *image, uint32_t side, struct tiff_error *error);

/* Of a series, from the smallest level that is large enough. It shows the middle slice, the first position
 * along any other axis, and the first channels together. */
struct tiff_view *tiff_view_series_preview(const struct tiff_series *series, uint32_t side,
                                           struct tiff_error *error);

/* The colour, as 0xRRGGBB, in which one of `count` channels is shown. */
uint32_t tiff_channel_colour(uint64_t channel, uint64_t count);
