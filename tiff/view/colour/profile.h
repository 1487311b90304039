/* An image's ICC profile: whether it fits the samples, and converting CMYK to sRGB with it. Thread-safe. */
#pragma once

#include "tiff/view/colour/colour.h"

/* Sets `colour->profile` if the directory has a complete profile for the same colour space. */
void tiff_colour_find_profile(struct tiff_colour *colour, const struct tiff_ifd *ifd);

/* Whether the profile still describes the PNG's pixels. */
bool tiff_colour_keeps_profile(const struct tiff_colour *colour);

/* Makes a transform from the CMYK profile to sRGB. It is NULL, which is no failure, where there is no such
 * profile, lcms2 refuses it, or lcms2 is not built in. */
struct tiff_inks;
bool tiff_inks_open(const struct tiff_colour *colour, struct tiff_inks **inks, struct tiff_error *error);
void tiff_inks_close(struct tiff_inks *inks);

/* Takes four 16-bit values per pixel, and gives three. */
void tiff_inks_to_rgb(const struct tiff_inks *inks, const uint16_t *cmyk, uint16_t *rgb, size_t count);
