/* A cloud-optimised GeoTIFF promises, in a note after its header, that its directories come first and its
 * tiles in order. GDAL relies on that unless the note's KNOWN_INCOMPATIBLE_EDITION flag is set. */
#pragma once

#include "tiff/base/extents.h"
#include "tiff/file.h"

/* Where the flag is, or 0 if the file has none or it is set already. */
bool tiff_cog_find_flag(const struct tiff_file *file, const struct tiff_coverage *references,
                        uint64_t *offset, struct tiff_error *error);

bool tiff_cog_write_flag(struct tiff_source *source, uint64_t offset, bool set, struct tiff_error *error);
