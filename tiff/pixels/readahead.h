/* Detects sequential reads of an image. It then decodes ahead on the pool, and lets the cache evict the
 * segments already read. Thread-safe. */
#pragma once

#include "tiff/pixels/region.h"

/* For a reader of one `sample`, or of TIFF_ALL_SAMPLES. */
struct tiff_readahead *tiff_readahead_new(struct tiff_image *image, int sample, struct tiff_error *error);
void tiff_readahead_free(struct tiff_readahead *ahead);

/* Notes a read of these bytes of the widened samples. True if it continues a run of reads. */
bool tiff_readahead_note(struct tiff_readahead *ahead, uint64_t offset, size_t size);

/* The decoded size of a band: the segments that one row of the image needs. */
uint64_t tiff_band_size(const struct tiff_layout *layout, int sample);
