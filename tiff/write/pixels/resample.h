/* Updates an overview after an edit of its image. Not thread-safe. */
#pragma once

#include "tiff/write/pixels/patch.h"

/* Resamples the `changed` areas of `image`, with `patch` applied, into `overview`, and stages the segments
 * that differ. tiff_overview_obstacle() must have found nothing against the pair. */
enum tiff_patch_result tiff_resample(struct tiff_edit *edit, struct tiff_image *overview,
                                     struct tiff_image *image, const struct tiff_patch *patch,
                                     const tiff_areas *changed, struct tiff_error *error);
