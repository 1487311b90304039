/* Staging edits of pixels. Each also updates the image's overviews, clears tile padding and removes stored
 * statistics, and reports what it cannot update. The image has pixels, and comes from tiff_edit_load(). Not
 * thread-safe. */
#pragma once

#include "tiff/io/view.h"
#include "tiff/write/pixels/patch.h"

/* Re-encodes the segments whose samples the patch changes. */
bool tiff_pixels_stage(struct tiff_edit *edit, struct tiff_image *image, const struct tiff_patch *patch,
                       struct tiff_error *error);

/* Whether segment `index` can be replaced at all. */
bool tiff_pixels_check_segment(struct tiff_image *image, uint64_t index, struct tiff_error *error);

/* Replaces its stored bytes. EINVAL unless they decode. The view is thread-safe, and not empty. */
bool tiff_pixels_stage_segment(struct tiff_edit *edit, struct tiff_image *image, uint64_t index,
                               struct tiff_view *bytes, struct tiff_error *error);
