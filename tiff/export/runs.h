/* Ranges of the source that are copied as they are. What overlaps there is copied once, so values and
 * segments that were shared stay shared, and pointers into the middle of a block stay right. Only the
 * searches are thread-safe. */
#pragma once

#include <stddef.h>

#include "tiff/base/checked.h"
#include "tiff/base/error.h"

struct tiff_run {
    uint64_t from, to; /* its offsets in the source (the sort key) and in the new file */
    uint64_t length;
    uint64_t order; /* its rank in the new file; runs that merge take the lowest */
    bool continues; /* it must directly follow the run that is before it in that order */
    bool joins;     /* it merges with runs that only touch it, too */
};

/* Added to the order of runs that come after all others. */
#define TIFF_RUN_LATE (UINT64_C(1) << 63)

struct tiff_runs {
    struct tiff_run *items;
    size_t count, capacity;
    uint64_t latest[2]; /* the order of the latest early run, and of the latest late one */
};

/* A run that follows the last one both in the source and in `order` just lengthens it. */
bool tiff_runs_add(struct tiff_runs *runs, struct tiff_run run, struct tiff_error *error);

/* Sorts them by `from`, and merges them. */
void tiff_runs_merge(struct tiff_runs *runs);

/* Where a byte of the source goes; `fallback` if no run has it. The runs must be merged. */
uint64_t tiff_runs_map(const struct tiff_runs *runs, uint64_t from, uint64_t fallback);

/* The first run that ends after this offset of the new file, or NULL. They must be sorted by `to`. */
const struct tiff_run *tiff_runs_reaching(const struct tiff_runs *runs, uint64_t to);
