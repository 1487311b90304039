/* Lets whoever asked for long work end it early. Each thread has its own setting, and the pool's loops pass
 * it on to their workers. */
#pragma once

#include "tiff/base/error.h"

struct tiff_interrupt {
    bool (*is_requested)(void *context); /* called from any thread, and often */
    void *context;
};

/* Makes this thread's work heed `interrupt`, or with NULL nothing. Returns what it heeded before. */
const struct tiff_interrupt *tiff_interrupt_set(const struct tiff_interrupt *interrupt);
const struct tiff_interrupt *tiff_interrupt_get(void);

/* Fails with EINTR if the work is to end. That says nothing about the file, so it must never be cached. */
bool tiff_may_continue(struct tiff_error *error);
