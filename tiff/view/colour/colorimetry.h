/* An ICC profile built from WhitePoint, PrimaryChromaticities and TransferFunction. Thread-safe. */
#pragma once

#include "tiff/view/colour/colour.h"

/* Fills the empty buffer `out` with a profile for the picture's pixels. Leaves it empty if the tags say
 * nothing usable about them. */
bool tiff_colorimetry_profile(const struct tiff_colour *colour, struct tiff_buffer *out,
                              struct tiff_error *error);
