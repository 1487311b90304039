/* From widened samples to decoded segments: the reverse of unpack.h. Thread-safe. */
#pragma once

#include "tiff/pixels/unpack.h"

/* Stores `count` pixels into a decoded segment, and leaves its other bits alone. The arguments are those of
 * tiff_unpack(). Where chroma is subsampled, a block takes that of its first pixel. A float is rounded to
 * its depth. EINVAL, naming the pixel, if a value does not fit. */
bool tiff_pack(const struct tiff_layout *layout, const struct tiff_shape *shape, uint8_t *decoded, uint32_t x,
               uint32_t y, uint32_t count, int sample, const uint8_t *in, size_t in_stride,
               struct tiff_error *error);

/* Fails where tiff_pack() would. Checks `count` items, from item `first`, of one `sample` or of all samples
 * interleaved. */
bool tiff_pack_check(const struct tiff_layout *layout, int sample, uint64_t first, size_t count,
                     const uint8_t *in, struct tiff_error *error);
