/* A process that reads through mmap never calls getattr, so we invalidate its pages after an edit. That
 * would deadlock inside a request handler, so it has a thread of its own. Thread-safe. */
#pragma once

#include <pthread.h>

#include "tiff/base/buffer.h"
#include "tiff/base/pool.h"

struct notifier {
    void (*invalidate)(void *context, uint64_t inode, const char *name);
    void *context;
    struct tiff_pool *thread;
    struct tiff_jobs jobs;
    pthread_mutex_t lock;
    pthread_cond_t finished;
    _Atomic unsigned pending;
    _Atomic bool closed;
    pthread_t closer;
};

bool notifier_init(struct notifier *notifier,
                   void (*invalidate)(void *context, uint64_t inode, const char *name), void *context,
                   struct tiff_error *error);
/* It must be idle. */
void notifier_free(struct notifier *notifier);

/* Takes over `inodes`: pairs of a 64-bit number and a C string, which is a name in that folder, or "" for
 * that file's pages. With `waits`, it waits up to a second for the invalidation. */
void notifier_send(struct notifier *notifier, struct tiff_buffer *inodes, bool waits);

/* For a signal handler. Takes no more work, and returns whether it is idle. If not, the thread that made it
 * gets SIGINT once it is. */
bool notifier_close(struct notifier *notifier);
