/* Carries an edit of an image over to a reduced copy of it. */
#pragma once

#include "tiff/write/pixels/patch.h"

/* Stages the segments of `overview` that differ once it is resampled, over the areas `changed`, from `image`
 * as `patch` leaves that. `overview` is one that tiff_overviews_find() does not call stale. */
enum tiff_patch_result tiff_resample(struct tiff_edit *edit, struct tiff_image *overview,
                                     struct tiff_image *image, const struct tiff_patch *patch,
                                     const tiff_areas *changed, struct tiff_error *error);
