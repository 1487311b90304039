/* Tags that summarise an image's samples, and that an edit of those can make false. Not thread-safe. */
#pragma once

#include "tiff/write/pixels/edited.h"

/* Stages the removal of the STATISTICS_ items in GDAL_METADATA, or warns that they stay. */
bool tiff_statistics_remove(struct tiff_edit *edit, struct tiff_dir *dir, struct tiff_error *error);

/* Warns of changed samples outside what MinSampleValue, MaxSampleValue, SMinSampleValue or SMaxSampleValue
 * state. Viewers take these as the range to display, so they are left as they are. */
bool tiff_statistics_check_range(struct tiff_edit *edit, const struct tiff_edited *edited,
                                 struct tiff_error *error);
