/* Worker threads, started on first use. Thread-safe. */
#pragma once

#include <stdint.h>

#include "tiff/base/error.h"

/* 0 threads: one a core. */
struct tiff_pool *tiff_pool_new(unsigned threads, struct tiff_error *error);
void tiff_pool_free(struct tiff_pool *pool);
unsigned tiff_pool_threads(const struct tiff_pool *pool);

/* Runs `work` in the background. False if it cannot, and then `work` is not called. */
bool tiff_pool_submit(struct tiff_pool *pool, void (*work)(void *context), void *context);

/* Returns once all that was submitted has run. */
void tiff_pool_wait(struct tiff_pool *pool);

/* Calls `work` for each index below `count`, on every core, the caller's included; calls may nest.
 * Stops early on a failure, and gives the error of the lowest index that failed. */
bool tiff_pool_for_each(struct tiff_pool *pool, uint64_t count,
                        bool (*work)(uint64_t index, void *context, struct tiff_error *error), void *context,
                        struct tiff_error *error);
