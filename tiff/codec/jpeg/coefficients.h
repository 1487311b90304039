/* The DCT coefficients of a JPEG segment, with those of its padding cleared. Not thread-safe. */
#pragma once

#include "tiff/codec/jpeg/library.h"

/* Starts as {0}. */
struct tiff_jpeg_coefficients {
    struct jpeg_decompress_struct object;
    struct tiff_jpeg_guard guard;
    jvirt_barray_ptr *arrays; /* for jpeg_write_coefficients() */
    bool had_picture;         /* the cleared blocks did more than repeat the edge or one colour */
};

void tiff_jpeg_coefficients_free(struct tiff_jpeg_coefficients *coefficients);

/* Reads a stream that has decoded without a warning, and zeroes the blocks that do not affect its first
 * `width` x `height` pixels. */
bool tiff_jpeg_coefficients_read(struct tiff_jpeg_coefficients *coefficients, struct tiff_jpeg_reader stream,
                                 const struct tiff_jpeg_tables *shared, uint32_t width, uint32_t height,
                                 struct tiff_error *error);
