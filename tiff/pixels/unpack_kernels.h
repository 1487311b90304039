/* The hot loops of unpack.c. They write only the samples asked for, and may read 16 bytes past the last.
 * Each uses vectors where it can, and has a plain twin that never does. */
#pragma once

#include <stddef.h>
#include <stdint.h>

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
