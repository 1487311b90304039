/* Where a preview shows what no resampling of its image can give. Thread-safe.
 *
 * Whatever the method, a resampled pixel lies between the least and the greatest of the pixels around it. A
 * sharp filter or a lossy codec passes those ends, but only by a share of the contrast nearby. */
#pragma once

#include "tiff/audit/pixel_grid.h"
#include "tiff/layout/area.h"

struct tiff_comparison {
    const struct tiff_pixel_grid *image, *preview; /* with the same kind of values */
    enum tiff_grid_values values;
    bool is_lossy;      /* either went through a lossy codec */
    bool may_turn;      /* their orientations differ */
    bool may_be_padded; /* the preview's size is a whole number of its tiles */
    /* For TIFF_GRID_SAMPLES. */
    double step, full_range; /* of integers; 0 for reals */
    double no_data;          /* NAN if there is none */
};

struct tiff_difference {
    uint64_t places;       /* 0 if they agree */
    struct tiff_rect area; /* around the largest place, in the image's pixels */
    bool has_other_shape;  /* their aspect ratios differ */
};

bool tiff_grids_compare(const struct tiff_comparison *comparison, struct tiff_difference *difference,
                        struct tiff_error *error);

/* Whether an RGB grid has more colour than JPEG adds to a grey picture. */
bool tiff_grid_is_coloured(const struct tiff_pixel_grid *grid);
