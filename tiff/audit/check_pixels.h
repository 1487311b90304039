/* The deep checks that look at what the pixels show. Thread-safe. Both fail only with ENOMEM or EINTR: damage
 * is another check's finding. */
#pragma once

#include "tiff/audit/findings.h"
#include "tiff/audit/results.h"
#include "tiff/image/image.h"

/* Finds `hidden-pixels` in an image that has pixels. Decodes the tiles at its right and bottom edges. */
bool tiff_check_padding(struct tiff_image *image, struct tiff_findings *findings, struct tiff_error *error);

/* Finds `preview-differs`. Reads each image that has a preview, and each preview. */
bool tiff_check_previews(struct tiff_file *file, struct tiff_findings *findings,
                         tiff_disputed_areas *disputed, struct tiff_error *error);
