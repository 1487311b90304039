/* Uncompressed segments, read in parts and with no cache: so they can be of any size. Thread-safe. */
#pragma once

#include "tiff/codec/codec.h"
#include "tiff/image/segments.h"
#include "tiff/layout/area.h"
#include "tiff/pixels/unpack.h"

/* Whether the image's segments are read this way. Small tiles are not: each row would cost a read for each
 * tile. */
bool tiff_uncompressed_applies(const struct tiff_image *image);

/* Whether the stored bytes are the widened samples. */
bool tiff_uncompressed_is_verbatim(const struct tiff_layout *layout);

struct tiff_uncompressed {
    struct tiff_image *image;
    uint64_t index;
    struct tiff_shape shape;
    uint64_t offset, available;
};

/* For a segment that is not sparse. Honours `salvage`, and a failure names the segment. */
bool tiff_uncompressed_open(struct tiff_uncompressed *segment, struct tiff_image *image, uint64_t index,
                            struct tiff_error *error);

/* Decoded bytes. The range holds whole samples, where they have a byte order. */
bool tiff_uncompressed_read(const struct tiff_uncompressed *segment, uint64_t offset, uint8_t *out,
                            size_t size, struct tiff_error *error);

/* Where widened pixels go. */
struct tiff_target {
    uint8_t *out;
    size_t pixel_stride, row_stride;
};

/* `rect` counts from the segment's corner, and `sample` is as for tiff_unpack(). */
bool tiff_uncompressed_unpack(const struct tiff_uncompressed *segment, struct tiff_rect rect, int sample,
                              struct tiff_target target, struct tiff_error *error);
