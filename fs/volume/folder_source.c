#include "fs/volume/folder_source.h"

#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

struct folder_source {
    struct tiff_source source;
    struct descriptors *descriptors;
    struct tiff_source *file; /* whose `fd` is -1 while it is closed */
    dev_t device;
    ino_t inode;
    bool editing;
    /* Under the descriptors' lock. */
    unsigned users;
    struct folder_source **slot;
    char real[];
};

static int open_again(struct folder_source *self, int flags, struct tiff_error *error)
{
    struct stat status;
    struct tiff_error cause = {.code = ENOENT};
    int fd = folder_open(self->descriptors->root, self->real, flags, &cause);
    if (fd >= 0 && fstat(fd, &status) == 0 && status.st_dev == self->device && status.st_ino == self->inode)
        return fd;
    if (fd >= 0)
        close(fd);
    if (fd >= 0 || cause.code == ENOENT) {
        self->source.changes += self->source.changes == 0;
        tiff_error_set(error, ESTALE, "another program has replaced or deleted the file; open it again");
    } else {
        tiff_error_set(error, cause.code, "cannot open the file%s: %s", flags == O_RDWR ? " for writing" : "",
                       cause.message);
    }
    return -1;
}

static void close_descriptor(struct folder_source *self)
{
    if (self->slot)
        *self->slot = NULL;
    if (self->file->fd >= 0)
        close(self->file->fd);
    self->slot = NULL;
    self->file->fd = -1;
}

static void take_slot(struct folder_source *self)
{
    struct descriptors *all = self->descriptors;
    for (size_t tries = 0; !self->slot && tries < TIFF_LENGTH(all->open); tries++) {
        struct folder_source **slot = &all->open[all->hand++ % TIFF_LENGTH(all->open)];
        if (*slot && (*slot)->users)
            continue;
        if (*slot)
            close_descriptor(*slot);
        *slot = self;
        self->slot = slot;
    }
}

/* Gives the open file, which stays open until leave(). */
static struct tiff_source *enter(struct tiff_source *source, struct tiff_error *error)
{
    struct folder_source *self = (struct folder_source *)source;
    pthread_mutex_lock(&self->descriptors->lock);
    if (self->file->fd < 0)
        self->file->fd = open_again(self, O_RDONLY, error);
    bool is_open = self->file->fd >= 0;
    if (is_open)
        take_slot(self);
    self->users += is_open;
    pthread_mutex_unlock(&self->descriptors->lock);
    return is_open ? self->file : NULL;
}

static bool leave(struct tiff_source *source, bool result)
{
    struct folder_source *self = (struct folder_source *)source;
    pthread_mutex_lock(&self->descriptors->lock);
    if (--self->users == 0 && !self->slot)
        close_descriptor(self);
    pthread_mutex_unlock(&self->descriptors->lock);
    return result;
}

static bool read_file(struct tiff_source *source, uint64_t offset, void *out, size_t size,
                      struct tiff_error *error)
{
    struct tiff_source *file = enter(source, error);
    return file && leave(source, tiff_source_read(file, offset, out, size, error));
}

/* These two come only between begin_editing() and end_editing(). */
static bool write_file(struct tiff_source *source, uint64_t offset, const void *bytes, size_t size,
                       struct tiff_error *error)
{
    return tiff_source_write(((struct folder_source *)source)->file, offset, bytes, size, error);
}

static bool truncate_file(struct tiff_source *source, uint64_t size, struct tiff_error *error)
{
    return tiff_source_truncate(((struct folder_source *)source)->file, size, error);
}

static bool sync_file(struct tiff_source *source, struct tiff_error *error)
{
    struct tiff_source *file = enter(source, error);
    return file && leave(source, tiff_source_sync(file, error));
}

static bool changed_elsewhere(struct tiff_source *source)
{
    struct tiff_source *file = enter(source, NULL);
    if (!file)
        return true;
    if (leave(source, tiff_source_changed_elsewhere(file)))
        source->changes = file->changes + 1;
    return source->changes > 0;
}

static uint64_t room(struct tiff_source *source)
{
    struct tiff_source *file = enter(source, NULL);
    uint64_t bytes = file ? tiff_source_room(file) : 0;
    return file && leave(source, true) ? bytes : UINT64_MAX;
}

static uint64_t next_data(struct tiff_source *source, uint64_t offset)
{
    struct tiff_source *file = enter(source, NULL);
    uint64_t found = file ? tiff_source_next_data(file, offset) : 0;
    return file && leave(source, true) ? found : offset;
}

/* The writable descriptor takes the number of the other, which readers may be using. */
static bool begin_editing(struct tiff_source *source, struct tiff_error *error)
{
    struct folder_source *self = (struct folder_source *)source;
    if (self->editing || !enter(source, error))
        return self->editing;
    int fd = open_again(self, O_RDWR, error);
    self->editing =
        fd >= 0 && (self->descriptors->no_lock || tiff_lock_file(fd, error)) &&
        (dup3(fd, self->file->fd, O_CLOEXEC) >= 0 || tiff_fail(error, errno, "%s", strerror(errno)));
    if (fd >= 0)
        close(fd);
    return self->editing || leave(source, false);
}

static void end_editing(struct tiff_source *source)
{
    struct folder_source *self = (struct folder_source *)source;
    if (!self->editing)
        return;
    flock(self->file->fd, LOCK_UN);
    self->editing = leave(source, false);
}

static void close_file(struct tiff_source *source)
{
    struct folder_source *self = (struct folder_source *)source;
    pthread_mutex_lock(&self->descriptors->lock);
    close_descriptor(self);
    pthread_mutex_unlock(&self->descriptors->lock);
    tiff_source_close(self->file);
    free(self);
}

struct tiff_source *folder_source_open(struct descriptors *descriptors, const char *real, struct stat *status,
                                       struct tiff_error *error)
{
    static const struct tiff_source_ops ops = {read_file,     write_file,        sync_file, truncate_file,
                                               close_file,    changed_elsewhere, room,      next_data,
                                               begin_editing, end_editing};
    TIFF_AUTO_FREE struct folder_source *self = tiff_allocate(1, sizeof *self + strlen(real) + 1, error);
    int fd = self ? folder_open(descriptors->root, real, O_RDONLY, error) : -1;
    if (fd < 0)
        return NULL;
    struct tiff_source *file = tiff_source_from_fd(fd, 0, error);
    if (!file) {
        close(fd);
        return NULL;
    }
    fstat(fd, status);
    *self = (struct folder_source){.source = {.ops = &ops, .size = file->size, .fd = -1},
                                   .descriptors = descriptors,
                                   .file = file,
                                   .device = status->st_dev,
                                   .inode = status->st_ino};
    memcpy(self->real, real, strlen(real) + 1);
    enter(&self->source, NULL);
    leave(&self->source, true);
    return &((struct folder_source *)tiff_steal(&self))->source;
}
