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
};

struct tiff_runs {
    struct tiff_run *items;
    size_t count, capacity;
    bool join_neighbours; /* runs that only touch become one too */
};

bool tiff_runs_add(struct tiff_runs *runs, struct tiff_extent extent, struct tiff_error *error);

/* Sorts and merges them. The searches below need this, and each `to` set in rising order. */
void tiff_runs_merge(struct tiff_runs *runs);

/* Where a byte of the source goes; `fallback` if no run has it. */
uint64_t tiff_runs_map(const struct tiff_runs *runs, uint64_t from, uint64_t fallback);

/* The first run that ends after this offset of the new file, or NULL. */
const struct tiff_run *tiff_runs_reaching(const struct tiff_runs *runs, uint64_t to);
