/* Worker threads, started on first use. Thread-safe. */
#pragma once

#include <stdint.h>

#include "tiff/base/error.h"

/* 0 threads: one for each core. */
struct tiff_pool *tiff_pool_new(unsigned threads, struct tiff_error *error);
void tiff_pool_free(struct tiff_pool *pool);
unsigned tiff_pool_threads(const struct tiff_pool *pool);

/* Jobs that are waited for together. Starts as {0}; only the pool touches it. */
struct tiff_jobs {
    unsigned pending;
};

/* Runs `work` in the background. False if it cannot, and then `work` is not called. */
bool tiff_pool_submit(struct tiff_pool *pool, struct tiff_jobs *jobs, void (*work)(void *context),
                      void *context);

/* The same, but on a new thread, so that a worker may wait for it. Only a few such threads run at once. */
bool tiff_pool_spawn(struct tiff_pool *pool, struct tiff_jobs *jobs, void (*work)(void *context),
                     void *context);

/* Returns once those jobs have run, whatever others there are. */
void tiff_pool_wait(struct tiff_pool *pool, const struct tiff_jobs *jobs);

/* Calls `work` for each index below `count`, on every core, the caller's included; calls may nest.
 * Stops early on a failure or an interrupt, and gives the error of the lowest index that failed. */
bool tiff_pool_for_each(struct tiff_pool *pool, uint64_t count,
                        bool (*work)(uint64_t index, void *context, struct tiff_error *error), void *context,
                        struct tiff_error *error);
