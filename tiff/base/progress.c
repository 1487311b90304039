#include "tiff/base/progress.h"

#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct tiff_progress *first;

/* Replaces `old` in the list, which has at most a few items for each thread. */
static void replace(const struct tiff_progress *old, struct tiff_progress *fresh)
{
    pthread_mutex_lock(&lock);
    struct tiff_progress **link = &first;
    while (*link != old)
        link = &(*link)->next;
    *link = old ? old->next : fresh;
    pthread_mutex_unlock(&lock);
}

void tiff_progress_begin(struct tiff_progress *progress)
{
    replace(NULL, progress);
}

void tiff_progress_end(struct tiff_progress *progress)
{
    replace(progress, NULL);
}

bool tiff_progress_line(struct tiff_buffer *out)
{
    pthread_mutex_lock(&lock);
    const struct tiff_progress *shown = first;
    while (shown && shown->total == 1 && shown->next) /* its parts say more */
        shown = shown->next;
    uintmax_t done = shown ? shown->done : 0;
    if (shown && shown->total)
        tiff_buffer_printf(out, "%s: %ju of %ju %s (%d%%)", shown->doing, done, (uintmax_t)shown->total,
                           shown->unit, (int)(100.0 * (double)done / (double)shown->total));
    else if (shown)
        tiff_buffer_printf(out, "%s: %ju %s", shown->doing, done, shown->unit);
    pthread_mutex_unlock(&lock);
    return shown != NULL;
}
