/* Whole images whose samples are known: libtiff encodes them, and libtiff reads them back. */
#pragma once

#include "tests/support/check.h"
#include "tests/support/sample.h"
#include "tiff/pixels/region.h"

/* What is left 0 takes a default: one unsigned sample of 8 bits, one uncompressed strip, grey or RGB. */
struct raster {
    uint32_t width, height, rows_per_strip, tile_width, tile_length;
    uint16_t samples, bits, format, photometric, compression, predictor, fill_order;
    bool planar;
    uint8_t *pixels; /* as image.npy has them; for free() */
};

/* Fills in the defaults, and paints noise; or for JPEG, gentle slopes. */
struct raster raster_make(struct raster raster, uint64_t seed);
/* The same, with any geometry, depth and lossless coding. */
struct raster raster_random(uint64_t *seed);
/* Another coding and geometry that would suit the samples. */
void raster_choose_storage(struct raster *raster, uint64_t *seed);

unsigned raster_sample_size(const struct raster *raster);
size_t raster_size(const struct raster *raster);
uint8_t *raster_at(const struct raster *raster, uint32_t x, uint32_t y, unsigned sample);

/* Both take one `sample`, or TIFF_ALL_SAMPLES. */
void raster_scribble(struct raster *raster, struct tiff_rect rect, int sample, uint64_t *seed);
void raster_fill(struct raster *raster, struct tiff_rect rect, int sample, uint64_t bits);

/* Appends the segments, and adds the image's tags to the next directory. */
void raster_add(struct builder *builder, const struct raster *raster);

/* Opens a file of that one page. */
void raster_open(struct sample *sample, const struct raster *raster, struct tiff_format format,
                 struct sample_options options);

/* What libtiff, which must not complain, makes of the directory at `path`. For free(). */
uint8_t *raster_read_back(struct sample *sample, const char *path, const struct raster *raster);

/* That libtiff and the tree both give the raster's samples. */
void raster_assert_holds(struct sample *sample, const char *path, const struct raster *raster);

/* The mean difference of 8-bit samples from those that libtiff reads. */
double raster_distance(struct sample *sample, const char *path, const struct raster *raster);

/* Saves the samples as the directory's image.npy, with NumPy's own header. */
bool raster_try_save(struct sample *sample, const char *path, const struct raster *raster,
                     struct tiff_error *error);

/* A copy of the file; and that the file is still that, which frees the copy. */
struct tiff_buffer raster_snapshot(const struct sample *sample);
void raster_assert_unchanged(const struct sample *sample, struct tiff_buffer *snapshot);

struct tiff_dir *raster_dir(struct sample *sample, const char *path);

/* Where a segment is stored. */
struct tiff_extent raster_place(struct sample *sample, const char *path, uint64_t index);
