#include "tiff/pixels/compare.h"

#include <math.h>

#include "tiff/pixels/decode.h"
#include "tiff/pixels/region.h"

enum { GRID_SIZE = 16 };

static bool read_point(struct tiff_image *image, unsigned sample, uint32_t x, uint32_t y, double *value)
{
    uint8_t bytes[TIFF_MAX_SAMPLE_SIZE];
    if (!tiff_region_read(image, (int)sample, (struct tiff_rect){x, y, 1, 1}, bytes, sizeof bytes, NULL))
        return false;
    *value = tiff_sample_get(&image->layout, bytes);
    return true;
}

/* Sums the differences at a grid of overview pixels. Each covers a block of `full`, and is compared with the
 * pixel at the fraction `phase` across that block. */
static double distance_at_phase(struct tiff_image *overview, struct tiff_image *full, double phase)
{
    const struct tiff_layout *small = &overview->layout, *large = &full->layout;
    double sum = 0;
    for (unsigned i = 0; i < GRID_SIZE * GRID_SIZE; i++) {
        unsigned column = i % GRID_SIZE, row = i / GRID_SIZE, sample = i % small->samples;
        uint32_t x = (column + 0.5) / GRID_SIZE * small->width;
        uint32_t y = (row + 0.5) / GRID_SIZE * small->height;
        double reduced, original;
        if (!read_point(overview, sample, x, y, &reduced) ||
            !read_point(full, sample, (x + phase) * large->width / small->width,
                        (y + phase) * large->height / small->height, &original))
            return INFINITY;
        if (isfinite(reduced - original))
            sum += fabs(reduced - original);
    }
    return sum;
}

/* Nearest-neighbour resamplers take either the first or the middle pixel of each block. */
double tiff_overview_distance(struct tiff_image *overview, struct tiff_image *full)
{
    return fmin(distance_at_phase(overview, full, 0), distance_at_phase(overview, full, 0.5));
}
