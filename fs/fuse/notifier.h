/* Tells the kernel of files whose pages are out of date, as a mapping of them would never learn. That may
 * wait for other requests to be answered, so it has a thread of its own. Thread-safe. */
#pragma once

#include <pthread.h>

#include "tiff/base/buffer.h"
#include "tiff/base/pool.h"

struct notifier {
    void (*drop_pages)(void *context, uint64_t inode);
    void *context;
    struct tiff_pool *thread;
    struct tiff_jobs jobs;
    pthread_mutex_t lock;
    pthread_cond_t finished;
    unsigned pending;
};

bool notifier_init(struct notifier *notifier, void (*drop_pages)(void *context, uint64_t inode),
                   void *context, struct tiff_error *error);
/* It must be idle. */
void notifier_free(struct notifier *notifier);

/* Takes over `inodes`, an array of their numbers. Waits until it is done, but only for a moment. */
void notifier_send(struct notifier *notifier, struct tiff_buffer *inodes);

bool notifier_is_idle(struct notifier *notifier);
