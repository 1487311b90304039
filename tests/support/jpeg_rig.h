/* What the JPEG tests share: pixels, other programs' JPEG of them, and what we and libtiff make of a file.
 * All that these calls return lasts until jpeg_rig_teardown(). */
#pragma once

#include "tests/support/builder.h"
#include "tests/support/check.h"
#include "tiff/codec/codec.h"

/* For cmocka's list of tests. */
#define JPEG_TEST(name) cmocka_unit_test_teardown(name, jpeg_rig_teardown)
int jpeg_rig_teardown(void **state);

struct bytes {
    uint8_t *data;
    size_t size;
};

struct bytes bytes_copy(const void *data, size_t size);
struct bytes bytes_join(struct bytes first, struct bytes second);
struct bytes bytes_between(struct bytes whole, size_t start, size_t end);
struct bytes bytes_padded(struct bytes start, size_t size);
/* Where the first such marker starts, from `from` on. */
size_t bytes_find_marker(struct bytes stream, size_t from, uint8_t marker);
/* Where the first scan's data starts. */
size_t bytes_find_data(struct bytes stream);

struct raster {
    uint32_t width, height;
    unsigned samples, bits;
    uint16_t *values;
};

/* Slopes with a little noise; and noise over the whole range. */
struct raster raster_photo(uint32_t width, uint32_t height, unsigned samples, unsigned bits);
struct raster raster_noise(uint32_t width, uint32_t height, unsigned samples, unsigned bits);
/* What lies outside is zeros. */
struct raster raster_crop(struct raster whole, uint32_t x, uint32_t y, uint32_t width, uint32_t height);
struct raster raster_plane(struct raster whole, unsigned sample);
struct bytes raster_bytes(struct raster raster);
void assert_rasters_near(struct raster got, struct raster wanted, unsigned tolerance);
#define assert_rasters_equal(got, wanted) assert_rasters_near(got, wanted, 0)

/* The programs of libjpeg-turbo, and `jpeg` of libjpeg-tools, which also has lossless and 12-bit JPEG.
 * Where one is not installed, the test is skipped. */
struct bytes cjpeg(struct raster raster, const char *options, ...) TIFF_PRINTF(2, 3);
struct raster djpeg(struct bytes stream, const char *options);
struct bytes reference_encode(struct raster raster, const char *options, ...) TIFF_PRINTF(2, 3);
struct raster reference_decode(struct bytes stream, const char *options);
/* cjpeg's option for a scan of each of three components. */
#define SEPARATE_SCANS "-scans <(echo '0; 1; 2;')"

/* Starts a file with the tags of an image like `raster`, but for its segments. Three samples are YCbCr. */
void jpeg_file_start(struct builder *file, uint16_t compression, struct raster raster);
/* Appends strips of `rows` rows, or where `width` is not 0, tiles. */
void jpeg_file_segments(struct builder *file, uint32_t width, uint32_t rows, const struct bytes *segments,
                        size_t count);
/* Frees the builder. */
struct bytes jpeg_file_finish(struct builder *file);
/* All three, for one strip of compression 7. */
struct bytes jpeg_file_of(struct raster raster, struct bytes strip);

struct jpeg_result {
    struct raster raster;        /* what does not decode is zeros */
    struct tiff_error error;     /* the first; its code is 0 if there is none */
    struct tiff_outcome outcome; /* of the first segment that fails or warns; else of the last */
};

struct jpeg_result jpeg_file_try(struct bytes file);
/* Fails the test on any error or warning. */
struct raster jpeg_file_pixels(struct bytes file);
void assert_jpeg_file_fails(struct bytes file, int code, const char *words);

struct libtiff_jpeg {
    uint16_t photometric, across, down; /* YCbCr is made from RGB, and subsampled */
    uint32_t tile_width, rows;
    bool planar;
    int tables_mode; /* a bit for each kind of table in JPEGTables: quantisation, Huffman */
};

struct bytes libtiff_jpeg_write(struct raster raster, struct libtiff_jpeg how);
/* Fails the test where libtiff does not read it. Old-style JPEG is as libtiff shows it. */
struct raster libtiff_jpeg_read(struct bytes file);

/* For the rig's own files: zeroed memory that lasts as said above, and a nameless file's descriptor. */
void *jpeg_rig_allocate(size_t size);
int bytes_to_file(struct bytes bytes);
struct bytes bytes_from_file(int fd);
struct raster raster_blank(uint32_t width, uint32_t height, unsigned samples, unsigned bits);

static inline uint16_t *raster_at(struct raster raster, uint32_t x, uint32_t y)
{
    return raster.values + ((size_t)y * raster.width + x) * raster.samples;
}

static inline size_t raster_count(struct raster raster)
{
    return (size_t)raster.width * raster.height * raster.samples;
}
