/* How much a reduced image looks like a larger one. Thread-safe. */
#pragma once

#include "tiff/image/image.h"

/* Both have pixels of the same kind. Looks at a few hundred of them. Infinite if they do not decode. */
double tiff_overview_distance(struct tiff_image *overview, struct tiff_image *full);
