/* The hot loops of predictor.c, on lines of little-endian integers of `unit` bytes: 1, 2, 4 or 8. `stride` is
 * the bytes from one integer to its predecessor, and a multiple of `unit`. Thread-safe. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct tiff_lines {
    uint8_t *data; /* with 32 bytes after the last line that may be read */
    size_t size;   /* of each */
    size_t count;
};

/* Adds to each integer its predecessor in the line. The first uses vectors where it can. */
void tiff_accumulate(struct tiff_lines lines, unsigned unit, size_t stride);
void tiff_accumulate_scalar(struct tiff_lines lines, unsigned unit, size_t stride);

/* The reverse. */
void tiff_difference(struct tiff_lines lines, unsigned unit, size_t stride);

/* Between `count` little-endian numbers of `size` bytes, and planes of their bytes, the highest first. */
void tiff_join_byte_planes(uint8_t *numbers, const uint8_t *planes, unsigned size, size_t count);
void tiff_split_byte_planes(uint8_t *planes, const uint8_t *numbers, unsigned size, size_t count);
