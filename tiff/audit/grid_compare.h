/* Finds how a preview fits its image best, and the places where it still differs. Thread-safe. */
#pragma once

#include "tiff/audit/grid_cells.h"
#include "tiff/layout/area.h"

struct tiff_difference {
    uint64_t places;       /* 0 if they agree */
    struct tiff_rect area; /* around the largest place, in the image's pixels */
    bool has_other_shape;  /* their aspect ratios differ */
};

bool tiff_grids_compare(const struct tiff_comparison *comparison, struct tiff_difference *difference,
                        struct tiff_error *error);

/* Whether an RGB grid has more colour than JPEG adds to a grey picture. */
bool tiff_grid_is_coloured(const struct tiff_pixel_grid *grid);
