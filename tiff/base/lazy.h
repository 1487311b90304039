/* A value that is computed on first use and then cached. Thread-safe. */
#pragma once

#include <pthread.h>

#include "tiff/base/error.h"

struct tiff_lazy {
    pthread_mutex_t lock;
    void *_Atomic value;
    void (*destroy)(void *value);
};

void tiff_lazy_init(struct tiff_lazy *lazy);

/* Calls `make` once, however many threads ask. A failure (NULL) is not cached. */
void *tiff_lazy_get(struct tiff_lazy *lazy, void *(*make)(void *context, struct tiff_error *error),
                    void (*destroy)(void *value), void *context, struct tiff_error *error);

/* The same, for a slow `make`: an interrupt ends the wait for another thread's call. */
void *tiff_lazy_get_interruptible(struct tiff_lazy *lazy,
                                  void *(*make)(void *context, struct tiff_error *error),
                                  void (*destroy)(void *value), void *context, struct tiff_error *error);

/* Destroys the value. Nobody may be using it. */
void tiff_lazy_clear(struct tiff_lazy *lazy);
