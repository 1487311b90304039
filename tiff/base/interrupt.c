#include "tiff/base/interrupt.h"

#include <time.h>

enum { SECOND_NS = 1000000000, POLL_NS = SECOND_NS / 20 };

static _Thread_local const struct tiff_interrupt *current;

const struct tiff_interrupt *tiff_interrupt_set(const struct tiff_interrupt *interrupt)
{
    const struct tiff_interrupt *before = current;
    current = interrupt;
    return before;
}

const struct tiff_interrupt *tiff_interrupt_get(void)
{
    return current;
}

bool tiff_may_continue(struct tiff_error *error)
{
    return !current || !current->is_requested(current->context) || tiff_fail(error, EINTR, "interrupted");
}

static struct timespec next_poll(void)
{
    struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    time.tv_sec += (time.tv_nsec + POLL_NS) / SECOND_NS;
    time.tv_nsec = (time.tv_nsec + POLL_NS) % SECOND_NS;
    return time;
}

bool tiff_lock_interruptible(pthread_mutex_t *lock, struct tiff_error *error)
{
    if (!current) {
        pthread_mutex_lock(lock);
        return true;
    }
    do {
        struct timespec until = next_poll();
        if (pthread_mutex_timedlock(lock, &until) == 0)
            return true;
    } while (tiff_may_continue(error));
    return false;
}

bool tiff_rwlock_interruptible(pthread_rwlock_t *lock, bool exclusive, struct tiff_error *error)
{
    do {
        struct timespec until = next_poll();
        if ((exclusive ? pthread_rwlock_timedwrlock : pthread_rwlock_timedrdlock)(lock, &until) == 0)
            return true;
    } while (tiff_may_continue(error));
    return false;
}

bool tiff_wait_interruptible(pthread_cond_t *condition, pthread_mutex_t *lock, struct tiff_error *error)
{
    struct timespec until = next_poll();
    if (current)
        pthread_cond_timedwait(condition, lock, &until);
    else
        pthread_cond_wait(condition, lock);
    return tiff_may_continue(error);
}
