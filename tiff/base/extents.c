#include "tiff/base/extents.h"

struct tiff_extent tiff_extent_hull(struct tiff_extent a, struct tiff_extent b)
{
    if (a.length == 0 || b.length == 0)
        return a.length == 0 ? b : a;
    return tiff_extent_between(tiff_min(a.offset, b.offset),
                               tiff_max(tiff_extent_end(a), tiff_extent_end(b)));
}

static bool put_run(struct tiff_extent_set *set, struct tiff_extent run, struct tiff_error *error)
{
    return run.length == 0 ||
           tiff_sum_tree_set(&set->runs, (struct tiff_sum_item){.key = run.offset, .amount = run.length},
                             error);
}

/* Removes the runs that overlap or touch `extent`. Returns the extent that covers them and `extent`. */
static struct tiff_extent remove_touching_runs(struct tiff_extent_set *set, struct tiff_extent extent)
{
    struct tiff_extent hull = extent;
    const struct tiff_sum_item *run;
    while ((run = tiff_sum_tree_before(&set->runs, tiff_add(tiff_extent_end(extent), 1))) &&
           tiff_extent_end(tiff_extent_of_run(run)) >= extent.offset) {
        hull = tiff_extent_hull(hull, tiff_extent_of_run(run));
        tiff_sum_tree_erase(&set->runs, run->key, 0);
    }
    return hull;
}

bool tiff_extent_set_add(struct tiff_extent_set *set, struct tiff_extent extent, struct tiff_error *error)
{
    return extent.length == 0 || put_run(set, remove_touching_runs(set, extent), error);
}

bool tiff_extent_set_remove(struct tiff_extent_set *set, struct tiff_extent extent, struct tiff_error *error)
{
    if (extent.length == 0)
        return true;
    const struct tiff_extent hull = remove_touching_runs(set, extent);
    return put_run(set, tiff_extent_between(hull.offset, extent.offset), error) &&
           put_run(set, tiff_extent_between(tiff_extent_end(extent), tiff_extent_end(hull)), error);
}

bool tiff_extent_set_has(const struct tiff_extent_set *set, uint64_t offset)
{
    const struct tiff_sum_item *run = tiff_sum_tree_before(&set->runs, offset + 1);
    return run && tiff_extent_end(tiff_extent_of_run(run)) > offset;
}

bool tiff_coverage_add(struct tiff_coverage *coverage, struct tiff_extent extent, int references,
                       struct tiff_error *error)
{
    const struct tiff_sum_item up = {.key = extent.offset, .amount = references};
    const struct tiff_sum_item down = {.key = tiff_extent_end(extent), .amount = -references};
    return tiff_sum_tree_add(&coverage->steps, up, error) && tiff_sum_tree_add(&coverage->steps, down, error);
}

/* Where the count next changes after `offset`, or `limit` if that comes first. */
static uint64_t next_step(const struct tiff_coverage *coverage, uint64_t offset, uint64_t limit)
{
    const struct tiff_sum_item *step = tiff_sum_tree_from(&coverage->steps, tiff_add(offset, 1), 0);
    return step ? tiff_min(step->key, limit) : limit;
}

bool tiff_coverage_is(const struct tiff_coverage *coverage, struct tiff_extent extent, int references)
{
    const uint64_t end = tiff_extent_end(extent);
    return tiff_sum_tree_total(&coverage->steps, extent.offset) == references &&
           next_step(coverage, extent.offset, end) == end;
}

struct tiff_extent tiff_coverage_first_gap(const struct tiff_coverage *coverage, struct tiff_extent extent)
{
    const uint64_t end = tiff_extent_end(extent);
    uint64_t start = extent.offset;
    if (tiff_sum_tree_total(&coverage->steps, start) > 0) {
        const struct tiff_sum_item *step = tiff_sum_tree_next_zero_total(&coverage->steps, start);
        start = step ? step->key : end;
    }
    return tiff_extent_between(start, next_step(coverage, start, end));
}
