/* Samples that stand for "no data": GDAL_NODATA's value, and NaN. Thread-safe. */
#pragma once

#include "tiff/image/image.h"

enum { TIFF_MAX_SAMPLE_SIZE = 16 };

struct tiff_no_data {
    uint8_t
        fill[TIFF_MAX_SAMPLE_SIZE]; /* of sparse segments: the widened sample nearest to the tag, else 0 */
    bool stated;                    /* the tag has a value that a sample can have */
    bool possible;                  /* ... or the samples are floats */
    /* For tiff_no_data_matches(), as bits. As in GDAL, only the real part of a complex sample counts. */
    uint8_t size;
    uint64_t value, alias, magnitude_mask, infinity;
};

/* For an image that has a layout. Fails only if the source does, and then gives what a missing tag would. */
bool tiff_no_data_read(const struct tiff_image *image, struct tiff_no_data *no_data,
                       struct tiff_error *error);

/* Whether a widened sample is no data. */
bool tiff_no_data_matches(const struct tiff_no_data *no_data, const uint8_t *sample);

/* Whether any of `count` widened samples is, which lie `step` bytes apart. Much faster than asking for each.
 */
bool tiff_no_data_occurs(const struct tiff_no_data *no_data, const uint8_t *samples, size_t step,
                         size_t count);
