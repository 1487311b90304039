/* An image divided into cells, with the least, the greatest and the mean value of each. It is read once, in
 * order, so memory use follows the number of cells and the image's width. Thread-safe for different grids. */
#pragma once

#include "tiff/codec/jpeg/thumbnail.h"
#include "tiff/image/image.h"

enum { TIFF_GRID_MAX_CHANNELS = 256 };

/* Stands for NaN, and is the limit of all values. */
#define TIFF_GRID_EXTREME 1e30F

/* A cell with a masked or transparent pixel may show anything: its ends are infinite. */
struct tiff_cell {
    float least, greatest, mean;
};

enum tiff_grid_values {
    TIFF_GRID_SAMPLES, /* as they are stored */
    TIFF_GRID_COLOURS, /* as image.png shows them: grey or RGB, from 0 to 1 */
};

struct tiff_pixel_grid {
    uint32_t image_width, image_height;
    uint32_t width, height; /* in cells */
    unsigned channels;
    bool is_stretched;       /* its colours come from samples that have no natural black and white */
    struct tiff_cell *cells; /* row after row, with one for each channel */
};

#define TIFF_AUTO_GRID TIFF_CLEANUP(tiff_pixel_grid_free) struct tiff_pixel_grid

void tiff_pixel_grid_free(struct tiff_pixel_grid *grid);

/* For an image that has pixels. The grid has at most `side` cells a side, and at most three million values.
 * Fails where a part does not decode, also under `salvage`. Call tiff_pixel_grid_free() either way. */
bool tiff_pixel_grid_of_image(struct tiff_pixel_grid *grid, struct tiff_image *image,
                              enum tiff_grid_values values, uint32_t side, struct tiff_error *error);
bool tiff_pixel_grid_of_thumbnail(struct tiff_pixel_grid *grid, const struct tiff_jpeg_thumbnail *thumbnail,
                                  struct tiff_error *error);

static inline struct tiff_cell *tiff_pixel_grid_at(const struct tiff_pixel_grid *grid, size_t x, size_t y)
{
    return grid->cells + (y * grid->width + x) * grid->channels;
}
