#include "fs/fuse/notifier.h"

#include <time.h>

#include "tiff/base/bytes.h"
#include "tiff/base/pool.h"

enum { PATIENCE_S = 1 };

struct notice {
    struct notifier *notifier;
    struct tiff_buffer inodes;
};

bool notifier_init(struct notifier *notifier, void (*drop_pages)(void *context, uint64_t inode),
                   void *context, struct tiff_error *error)
{
    *notifier = (struct notifier){.drop_pages = drop_pages,
                                  .context = context,
                                  .thread = tiff_pool_new(1, error),
                                  .lock = PTHREAD_MUTEX_INITIALIZER,
                                  .finished = PTHREAD_COND_INITIALIZER};
    return notifier->thread != NULL;
}

void notifier_free(struct notifier *notifier)
{
    tiff_pool_free(tiff_steal(&notifier->thread));
}

static void deliver(void *context)
{
    TIFF_AUTO_FREE struct notice *notice = context;
    struct notifier *notifier = notice->notifier;
    for (size_t at = 0; at < notice->inodes.size; at += sizeof(uint64_t))
        notifier->drop_pages(notifier->context, tiff_load(notice->inodes.data + at, sizeof(uint64_t), false));
    tiff_buffer_free(&notice->inodes);
    pthread_mutex_lock(&notifier->lock);
    notifier->pending--;
    pthread_cond_broadcast(&notifier->finished);
    pthread_mutex_unlock(&notifier->lock);
}

void notifier_send(struct notifier *notifier, struct tiff_buffer *inodes)
{
    struct notice *notice = inodes->size ? malloc(sizeof *notice) : NULL;
    if (!notice) {
        tiff_buffer_free(inodes);
        return;
    }
    *notice = (struct notice){notifier, *inodes};
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += PATIENCE_S;
    pthread_mutex_lock(&notifier->lock);
    if (tiff_pool_submit(notifier->thread, &notifier->jobs, deliver, notice)) {
        notifier->pending++;
    } else {
        tiff_buffer_free(inodes);
        free(notice);
    }
    while (notifier->pending && pthread_cond_timedwait(&notifier->finished, &notifier->lock, &deadline) == 0)
        continue;
    pthread_mutex_unlock(&notifier->lock);
}

bool notifier_is_idle(struct notifier *notifier)
{
    pthread_mutex_lock(&notifier->lock);
    bool idle = notifier->pending == 0;
    pthread_mutex_unlock(&notifier->lock);
    return idle;
}
