#include "fs/fuse/notifier.h"

#include <signal.h>
#include <string.h>
#include <time.h>

#include "tiff/base/bytes.h"
#include "tiff/base/pool.h"

enum { PATIENCE_S = 1 };

struct notice {
    struct notifier *notifier;
    struct tiff_buffer inodes;
};

bool notifier_init(struct notifier *notifier,
                   void (*invalidate)(void *context, uint64_t inode, const char *name), void *context,
                   struct tiff_error *error)
{
    *notifier = (struct notifier){.invalidate = invalidate,
                                  .context = context,
                                  .closer = pthread_self(),
                                  .thread = tiff_pool_new(1, error),
                                  .lock = PTHREAD_MUTEX_INITIALIZER,
                                  .finished = PTHREAD_COND_INITIALIZER};
    return notifier->thread != NULL;
}

void notifier_free(struct notifier *notifier)
{
    tiff_pool_free(tiff_steal(&notifier->thread));
}

static void finish(struct notifier *notifier)
{
    if (--notifier->pending == 0 && notifier->closed)
        pthread_kill(notifier->closer, SIGINT);
}

static void deliver(void *context)
{
    TIFF_AUTO_FREE struct notice *notice = context;
    struct notifier *notifier = notice->notifier;
    for (size_t at = 0; at < notice->inodes.size;) {
        const char *name = (char *)notice->inodes.data + at + sizeof(uint64_t);
        notifier->invalidate(notifier->context, tiff_load(notice->inodes.data + at, sizeof(uint64_t), false),
                             name);
        at += sizeof(uint64_t) + strlen(name) + 1;
    }
    tiff_buffer_free(&notice->inodes);
    pthread_mutex_lock(&notifier->lock);
    finish(notifier);
    pthread_cond_broadcast(&notifier->finished);
    pthread_mutex_unlock(&notifier->lock);
}

void notifier_send(struct notifier *notifier, struct tiff_buffer *inodes, bool waits)
{
    struct notice *notice = inodes->size && !inodes->failed ? malloc(sizeof *notice) : NULL;
    if (!notice) {
        tiff_buffer_free(inodes);
        return;
    }
    *notice = (struct notice){notifier, *inodes};
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += PATIENCE_S;
    pthread_mutex_lock(&notifier->lock);
    notifier->pending++;
    if (notifier->closed || !tiff_pool_submit(notifier->thread, &notifier->jobs, deliver, notice)) {
        finish(notifier);
        tiff_buffer_free(inodes);
        free(notice);
    }
    while (waits && notifier->pending &&
           pthread_cond_timedwait(&notifier->finished, &notifier->lock, &deadline) == 0)
        continue;
    pthread_mutex_unlock(&notifier->lock);
}

bool notifier_close(struct notifier *notifier)
{
    notifier->closed = true;
    return notifier->pending == 0;
}
