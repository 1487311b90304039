/* Edits of pixels. Each is one transaction, which takes in the image's reduced copies; those that it cannot
 * are reported as stale. The image has pixels, and the caller has the file to itself. */
#pragma once

#include "tiff/io/view.h"
#include "tiff/write/pixels/patch.h"

/* Encodes again the segments whose samples the patch changes. */
bool tiff_pixels_save(struct tiff_editor *editor, struct tiff_image *image, const struct tiff_patch *patch,
                      struct tiff_error *error);

/* Whether segment `index` can be replaced at all. */
bool tiff_pixels_check_segment(struct tiff_image *image, uint64_t index, struct tiff_error *error);

/* Replaces its stored bytes. EINVAL unless they decode. The view is thread-safe, and not empty. */
bool tiff_pixels_save_segment(struct tiff_editor *editor, struct tiff_image *image, uint64_t index,
                              struct tiff_view *bytes, struct tiff_error *error);
