/* A source that is a file or a block device. */
#include <pthread.h>
#include <string.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "tiff/base/checked.h"
#include "tiff/io/file_stamp.h"
#include "tiff/io/source.h"

struct fd_source {
    struct tiff_source source;
    pthread_mutex_t lock; /* so that no check comes between a write and its stamp */
    struct tiff_file_stamp stamp;
};

static bool system_failure(const char *doing, uint64_t offset, struct tiff_error *error)
{
    int code = errno;
    return tiff_fail(error, code, "cannot %s the file at offset %ju: %s%s", doing, (uintmax_t)offset,
                     strerror(code),
                     code == EACCES ? "; on SMB, another program's lock has this effect" : "");
}

static bool read_fd(struct tiff_source *source, uint64_t offset, void *out, size_t size,
                    struct tiff_error *error)
{
    for (size_t done = 0; done < size;) {
        ssize_t got = pread(source->fd, (char *)out + done, size - done, source->fd_offset + offset + done);
        if (got == 0)
            return tiff_fail(error, EIO, "the file has shrunk, and ends before offset %ju; mount it again",
                             (uintmax_t)(offset + done));
        if (got > 0)
            done += got;
        else if (errno != EINTR)
            return system_failure("read", offset + done, error);
    }
    return true;
}

static bool changed_elsewhere(struct tiff_source *source)
{
    struct fd_source *file = (struct fd_source *)source;
    pthread_mutex_lock(&file->lock);
    source->changes += !tiff_file_stamp_verify(&file->stamp, source->fd);
    pthread_mutex_unlock(&file->lock);
    return source->changes > 0;
}

static void begin_own_change(struct tiff_source *source)
{
    pthread_mutex_lock(&((struct fd_source *)source)->lock);
}

/* Records our own change, even a failed one, so that it is not taken for another program's. */
static bool end_own_change(struct tiff_source *source, bool result)
{
    struct fd_source *file = (struct fd_source *)source;
    source->changes += !tiff_file_stamp_after_write(&file->stamp, source->fd);
    pthread_mutex_unlock(&file->lock);
    return result;
}

static bool write_fd(struct tiff_source *source, uint64_t offset, const void *bytes, size_t size,
                     struct tiff_error *error)
{
    begin_own_change(source);
    for (size_t done = 0; done < size;) {
        ssize_t put =
            pwrite(source->fd, (const char *)bytes + done, size - done, source->fd_offset + offset + done);
        if (put == 0)
            errno = ENOSPC;
        if (put > 0)
            done += put;
        else if (errno != EINTR)
            return end_own_change(source, system_failure("write", offset + done, error));
    }
    return end_own_change(source, true);
}

static bool sync_fd(struct tiff_source *source, struct tiff_error *error)
{
    if (fdatasync(source->fd) == 0)
        return true;
    int code = errno;
    return tiff_fail(error, code, "cannot sync the file: %s", strerror(code));
}

static bool truncate_fd(struct tiff_source *source, uint64_t size, struct tiff_error *error)
{
    begin_own_change(source);
    bool done =
        ftruncate(source->fd, source->fd_offset + size) == 0 || system_failure("truncate", size, error);
    return end_own_change(source, done);
}

static void close_fd(struct tiff_source *source)
{
    if (source->fd >= 0)
        close(source->fd);
    free(source);
}

static uint64_t room(struct tiff_source *source)
{
    struct stat status;
    if (fstat(source->fd, &status) != 0 || !S_ISREG(status.st_mode))
        return 0;
    uint64_t result = UINT64_MAX;
    struct statvfs disk;
    if (fstatvfs(source->fd, &disk) == 0 && disk.f_blocks > 0 && disk.f_frsize > 0) {
        uint64_t rest_of_last_block =
            disk.f_frsize - 1 - (status.st_size + disk.f_frsize - 1) % disk.f_frsize;
        result =
            tiff_add(tiff_mul(geteuid() ? disk.f_bavail : disk.f_bfree, disk.f_frsize), rest_of_last_block);
    }
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
        result = tiff_clip(status.st_size, result, limit.rlim_cur);
    return result;
}

static uint64_t next_data(struct tiff_source *source, uint64_t offset)
{
    if (offset >= source->size)
        return offset;
    off_t found = lseek(source->fd, source->fd_offset + offset, SEEK_DATA);
    if (found >= 0)
        return tiff_min(found - source->fd_offset, source->size);
    bool hole_to_the_end = errno == ENXIO;
    bool shrunk = (uint64_t)lseek(source->fd, 0, SEEK_END) < source->fd_offset + source->size;
    return hole_to_the_end && !shrunk ? source->size : offset;
}

struct tiff_source *tiff_source_from_fd(int fd, uint64_t start, struct tiff_error *error)
{
    static const struct tiff_source_ops ops = {.read = read_fd,
                                               .write = write_fd,
                                               .sync = sync_fd,
                                               .truncate = truncate_fd,
                                               .close = close_fd,
                                               .changed_elsewhere = changed_elsewhere,
                                               .room = room,
                                               .next_data = next_data};
    struct tiff_file_stamp stamp;
    if (!tiff_file_stamp_init(&stamp, fd))
        return tiff_fail_null(error, errno, "%s", strerror(errno));
    const struct stat status = stamp.status;
    if (S_ISDIR(status.st_mode))
        return tiff_fail_null(error, EISDIR, "this is a folder, not a TIFF");
    if (!S_ISREG(status.st_mode) && !S_ISBLK(status.st_mode))
        return tiff_fail_null(error, ESPIPE, "this is neither a file nor a block device; copy it to a file");
    off_t end = S_ISREG(status.st_mode) ? status.st_size : lseek(fd, 0, SEEK_END);
    if (end < 0)
        return tiff_fail_null(error, errno, "cannot find its size: %s", strerror(errno));
    if (start > 0 && start >= (uint64_t)end)
        return tiff_fail_null(error, EINVAL, "offset %ju is past the end of the file, which has %ju bytes",
                              (uintmax_t)start, (uintmax_t)end);
    struct fd_source *file = tiff_allocate(1, sizeof *file, error);
    if (!file)
        return NULL;
    *file = (struct fd_source){.source = {.ops = &ops, .size = end - start, .fd = fd, .fd_offset = start},
                               .lock = PTHREAD_MUTEX_INITIALIZER,
                               .stamp = stamp};
    return &file->source;
}

/* The daemon of a mount that has just ended may need a moment to let go. */
bool tiff_lock_file(int fd, struct tiff_error *error)
{
    enum { TRIES = 100, PAUSE_US = 10000 };
    for (int tries = 0; flock(fd, LOCK_EX | LOCK_NB) != 0; tries++) {
        if (errno != EWOULDBLOCK && errno != EACCES) /* SMB reports a conflict as EACCES */
            return tiff_fail(
                error, ENOLCK,
                "cannot lock it against other writers: %s; if this file system has no locks, make "
                "sure that nothing else edits the file, and give -o nolock",
                strerror(errno));
        if (tries == TRIES)
            return tiff_fail(
                error, EBUSY,
                "another program has it locked for writing; end that mount, or mount without rw");
        usleep(PAUSE_US);
    }
    return true;
}
