#include "fs/volume/buffered_source.h"

#include <pthread.h>
#include <string.h>
#include <unistd.h>

#include "tiff/base/checked.h"

enum { PAGE = 4096 };

struct buffered {
    struct tiff_source source, *file;
    pthread_mutex_t lock;
    struct tiff_extent held;
    uint8_t bytes[2 * PAGE];
};

static bool read_buffered(struct tiff_source *source, uint64_t offset, void *out, size_t size,
                          struct tiff_error *error)
{
    struct buffered *self = (struct buffered *)source;
    if (size > PAGE || pthread_mutex_trylock(&self->lock) != 0)
        return tiff_source_read(self->file, offset, out, size, error);
    bool is_held =
        offset >= self->held.offset && tiff_fits(offset - self->held.offset, size, self->held.length);
    if (!is_held) {
        uint64_t start = offset - offset % PAGE, length = tiff_clip(start, sizeof self->bytes, source->size);
        is_held = tiff_source_read(self->file, start, self->bytes, length, NULL);
        self->held = (struct tiff_extent){start, is_held ? length : 0};
    }
    if (is_held)
        memcpy(out, self->bytes + (offset - self->held.offset), size);
    pthread_mutex_unlock(&self->lock);
    return is_held || tiff_source_read(self->file, offset, out, size, error);
}

static uint64_t next_data(struct tiff_source *source, uint64_t offset)
{
    return tiff_source_next_data(((struct buffered *)source)->file, offset);
}

static void close_buffered(struct tiff_source *source)
{
    tiff_source_close(((struct buffered *)source)->file);
    free(source);
}

struct tiff_source *buffered_source(int fd, struct tiff_error *error)
{
    static const struct tiff_source_ops ops = {
        .read = read_buffered, .close = close_buffered, .next_data = next_data};
    TIFF_AUTO_FREE struct buffered *self = tiff_allocate(1, sizeof *self, error);
    struct tiff_source *file = self ? tiff_source_from_fd(fd, 0, error) : NULL;
    if (!file) {
        close(fd);
        return NULL;
    }
    *self = (struct buffered){.source = {.ops = &ops, .size = file->size, .fd = -1},
                              .file = file,
                              .lock = PTHREAD_MUTEX_INITIALIZER};
    return &((struct buffered *)tiff_steal(&self))->source;
}
