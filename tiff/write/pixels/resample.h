/* Updates an overview after an edit of its image. Not thread-safe. */
#pragma once

#include "tiff/write/pixels/edited.h"
#include "tiff/write/pixels/resample_method.h"

/* Resamples the changed areas of an image into `overview`, stages the segments that differ, and adds to
 * `altered` where they do. tiff_overview_obstacle() must have found nothing against the pair. */
enum tiff_patch_result tiff_resample(struct tiff_edit *edit, struct tiff_image *overview,
                                     const struct tiff_edited *edited, struct tiff_resample_method method,
                                     tiff_areas *altered, struct tiff_error *error);
