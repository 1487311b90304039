/* Decoding a small, complete JPEG file that no tags describe. Thread-safe. */
#pragma once

#include "tiff/base/checked.h"
#include "tiff/io/source.h"

struct tiff_jpeg_thumbnail {
    uint32_t width, height;
    unsigned samples; /* grey or RGB, of 8 bits */
    uint8_t *pixels;  /* for free() */
};

enum { TIFF_LARGEST_THUMBNAIL = 32 << 20 }; /* in pixels, and in stored bytes */

/* A file with more than `side` pixels a side is reduced, by a factor of up to 8. EIO for damage. */
bool tiff_jpeg_decode_thumbnail(struct tiff_source *source, struct tiff_extent extent, uint32_t side,
                                struct tiff_jpeg_thumbnail *thumbnail, struct tiff_error *error);
