/* What a copy for publishing keeps of each dialect. Thread-safe. */
#pragma once

#include "tiff/dialect/bare_ome.h"
#include "tiff/image/image.h"

/* Sets each page's `use`. ENOTSUP where the photographs cannot be told from the images. */
bool tiff_bare_survey(struct tiff_image *first, struct tiff_bare_pages pages, struct tiff_error *error);

/* Whether the image's own tags say that it is a label, a macro photograph or a thumbnail. */
bool tiff_bare_is_photograph(struct tiff_image *image);

/* Adds a description that has only what marks the dialect and states the layout; often that is nothing. */
bool tiff_bare_describe(struct tiff_image *image, struct tiff_bare_pages pages, struct tiff_buffer *out,
                        struct tiff_error *error);
