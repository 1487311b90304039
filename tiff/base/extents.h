/* Sets of bytes, and counts of references to bytes. Their size follows the number of edges, not of bytes. */
#pragma once

#include "tiff/base/checked.h"
#include "tiff/base/sum_tree.h"
#include "tiff/base/vector.h"

typedef TIFF_VECTOR(struct tiff_extent) tiff_extents;

/* A set. Each line is a run of it: the key is its offset, and the amount its length. Runs never touch. */
struct tiff_extent_set {
    struct tiff_sum_tree runs;
};

/* After a failure the set may lack bytes, but has none that it should not. */
bool tiff_extent_set_add(struct tiff_extent_set *set, struct tiff_extent extent, struct tiff_error *error);
bool tiff_extent_set_remove(struct tiff_extent_set *set, struct tiff_extent extent, struct tiff_error *error);

/* How many references each byte has: the running total of the steps up to its offset. */
struct tiff_coverage {
    struct tiff_sum_tree steps;
};

/* After a failure the counts are wrong. */
bool tiff_coverage_add(struct tiff_coverage *coverage, struct tiff_extent extent, int references,
                       struct tiff_error *error);

/* Whether every byte has exactly this many. */
bool tiff_coverage_is(const struct tiff_coverage *coverage, struct tiff_extent extent, int references);

/* The first run of bytes within `extent` that have none. Its length is 0 if there is no such byte. */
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

/* The shortest extent that holds both. An empty one counts for nothing. */
struct tiff_extent tiff_extent_hull(struct tiff_extent a, struct tiff_extent b);
