/* From decoded segments to widened samples (layout.h defines both). Thread-safe. */
#pragma once

#include "tiff/layout/layout.h"

/* Widens `count` pixels of a decoded segment, from its column `x` of its row `y`. Both count the image's
 * pixels, also where chroma is subsampled. Takes the one `sample` of each chunky pixel, or all that the
 * segment has. Pixels go `out_stride` bytes apart. May read TIFF_CODEC_SLACK bytes past those it needs. */
void tiff_unpack(const struct tiff_layout *layout, const struct tiff_shape *shape, const uint8_t *decoded,
                 uint32_t x, uint32_t y, uint32_t count, int sample, uint8_t *out, size_t out_stride);

/* Whether decoded samples are already widened ones. */
bool tiff_unpack_is_copy(const struct tiff_layout *layout);

/* A widened sample as a number (a complex one's magnitude), and a number as the nearest widened sample. */
double tiff_sample_get(const struct tiff_layout *layout, const uint8_t *sample);
void tiff_sample_set(const struct tiff_layout *layout, uint8_t *sample, double value);
