/* Looks up EPSG codes in PROJ's database. Thread-safe. */
#pragma once

#include <stdint.h>

#include "tiff/base/library.h"

/* The values of GTModelTypeGeoKey. */
enum { TIFF_MODEL_PROJECTED = 1, TIFF_MODEL_GEOGRAPHIC = 2, TIFF_MODEL_GEOCENTRIC = 3 };

/* A coordinate system as GeoKeys state it. A code is 0 where there is no such part. */
struct tiff_crs {
    uint16_t model;
    uint32_t horizontal;
    uint32_t vertical; /* a vertical system, or the 3D form of a geographic one */
};

/* Splits a compound or 3D system into its parts. EINVAL if the code is not that of a coordinate system that
 * GeoKeys can state, and ENOTSUP without PROJ. */
bool tiff_epsg_look_up(uint32_t code, struct tiff_crs *crs, struct tiff_error *error);

/* What the first look-up loads. NULL if PROJ is not built in. */
struct tiff_library *tiff_epsg_library(void);
