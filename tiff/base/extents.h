/* Sets of byte ranges, and reference counts for byte ranges. Memory grows with the number of ranges. Not
 * thread-safe. */
#pragma once

#include "tiff/base/checked.h"
#include "tiff/base/sum_tree.h"
#include "tiff/base/vector.h"

typedef TIFF_VECTOR(struct tiff_extent) tiff_extents;

/* Each item is one run of bytes: the key is its offset, and the amount its length. Runs never touch. */
struct tiff_extent_set {
    struct tiff_sum_tree runs;
};

/* After a failure the set may lack bytes, but has none that it should not. */
bool tiff_extent_set_add(struct tiff_extent_set *set, struct tiff_extent extent, struct tiff_error *error);
bool tiff_extent_set_remove(struct tiff_extent_set *set, struct tiff_extent extent, struct tiff_error *error);

bool tiff_extent_set_has(const struct tiff_extent_set *set, uint64_t offset);

/* How many references each byte has: the running total of the steps up to its offset. */
struct tiff_coverage {
    struct tiff_sum_tree steps;
};

/* After a failure the counts are wrong. */
bool tiff_coverage_add(struct tiff_coverage *coverage, struct tiff_extent extent, int references,
                       struct tiff_error *error);

/* Whether every byte of `extent` has exactly this many references. */
bool tiff_coverage_is(const struct tiff_coverage *coverage, struct tiff_extent extent, int references);

/* The first unreferenced run within `extent`. Its length is 0 if there is none. */
struct tiff_extent tiff_coverage_first_gap(const struct tiff_coverage *coverage, struct tiff_extent extent);

static inline uint64_t tiff_extent_end(struct tiff_extent extent)
{
    return tiff_add(extent.offset, extent.length);
}

static inline struct tiff_extent tiff_extent_between(uint64_t start, uint64_t end)
{
    return (struct tiff_extent){start, end > start ? end - start : 0};
}

static inline struct tiff_extent tiff_extent_of_run(const struct tiff_sum_item *run)
{
    return (struct tiff_extent){run->key, (uint64_t)run->amount};
}

/* The shortest extent that covers both. An empty extent is ignored. */
struct tiff_extent tiff_extent_hull(struct tiff_extent a, struct tiff_extent b);
