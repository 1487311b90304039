/* Detects that the planes or the chunks of a series are read in order, and decodes ahead on the pool.
 * It follows several readers at once. Thread-safe. */
#pragma once

#include "tiff/dialect/series.h"

/* The planes or chunks of one level, numbered in the order in which they are usually read. */
struct tiff_steps {
    const struct tiff_series *series;
    size_t level;
    uint64_t count;
    uint64_t size; /* the bytes that one step puts in the cache */
    void (*prefetch)(const struct tiff_series *series, size_t level, uint64_t step);
};

/* Retains the list. */
struct tiff_series_readahead *tiff_series_readahead_new(struct tiff_series_list *list,
                                                        struct tiff_error *error);
void tiff_series_readahead_free(struct tiff_series_readahead *ahead);

/* Notes that a step is being read. Its series is one of the list's. Returns true, with a step in
 * `finished`, if a sequential reader is unlikely to read that one again. `finished` may be NULL. */
bool tiff_series_readahead_note(struct tiff_series_readahead *ahead, const struct tiff_steps *steps,
                                uint64_t step, uint64_t *finished);
