/* A JPEG that a file holds in some encoded form, as a page of a TIFF of its own in memory. Not thread-safe,
 * but the page is. */
#pragma once

#include "tiff/image/image.h"

/* Sets `*page`, to NULL unless these bytes are a JPEG in grey or colour. The page lives until `file` is
 * closed, and the same bytes give the same page. Fails only with ENOMEM. */
bool tiff_embedded_jpeg(struct tiff_file *file, const struct tiff_buffer *jpeg, struct tiff_dir **page,
                        struct tiff_error *error);
