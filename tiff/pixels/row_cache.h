/* For sequential reads of an image whose segments for one row do not fit in the cache together. Without this,
 * each would be decoded again for every row. Thread-safe. */
#pragma once

#include "tiff/pixels/region.h"

bool tiff_row_cache_is_needed(const struct tiff_image *image, int sample);

/* The image must outlive it. */
struct tiff_row_cache *tiff_row_cache_new(struct tiff_image *image, int sample, struct tiff_error *error);
void tiff_row_cache_free(struct tiff_row_cache *cache);

/* As tiff_region_read(). `in_order`: the rows that follow will be wanted too. */
bool tiff_row_cache_read(struct tiff_row_cache *cache, struct tiff_rect rect, bool in_order, uint8_t *out,
                         size_t out_stride, struct tiff_error *error);
