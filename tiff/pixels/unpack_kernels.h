/* The hot loops of unpack.c. They write only the samples asked for, and may read 16 bytes past the last.
 * Each uses SIMD where it can; the _scalar versions never do. Thread-safe. */
#pragma once

#include "tiff/base/bytes.h"

/* A little-endian integer of 1, 2, 4 or 8 bytes. A constant size compiles to a single load. */
static inline uint64_t tiff_load_widened(const uint8_t *in, unsigned size)
{
    return size == 1   ? in[0]
           : size == 2 ? tiff_load(in, 2, false)
           : size == 4 ? tiff_load(in, 4, false)
                       : tiff_load(in, 8, false);
}

/* Copies `count` items of `size` bytes. The strides are in bytes. */
void tiff_copy_strided(uint8_t *out, size_t out_stride, const uint8_t *in, size_t in_stride, size_t size,
                       size_t count);
void tiff_copy_strided_scalar(uint8_t *out, size_t out_stride, const uint8_t *in, size_t in_stride,
                              size_t size, size_t count);

/* Gives a byte to each of `count` unsigned samples of 1, 2 or 4 bits, from the sample `first` of a row on. */
void tiff_spread_bits(uint8_t *out, const uint8_t *row, unsigned depth, size_t first, size_t count);
void tiff_spread_bits_scalar(uint8_t *out, const uint8_t *row, unsigned depth, size_t first, size_t count);

/* The same with two bytes for each, and a depth of 9 to 16. */
void tiff_spread_words(uint8_t *out, const uint8_t *row, unsigned depth, size_t first, size_t count);
void tiff_spread_words_scalar(uint8_t *out, const uint8_t *row, unsigned depth, size_t first, size_t count);
