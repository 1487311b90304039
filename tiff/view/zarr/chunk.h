/* The bytes of one chunk: sample after sample, each row after row, padded with zeros. Thread-safe. */
#pragma once

#include "tiff/io/view.h"
#include "tiff/view/series_readahead.h"
#include "tiff/view/zarr/array.h"

/* `ahead` is shared by all chunks of the series' list, and learns of the first read. */
struct tiff_view *tiff_view_zarr_chunk(const struct tiff_zarr_array *array, uint64_t chunk,
                                       struct tiff_series_readahead *ahead, struct tiff_error *error);
