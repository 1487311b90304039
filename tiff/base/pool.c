#include "tiff/base/pool.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>

#include "tiff/base/checked.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/memory.h"

enum { MAX_THREADS = 256, QUEUE_SIZE = 1024 };

struct job {
    void (*work)(void *context);
    void *context;
    struct tiff_jobs *jobs;
};

struct tiff_pool {
    pthread_mutex_t lock;
    pthread_cond_t has_work, finished;
    unsigned wanted, started, running, spawned;
    bool closing;
    struct job queue[QUEUE_SIZE];
    size_t first, waiting;
    pthread_t threads[MAX_THREADS];
};

static unsigned count_cores(void)
{
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? (unsigned)CPU_COUNT(&cores) : 1;
}

struct tiff_pool *tiff_pool_new(unsigned threads, struct tiff_error *error)
{
    struct tiff_pool *pool = tiff_allocate_zeroed(1, sizeof *pool, error);
    if (!pool)
        return NULL;
    pthread_mutex_init(&pool->lock, NULL);
    pthread_cond_init(&pool->has_work, NULL);
    pthread_cond_init(&pool->finished, NULL);
    pool->wanted = tiff_min(threads ? threads : count_cores(), MAX_THREADS);
    return pool;
}

void tiff_pool_free(struct tiff_pool *pool)
{
    if (!pool)
        return;
    pthread_mutex_lock(&pool->lock);
    pool->closing = true;
    pthread_cond_broadcast(&pool->has_work);
    pthread_mutex_unlock(&pool->lock);
    for (unsigned i = 0; i < pool->started; i++)
        pthread_join(pool->threads[i], NULL);
    free(pool);
}

unsigned tiff_pool_threads(const struct tiff_pool *pool)
{
    return pool->wanted;
}

static void *run_worker(void *context)
{
    struct tiff_pool *pool = context;
    pthread_mutex_lock(&pool->lock);
    while (pool->waiting || !pool->closing) {
        if (!pool->waiting) {
            pthread_cond_wait(&pool->has_work, &pool->lock);
            continue;
        }
        struct job job = pool->queue[pool->first];
        pool->first = (pool->first + 1) % QUEUE_SIZE;
        pool->waiting--;
        pool->running++;
        pthread_mutex_unlock(&pool->lock);
        job.work(job.context);
        pthread_mutex_lock(&pool->lock);
        pool->running--;
        job.jobs->pending--;
        pthread_cond_broadcast(&pool->finished);
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

/* Workers block all signals, so that signals reach a thread that handles them. */
static bool start_thread(pthread_t *thread, void *(*run)(void *context), void *context)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    bool started = pthread_create(thread, NULL, run, context) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return started;
}

struct spawned {
    struct tiff_pool *pool;
    struct job job;
};

static void *run_spawned(void *context)
{
    struct spawned self = *(struct spawned *)context;
    free(context);
    self.job.work(self.job.context);
    pthread_mutex_lock(&self.pool->lock);
    self.pool->spawned--;
    self.job.jobs->pending--;
    pthread_cond_broadcast(&self.pool->finished);
    pthread_mutex_unlock(&self.pool->lock);
    return NULL;
}

bool tiff_pool_spawn(struct tiff_pool *pool, struct tiff_jobs *jobs, void (*work)(void *context),
                     void *context)
{
    struct spawned *spawned = malloc(sizeof *spawned);
    if (!spawned)
        return false;
    *spawned = (struct spawned){pool, {work, context, jobs}};
    pthread_t thread;
    pthread_mutex_lock(&pool->lock);
    bool started = pool->spawned < 2 * (pool->wanted + 1) && start_thread(&thread, run_spawned, spawned);
    pool->spawned += started;
    jobs->pending += started;
    pthread_mutex_unlock(&pool->lock);
    if (started)
        pthread_detach(thread);
    else
        free(spawned);
    return started;
}

bool tiff_pool_submit(struct tiff_pool *pool, struct tiff_jobs *jobs, void (*work)(void *context),
                      void *context)
{
    pthread_mutex_lock(&pool->lock);
    if (!pool->closing && pool->started < pool->wanted && pool->running + pool->waiting >= pool->started)
        pool->started += start_thread(&pool->threads[pool->started], run_worker, pool);
    bool taken = !pool->closing && pool->started && pool->waiting < QUEUE_SIZE;
    if (taken)
        pool->queue[(pool->first + pool->waiting++) % QUEUE_SIZE] = (struct job){work, context, jobs};
    jobs->pending += taken;
    pthread_mutex_unlock(&pool->lock);
    if (taken)
        pthread_cond_signal(&pool->has_work);
    return taken;
}

void tiff_pool_wait(struct tiff_pool *pool, const struct tiff_jobs *jobs)
{
    pthread_mutex_lock(&pool->lock);
    while (jobs->pending)
        pthread_cond_wait(&pool->finished, &pool->lock);
    pthread_mutex_unlock(&pool->lock);
}

struct loop {
    struct tiff_pool *pool;
    bool (*work)(uint64_t index, void *context, struct tiff_error *error);
    void *context;
    _Atomic uint64_t next;
    _Atomic uint64_t end; /* the count, or the lowest index that failed */
    struct tiff_error *error;
    const struct tiff_interrupt *interrupt;
    struct tiff_jobs helpers;
};

static void run_loop(struct loop *loop)
{
    struct tiff_error error;
    for (uint64_t index = loop->next++; index < loop->end; index = loop->next++) {
        if (tiff_may_continue(&error) && loop->work(index, loop->context, &error))
            continue;
        pthread_mutex_lock(&loop->pool->lock);
        if (index < loop->end) {
            loop->end = index;
            if (loop->error)
                *loop->error = error;
        }
        pthread_mutex_unlock(&loop->pool->lock);
    }
}

static void help_loop(void *context)
{
    struct loop *loop = context;
    tiff_interrupt_set(loop->interrupt);
    run_loop(loop);
    tiff_interrupt_set(NULL);
}

/* Jobs that have not started are removed from the queue. Waiting for them could deadlock, since every worker
 * may be inside a nested tiff_pool_for_each(). */
static void cancel_helpers(struct tiff_pool *pool, struct loop *loop)
{
    pthread_mutex_lock(&pool->lock);
    size_t kept = 0;
    for (size_t i = 0; i < pool->waiting; i++) {
        struct job job = pool->queue[(pool->first + i) % QUEUE_SIZE];
        if (job.context == loop)
            loop->helpers.pending--;
        else
            pool->queue[(pool->first + kept++) % QUEUE_SIZE] = job;
    }
    pool->waiting = kept;
    pthread_mutex_unlock(&pool->lock);
    tiff_pool_wait(pool, &loop->helpers);
}

bool tiff_pool_for_each(struct tiff_pool *pool, uint64_t count,
                        bool (*work)(uint64_t index, void *context, struct tiff_error *error), void *context,
                        struct tiff_error *error)
{
    struct loop loop = {.pool = pool,
                        .work = work,
                        .context = context,
                        .end = count,
                        .error = error,
                        .interrupt = tiff_interrupt_get()};
    uint64_t threads = tiff_min(count, pool->wanted);
    for (uint64_t i = 1; i < threads; i++)
        tiff_pool_submit(pool, &loop.helpers, help_loop, &loop);
    run_loop(&loop);
    if (threads > 1)
        cancel_helpers(pool, &loop);
    return loop.end == count;
}
