/* Reads a PNG of any form, a row at a time, through libpng. Thread-safe. */
#pragma once

#include "tiff/io/view.h"

enum { TIFF_PNG_HEADER_SIZE = 24, TIFF_PNG_CHANNELS = 4 };

/* Pixels of one row. An interlaced PNG gives a row in several parts. */
struct tiff_png_row {
    uint32_t y, x, step, count; /* the columns are x, x + step, and so on */
    bool has_16_bits;           /* else the values have been widened from 8 bits or fewer */
    const uint8_t *pixels;      /* red, green, blue and alpha, each in 16 big-endian bits */
};

typedef bool tiff_png_visitor(const struct tiff_png_row *row, void *context, struct tiff_error *error);

/* ENOTSUP if libpng is not built in. */
bool tiff_png_check_built_in(struct tiff_error *error);

/* Judges a file by its first `size` bytes, however few. EINVAL if it cannot be a PNG of these sides. */
bool tiff_png_check_header(const uint8_t *bytes, size_t size, uint32_t width, uint32_t height,
                           struct tiff_error *error);

/* Visits each pixel once. EINVAL unless the PNG has these sides, and is sound up to its last chunk. Gamma and
 * profiles are not applied. */
bool tiff_png_read(struct tiff_view *file, uint32_t width, uint32_t height, tiff_png_visitor *visit,
                   void *context, struct tiff_error *error);
