/* The JSON files of an OME-NGFF 0.4 image, in Zarr format 2. Thread-safe. */
#pragma once

#include "tiff/base/buffer.h"
#include "tiff/view/zarr/array.h"

/* What is slow to find out about the series of one list, so that it is found once. */
struct tiff_zarr_fills *tiff_zarr_fills_new(struct tiff_error *error);
void tiff_zarr_fills_free(struct tiff_zarr_fills *fills);

/* .zgroup, .zattrs and .zmetadata of the image. */
void tiff_zarr_add_group(struct tiff_buffer *out);
bool tiff_zarr_add_attributes(struct tiff_buffer *out, const struct tiff_series *series,
                              struct tiff_error *error);
bool tiff_zarr_add_consolidated(struct tiff_buffer *out, const struct tiff_series *series,
                                struct tiff_zarr_fills *fills, struct tiff_error *error);

/* .zarray and .zattrs of a level. */
bool tiff_zarr_add_array(struct tiff_buffer *out, const struct tiff_zarr_array *array,
                         struct tiff_zarr_fills *fills, struct tiff_error *error);
void tiff_zarr_add_array_attributes(struct tiff_buffer *out, const struct tiff_zarr_array *array);
