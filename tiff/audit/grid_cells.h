/* Which cells of a preview no resampling of its image can give. Thread-safe for different alignments.
 *
 * Whatever the method, a resampled pixel lies between the least and the greatest of the pixels around it. A
 * sharp filter or a lossy codec passes those bounds, but only by a share of the contrast nearby. */
#pragma once

#include "tiff/audit/pixel_grid.h"
#include "tiff/audit/tone_curve.h"

struct tiff_comparison {
    const struct tiff_pixel_grid *image, *preview; /* with the same kind of values */
    enum tiff_grid_values values;
    bool is_lossy;      /* either went through a lossy codec, or a conversion of colours */
    bool may_turn;      /* their orientations differ */
    bool may_be_padded; /* the preview's size is a whole number of its tiles */
    /* For TIFF_GRID_SAMPLES. */
    double step, full_range; /* of integers; 0 for reals */
    double no_data;          /* NAN if there is none */
};

/* Along one axis of the image, the preview's cell `i` starts at the fraction start + i * step. */
struct tiff_grid_axis {
    uint32_t count;
    double start, step;
    double pixel; /* one of the preview's pixels, in cells */
    bool drifts;  /* the preview's size was rounded, so its far end may be off by a pixel */
};

enum { TIFF_MIRROR_ACROSS = 1, TIFF_MIRROR_DOWN = 2, TIFF_TRANSPOSE = 4 };

/* One way to lay the preview over the image. Its arrays follow the preview's cells, turned as the image is.
 */
struct tiff_alignment {
    const struct tiff_comparison *comparison;
    unsigned channels;
    float contrast;
    unsigned orientation; /* a sum of the flags above */
    struct tiff_grid_axis x, y;
    const struct tiff_tone_curve *curves; /* for each channel, or NULL */
    struct tiff_cell *bounds;             /* room for each channel of each cell */
    bool *differs;
};

/* Of the image's samples: six standard deviations, unless their range is less. */
float tiff_measure_contrast(const struct tiff_comparison *comparison);

/* These fail only with EINTR. The first fills in `differs`. The second is for TIFF_GRID_COLOURS. */
bool tiff_mark_differing_cells(const struct tiff_alignment *alignment, struct tiff_error *error);
bool tiff_match_tones(const struct tiff_alignment *alignment, struct tiff_tone_curve curves[3],
                      struct tiff_error *error);
