/* From stored values to a colour model's units. Thread-safe. */
#pragma once

#include "tiff/view/colour/colour.h"

/* Floating-point, signed and very deep samples have no natural black and white. */
bool tiff_needs_stretching(const struct tiff_layout *layout, unsigned sample);

/* A channel whose range is 0 to the largest integer, or 0 to 1 for floats. */
struct tiff_channel tiff_default_channel(const struct tiff_layout *layout, unsigned sample);

/* Sets the colours' channels for the model that has been chosen. */
void tiff_colour_scale(struct tiff_colour *colour);

/* Makes the range's ends black and white. */
void tiff_colour_stretch(struct tiff_colour *colour, struct tiff_range range);

/* GDAL writes 255 for opaque in integers of 32 bits or more. On the full scale that is transparent, so such
 * alpha is treated as 8-bit if no value exceeds 255. */
bool tiff_colour_has_deep_alpha(const struct tiff_colour *colour);
void tiff_colour_fit_alpha(struct tiff_colour *colour, struct tiff_range range);
