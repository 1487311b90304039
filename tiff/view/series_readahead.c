#include "tiff/view/series_readahead.h"

#include "tiff/base/checked.h"
#include "tiff/base/memory.h"
#include "tiff/base/pool.h"

enum {
    RUNS = 8,
    REORDERING = 16, /* steps: a Zarr reader has several requests under way */
    KEPT_BEHIND = 2 * REORDERING,
    LEAD = 2 << 20, /* bytes decoded ahead per thread */
    LONGEST_LEAD = 256,
};

struct run {
    struct tiff_steps steps;
    uint64_t first, last, length; /* the steps that were read, and how many of them */
    uint64_t next, end;           /* those that wait for a worker */
    uint64_t used_at;
};

struct tiff_series_readahead {
    pthread_mutex_t lock;
    unsigned users; /* the owner, and each worker */
    struct tiff_series_list *list;
    uint64_t clock;
    struct run runs[RUNS];
};

struct tiff_series_readahead *tiff_series_readahead_new(struct tiff_series_list *list,
                                                        struct tiff_error *error)
{
    struct tiff_series_readahead *ahead = tiff_allocate(1, sizeof *ahead, error);
    if (ahead)
        *ahead = (struct tiff_series_readahead){
            .lock = PTHREAD_MUTEX_INITIALIZER, .users = 1, .list = tiff_series_retain(list)};
    return ahead;
}

static void release_and_unlock(struct tiff_series_readahead *ahead)
{
    bool last = --ahead->users == 0;
    pthread_mutex_unlock(&ahead->lock);
    if (last) {
        tiff_series_release(ahead->list);
        free(ahead);
    }
}

void tiff_series_readahead_free(struct tiff_series_readahead *ahead)
{
    if (!ahead)
        return;
    pthread_mutex_lock(&ahead->lock);
    for (unsigned i = 0; i < RUNS; i++)
        ahead->runs[i].end = 0;
    release_and_unlock(ahead);
}

/* The run whose reader is closest behind the workers. */
static struct run *most_urgent(struct tiff_series_readahead *ahead)
{
    struct run *best = NULL;
    for (struct run *run = ahead->runs; run < ahead->runs + RUNS; run++)
        if (run->next < run->end && (!best || run->next - run->last < best->next - best->last))
            best = run;
    return best;
}

static void decode_ahead(void *context)
{
    struct tiff_series_readahead *ahead = context;
    pthread_mutex_lock(&ahead->lock);
    for (struct run *run = most_urgent(ahead); run; run = most_urgent(ahead)) {
        struct tiff_steps steps = run->steps;
        uint64_t step = run->next++;
        pthread_mutex_unlock(&ahead->lock);
        steps.prefetch(steps.series, steps.level, step);
        pthread_mutex_lock(&ahead->lock);
    }
    release_and_unlock(ahead);
}

/* The run that the step continues, or else a new one in place of the oldest. */
static struct run *find_run(struct tiff_series_readahead *ahead, const struct tiff_steps *steps,
                            uint64_t step)
{
    struct run *oldest = ahead->runs;
    for (struct run *run = ahead->runs; run < ahead->runs + RUNS; run++) {
        if (run->steps.series == steps->series && run->steps.level == steps->level &&
            step + REORDERING >= run->last && step <= run->last + REORDERING)
            return run;
        if (run->used_at < oldest->used_at)
            oldest = run;
    }
    *oldest = (struct run){.steps = *steps, .first = step, .last = step};
    return oldest;
}

/* The lead grows with the run, so that a run which soon ends has wasted little. */
static void extend_lead(struct tiff_series_readahead *ahead, struct run *run)
{
    struct tiff_file *file = ahead->list->file;
    uint64_t threads = tiff_pool_threads(file->pool), size = run->steps.size;
    uint64_t wanted = tiff_max(tiff_min(threads * LEAD / size, LONGEST_LEAD), threads + 1);
    uint64_t lead = tiff_min(tiff_min(wanted, run->length / 2), file->options.cache_size / 4 / size);
    run->next = tiff_max(run->next, run->last + 1);
    run->end = tiff_min(run->last + 1 + lead, run->steps.count);

    /* Workers are woken for a good share of the lead, not for each step. */
    uint64_t waiting = run->end > run->next ? run->end - run->next : 0;
    if (waiting < lead / 4 && run->end < run->steps.count)
        return;
    while (ahead->users - 1 < tiff_min(waiting, threads) &&
           tiff_pool_submit(file->pool, &file->jobs, decode_ahead, ahead))
        ahead->users++;
}

bool tiff_series_readahead_note(struct tiff_series_readahead *ahead, const struct tiff_steps *steps,
                                uint64_t step, uint64_t *finished)
{
    pthread_mutex_lock(&ahead->lock);
    struct run *run = find_run(ahead, steps, step);
    run->used_at = ++ahead->clock;
    run->first = tiff_min(run->first, step);
    run->last = tiff_max(run->last, step);
    uint64_t span = run->last - run->first + 1;
    run->length = tiff_min(run->length + 1, span);
    /* A reader of one channel among several skips most steps, and decoding those would be a waste. */
    bool in_order = run->length > span / 3 * 2, has_finished = in_order && step - run->first >= KEPT_BEHIND;
    if (in_order)
        extend_lead(ahead, run);
    pthread_mutex_unlock(&ahead->lock);
    if (has_finished && finished)
        *finished = step - KEPT_BEHIND;
    return has_finished;
}
