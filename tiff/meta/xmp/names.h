/* Which names a new property may have. Thread-safe. */
#pragma once

#include "tiff/meta/properties.h"

/* The strings are the packet's or constants, except for `local`. */
struct xmp_name {
    const char *prefix, *uri;
    char local[TIFF_PROPERTY_NAME_SIZE];
};

/* The name that is meant, as it is listed. Fails as a format's `resolve` does. */
bool xmp_name_resolve(const struct tiff_properties *properties, uint32_t parent, const char *name,
                      char out[TIFF_PROPERTY_NAME_SIZE], struct tiff_error *error);

/* The same in parts. */
bool xmp_name_for_new(const struct tiff_properties *properties, uint32_t parent, const char *name,
                      struct xmp_name *out, struct tiff_error *error);
