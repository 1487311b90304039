/* A latitude or a longitude in degrees, from any of the forms that the GPS tags take. Thread-safe. */
#pragma once

#include "tiff/meta/text_input.h"

/* South and west are negative. EINVAL, with the reason, for anything else. */
bool tiff_coordinate_parse(struct tiff_span text, bool is_latitude, double *degrees,
                           struct tiff_error *error);

/* The same, except that 48,30N is degrees and minutes, as XMP defines it. */
bool tiff_coordinate_parse_xmp(struct tiff_span text, bool is_latitude, double *degrees,
                               struct tiff_error *error);
