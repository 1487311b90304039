/* One level of a series as an OME-Zarr array: its dimensions, and where each chunk lies. Nothing here
 * decodes. Thread-safe. */
#pragma once

#include "tiff/dialect/series.h"
#include "tiff/layout/area.h"
#include "tiff/pixels/no_data.h"

enum { TIFF_ZARR_MAX_RANK = 5, TIFF_ZARR_MAX_LEVELS = 64, TIFF_ZARR_CHUNK_BITS = 35 };

struct tiff_zarr_dimension {
    char name; /* one of "tczyx" */
    uint64_t length;
    uint64_t chunk_length, chunks;
};

struct tiff_zarr_array {
    const struct tiff_series *series;
    size_t level;
    struct tiff_zarr_dimension dimensions[TIFF_ZARR_MAX_RANK];
    unsigned rank;
    uint32_t chunk_width, chunk_height;
    uint16_t chunk_samples; /* all of a pixel's, or 1 where each has segments of its own */
    uint64_t chunk_size;    /* in bytes; a chunk at an edge is padded to it */
    uint64_t chunk_count;   /* chunks are numbered along the dimensions, the last of them fastest */
    uint64_t segment_size;  /* decoded, in the first page */
};

/* What a chunk holds. */
struct tiff_zarr_place {
    uint64_t plane;
    int sample; /* of the plane's page, or TIFF_ALL_SAMPLES */
    struct tiff_rect rect;
};

static inline size_t tiff_zarr_levels(const struct tiff_series *series)
{
    return tiff_min(series->levels.count, TIFF_ZARR_MAX_LEVELS);
}

/* The dimension that an axis of a series is folded into. */
char tiff_zarr_dimension_of(char letter);

/* ENOENT if there is no such level, or if it would have 2^TIFF_ZARR_CHUNK_BITS chunks. */
bool tiff_zarr_array(const struct tiff_series *series, size_t level, struct tiff_zarr_array *array,
                     struct tiff_error *error);

struct tiff_zarr_place tiff_zarr_place(const struct tiff_zarr_array *array, uint64_t chunk);

/* A chunk is absent if all its segments are sparse, and stand for the array's fill value. */
bool tiff_zarr_has_chunk(const struct tiff_zarr_array *array, uint64_t chunk, bool *present,
                         struct tiff_error *error);

/* The fill value is `no_data->fill`. It is `needed` if the file states it or a chunk may be absent. This
 * loads every page of the level. */
bool tiff_zarr_find_fill(const struct tiff_zarr_array *array, struct tiff_no_data *no_data, bool *needed,
                         struct tiff_error *error);
