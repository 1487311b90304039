/* For codecs whose stream is a picture with a size of its own, which need not be the segment's. */
#pragma once

#include "tiff/codec/codec.h"

/* For prepare(). Refuses complex samples, mixed depths and any above `most_bits`; and notes that chroma
 * comes at full size. */
bool tiff_frame_prepare(struct tiff_layout *layout, unsigned most_bits, struct tiff_error *error);

/* To be called before the library takes memory for the picture. It must cover the part of the segment that
 * is in the image, and may not be much larger than the segment. Clears what it leaves uncovered. */
bool tiff_frame_accept(const struct tiff_decoding *job, uint64_t width, uint64_t height,
                       struct tiff_error *error);

/* Stores one sample of each of the first `count` pixels of row `y`: the low bits of `values`. */
void tiff_frame_put(const struct tiff_decoding *job, uint32_t y, unsigned sample, const uint32_t *values,
                    uint32_t count);
