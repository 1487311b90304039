/* For codecs whose stream is a picture with its own size, which need not be the segment's. Thread-safe. */
#pragma once

#include "tiff/codec/codec.h"

/* For prepare(). Refuses complex samples, mixed depths and depths above `max_bits`. Clears the layout's
 * chunky subsampling, since these codecs return chroma at full size. */
bool tiff_frame_prepare(struct tiff_layout *layout, unsigned max_bits, struct tiff_error *error);

/* Call before the library allocates the picture. The picture must cover the part of the segment that is in
 * the image, and may not be much larger than the segment. Zeroes the output that it does not cover. */
bool tiff_frame_accept(const struct tiff_decoding *job, uint64_t width, uint64_t height,
                       struct tiff_error *error);

/* Stores one sample of each of the first `count` pixels of row `y`: the low bits of `values`. */
void tiff_frame_put(const struct tiff_decoding *job, uint32_t y, unsigned sample, const uint32_t *values,
                    uint32_t count);
