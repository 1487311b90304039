/* Prints all of a directory's tags. Thread-safe. */
#pragma once

#include "tiff/base/buffer.h"
#include "tiff/image/image.h"

/* Adds the text of tags.txt. */
bool tiff_tags_page(const struct tiff_image *image, struct tiff_buffer *out, struct tiff_error *error);

/* Adds the JSON array that info.json has as "tags". */
bool tiff_tags_json(const struct tiff_image *image, struct tiff_buffer *out, struct tiff_error *error);
