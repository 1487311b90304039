#include "tiff/export/runs.h"

#include "tiff/base/memory.h"
#include "tiff/base/sorted.h"

/* Widens `run` to cover `next`, if that starts within it; or, with `touching`, at its end. */
static bool absorb(struct tiff_run *run, struct tiff_run next, bool touching)
{
    if (next.from < run->from ||
        next.from >= run->from + run->length + (touching || run->joins || next.joins))
        return false;
    run->length = tiff_max(run->length, next.from + next.length - run->from);
    run->joins |= next.joins;
    if (next.order < run->order) {
        run->order = next.order;
        run->continues = next.continues;
    }
    return true;
}

/* Runs with no order, which are values, stay apart so that each can be aligned. */
static bool lengthens_last(struct tiff_runs *runs, struct tiff_run run)
{
    uint64_t *latest = &runs->latest[run.order >= TIFF_RUN_LATE];
    struct tiff_run *last = runs->count ? &runs->items[runs->count - 1] : NULL;
    if (last && absorb(last, run, run.order && last->order == *latest))
        return true;
    *latest = run.order;
    return false;
}

bool tiff_runs_add(struct tiff_runs *runs, struct tiff_run run, struct tiff_error *error)
{
    if (!run.length || lengthens_last(runs, run))
        return true;
    if (runs->count == runs->capacity) {
        /* Merging first bounds the memory by the number of distinct ranges, however often each is added. */
        tiff_runs_merge(runs);
        if (!tiff_reserve(&runs->items, &runs->capacity, 2 * runs->count + 1, sizeof run, error))
            return false;
    }
    runs->items[runs->count++] = run;
    return true;
}

static bool is_sorted(const struct tiff_runs *runs)
{
    for (size_t i = 1; i < runs->count; i++)
        if (runs->items[i].from < runs->items[i - 1].from)
            return false;
    return true;
}

void tiff_runs_merge(struct tiff_runs *runs)
{
    size_t kept = 0;
    if (!is_sorted(runs))
        qsort(runs->items, runs->count, sizeof *runs->items, tiff_compare_keys);
    for (size_t i = 0; i < runs->count; i++)
        if (!kept || !absorb(&runs->items[kept - 1], runs->items[i], false))
            runs->items[kept++] = runs->items[i];
    runs->count = kept;
}

static const struct tiff_run *first_ending_after(const struct tiff_runs *runs, uint64_t offset,
                                                 bool in_source)
{
    size_t low = 0, high = runs->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        const struct tiff_run *run = &runs->items[middle];
        if ((in_source ? run->from : run->to) + run->length > offset)
            high = middle;
        else
            low = middle + 1;
    }
    return low < runs->count ? &runs->items[low] : NULL;
}

uint64_t tiff_runs_map(const struct tiff_runs *runs, uint64_t from, uint64_t fallback)
{
    const struct tiff_run *run = first_ending_after(runs, from, true);
    return run && run->from <= from ? run->to + (from - run->from) : fallback;
}

const struct tiff_run *tiff_runs_reaching(const struct tiff_runs *runs, uint64_t to)
{
    return first_ending_after(runs, to, false);
}
