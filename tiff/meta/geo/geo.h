/* A page's georeferencing as properties: the folder geo/. Thread-safe. */
#pragma once

#include "tiff/meta/properties.h"

extern const struct tiff_block_format tiff_geo_format;

/* Whether the format parses this tag. */
bool tiff_geo_uses_tag(uint16_t code);

struct tiff_geo_pixel_size {
    double x, y;      /* both 0 if the image has no transform */
    const char *unit; /* "meter", "foot" or "degree"; NULL if the keys do not say */
};

bool tiff_geo_pixel_size(struct tiff_image *image, struct tiff_geo_pixel_size *size,
                         struct tiff_error *error);

/* Adds lines for people about the system, the pixel size and the corners, each after `prefix`. None if the
 * image has no georeferencing that can be read. */
bool tiff_geo_describe(struct tiff_image *image, const char *prefix, struct tiff_buffer *out,
                       struct tiff_error *error);

/* Whether the directory has GeoKeys, a transform or control points. */
bool tiff_geo_is_placed(const struct tiff_ifd *ifd);
