/* Cancels long operations. The setting is per thread, and tiff_pool_for_each() passes it to its workers.
 * Thread-safe. */
#pragma once

#include <pthread.h>

#include "tiff/base/error.h"

struct tiff_interrupt {
    bool (*is_requested)(void *context); /* called from any thread, and often */
    void *context;
};

/* Sets this thread's interrupt; NULL for none. Returns the previous one. */
const struct tiff_interrupt *tiff_interrupt_set(const struct tiff_interrupt *interrupt);
const struct tiff_interrupt *tiff_interrupt_get(void);

/* Fails with EINTR if an interrupt is requested. That says nothing about the file, so never cache it. */
bool tiff_may_continue(struct tiff_error *error);

/* For locks that are held during long work. On failure the lock is not taken. */
bool tiff_lock_interruptible(pthread_mutex_t *lock, struct tiff_error *error);
bool tiff_rwlock_interruptible(pthread_rwlock_t *lock, bool exclusive, struct tiff_error *error);

/* pthread_cond_wait(), which may also return early. The lock is held again, even on failure. */
bool tiff_wait_interruptible(pthread_cond_t *condition, pthread_mutex_t *lock, struct tiff_error *error);
