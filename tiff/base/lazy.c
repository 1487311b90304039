#include "tiff/base/lazy.h"

#include "tiff/base/interrupt.h"

void tiff_lazy_init(struct tiff_lazy *lazy)
{
    *lazy = (struct tiff_lazy){.lock = PTHREAD_MUTEX_INITIALIZER};
}

static void *make_and_unlock(struct tiff_lazy *lazy, void *(*make)(void *context, struct tiff_error *error),
                             void (*destroy)(void *value), void *context, struct tiff_error *error)
{
    void *value = lazy->value;
    if (!value) {
        value = make(context, error);
        lazy->destroy = destroy;
        lazy->value = value;
    }
    pthread_mutex_unlock(&lazy->lock);
    return value;
}

void *tiff_lazy_get(struct tiff_lazy *lazy, void *(*make)(void *context, struct tiff_error *error),
                    void (*destroy)(void *value), void *context, struct tiff_error *error)
{
    void *value = lazy->value;
    if (value)
        return value;
    pthread_mutex_lock(&lazy->lock);
    return make_and_unlock(lazy, make, destroy, context, error);
}

void *tiff_lazy_get_interruptible(struct tiff_lazy *lazy,
                                  void *(*make)(void *context, struct tiff_error *error),
                                  void (*destroy)(void *value), void *context, struct tiff_error *error)
{
    void *value = lazy->value;
    if (value || !tiff_lock_interruptible(&lazy->lock, error))
        return value;
    return make_and_unlock(lazy, make, destroy, context, error);
}

void tiff_lazy_clear(struct tiff_lazy *lazy)
{
    if (lazy->value && lazy->destroy)
        lazy->destroy(lazy->value);
    lazy->value = NULL;
}
