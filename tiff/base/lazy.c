#include "tiff/base/lazy.h"

void tiff_memo_init(struct tiff_memo *memo)
{
    *memo = (struct tiff_memo){.lock = PTHREAD_MUTEX_INITIALIZER};
}

void *tiff_memo_get(struct tiff_memo *memo, void *(*make)(void *context, struct tiff_error *error),
                    void (*destroy)(void *value), void *context, struct tiff_error *error)
{
    void *value = memo->value;
    if (value)
        return value;
    pthread_mutex_lock(&memo->lock);
    value = memo->value;
    if (!value) {
        value = make(context, error);
        memo->destroy = destroy;
        memo->value = value;
    }
    pthread_mutex_unlock(&memo->lock);
    return value;
}

void tiff_memo_clear(struct tiff_memo *memo)
{
    if (memo->value && memo->destroy)
        memo->destroy(memo->value);
    memo->value = NULL;
}
