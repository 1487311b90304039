/* OME-XML, as far as it assigns pages to the planes of images. Not thread-safe. */
#pragma once

#include "tiff/dialect/series.h"

bool tiff_ome_build_series(struct tiff_series_list *list, struct tiff_error *error);

/* Leaves out the series' Image element, and renumbers the pages of the others. */
bool tiff_ome_describe_without(struct tiff_series_removal *removal, struct tiff_error *error);
