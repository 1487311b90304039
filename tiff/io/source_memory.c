/* A source that lives in memory. */
#include <pthread.h>
#include <string.h>

#include "tiff/io/source.h"

struct memory_source {
    struct tiff_source source;
    pthread_mutex_t lock; /* a write can move the bytes while they are read */
    struct tiff_buffer bytes;
};

static struct tiff_buffer *bytes_of(struct tiff_source *source)
{
    return &((struct memory_source *)source)->bytes;
}

static pthread_mutex_t *lock_of(struct tiff_source *source)
{
    return &((struct memory_source *)source)->lock;
}

static bool read_memory(struct tiff_source *source, uint64_t offset, void *out, size_t size,
                        struct tiff_error *error TIFF_UNUSED)
{
    pthread_mutex_lock(lock_of(source));
    memcpy(out, bytes_of(source)->data + offset, size);
    pthread_mutex_unlock(lock_of(source));
    return true;
}

static bool truncate_memory(struct tiff_source *source, uint64_t size, struct tiff_error *error)
{
    struct tiff_buffer *bytes = bytes_of(source);
    pthread_mutex_lock(lock_of(source));
    bytes->failed = false;
    if (size > bytes->size)
        tiff_buffer_add_zeros(bytes, size - bytes->size);
    else
        bytes->size = size;
    pthread_mutex_unlock(lock_of(source));
    return tiff_buffer_check(bytes, error);
}

static bool write_memory(struct tiff_source *source, uint64_t offset, const void *bytes, size_t size,
                         struct tiff_error *error)
{
    if (offset + size > bytes_of(source)->size && !truncate_memory(source, offset + size, error))
        return false;
    pthread_mutex_lock(lock_of(source));
    memcpy(bytes_of(source)->data + offset, bytes, size);
    pthread_mutex_unlock(lock_of(source));
    return true;
}

static void close_memory(struct tiff_source *source)
{
    tiff_buffer_free(bytes_of(source));
    free(source);
}

struct tiff_source *tiff_source_from_memory(const void *bytes, size_t size, struct tiff_error *error)
{
    static const struct tiff_source_ops ops = {
        .read = read_memory, .write = write_memory, .truncate = truncate_memory, .close = close_memory};
    struct memory_source *memory = tiff_allocate(1, sizeof *memory, error);
    if (!memory)
        return NULL;
    *memory = (struct memory_source){.source = {.ops = &ops, .size = size, .fd = -1},
                                     .lock = PTHREAD_MUTEX_INITIALIZER};
    tiff_buffer_add(&memory->bytes, bytes, size);
    if (tiff_buffer_check(&memory->bytes, error))
        return &memory->source;
    close_memory(&memory->source);
    return NULL;
}

const uint8_t *tiff_source_memory(const struct tiff_source *source)
{
    return ((const struct memory_source *)source)->bytes.data;
}
