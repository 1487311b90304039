/* The tags that samples are looked up in: ColorMap and GrayResponseCurve. Thread-safe. */
#pragma once

#include "tiff/view/colour/colour.h"

/* Whether the tag is there, and the first sample can be looked up in it. */
bool tiff_colour_has_map(const struct tiff_colour *colour);
bool tiff_colour_has_curve(const struct tiff_colour *colour);

/* The ColorMap or the GrayResponseCurve as 16-bit intensities: three or one for each value that the first
 * sample can have. The caller frees it. */
uint16_t *tiff_colour_table(const struct tiff_colour *colour, struct tiff_error *error);
