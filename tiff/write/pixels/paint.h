/* Saving a picture: the pixels of a PNG that differ from the image's picture become a pixel edit. The image
 * has pixels. Not thread-safe. */
#pragma once

#include "tiff/io/view.h"
#include "tiff/write/edit.h"

/* The first member of a store for the changed pixels, which may be too many for memory. It starts as zeros
 * without end. */
struct tiff_paint_store {
    bool (*write)(struct tiff_paint_store *store, uint64_t offset, const uint8_t *bytes, size_t size,
                  struct tiff_error *error);
    /* Called from many threads at once. */
    bool (*read)(const struct tiff_paint_store *store, uint64_t offset, uint8_t *out, size_t size,
                 struct tiff_error *error);
};

/* ENOTSUP, with the reason, unless the samples can be worked out from the picture. Else gives its sides. */
bool tiff_paint_check(const struct tiff_image *image, uint32_t *width, uint32_t *height,
                      struct tiff_error *error);

/* EINVAL for a PNG that is not whole, or has paint that the image cannot hold. What is rounded is reported.
 */
bool tiff_paint_stage(struct tiff_edit *edit, struct tiff_image *image, struct tiff_view *png,
                      struct tiff_paint_store *store, struct tiff_error *error);
