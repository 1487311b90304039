#include "fs/cli/input.h"

#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <linux/fs.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "fs/mount/acl.h"
#include "tiff/pixels/cache.h"

enum { COPY_SIZE = 1 << 20 };

static bool system_failure(struct tiff_error *error)
{
    int code = errno;
    return tiff_fail(error, code, "%s", strerror(code));
}

/* Only the owner may use O_NOATIME. O_NONBLOCK keeps a FIFO from blocking before it is refused, but for a
 * file with a lease we must wait until its holder gives it up. */
static int open_without_atime(const char *path, int access)
{
    int flags = access | O_CLOEXEC | O_NOCTTY | O_NONBLOCK | O_NOATIME;
    for (;;) {
        int fd = open(path, flags);
        int obstacle = fd >= 0 ? 0 : errno == EPERM ? O_NOATIME : errno == EWOULDBLOCK ? O_NONBLOCK : 0;
        if (!(flags & obstacle))
            return fd;
        flags &= ~obstacle;
    }
}

static struct tiff_source *source_of(int fd, uint64_t offset, bool locked, struct tiff_error *error)
{
    struct tiff_source *source = tiff_source_from_fd(fd, offset, error);
    if (!source)
        close(fd);
    else if (locked && !tiff_source_lock(source, error))
        tiff_source_close(tiff_steal(&source));
    return source;
}

static struct tiff_source *open_source(const struct options *options, struct tiff_error *error)
{
    bool writable = options->volume.writable && !options->output;
    int fd = open_without_atime(options->file, writable ? O_RDWR : O_RDONLY);
    if (fd >= 0)
        return source_of(fd, options->offset, writable && !options->no_lock, error);
    system_failure(error);
    if (writable && (error->code == EACCES || error->code == EROFS))
        tiff_error_append(error, "; to edit a copy, give -o output=COPY");
    return NULL;
}

static bool copy_bytes(struct tiff_source *from, struct tiff_source *to, struct tiff_error *error)
{
    if (ioctl(to->fd, FICLONE, from->fd) == 0)
        return tiff_source_truncate(to, from->size, error);
    TIFF_AUTO_FREE uint8_t *bytes = tiff_allocate(COPY_SIZE, 1, error);
    if (!bytes)
        return false;
    for (uint64_t at = 0; (at = tiff_source_next_data(from, at)) < from->size; at += COPY_SIZE) {
        size_t size = tiff_clip(at, COPY_SIZE, from->size);
        if (!tiff_source_read(from, at, bytes, size, error) || !tiff_source_write(to, at, bytes, size, error))
            return false;
    }
    return tiff_source_truncate(to, from->size, error);
}

/* So that the copy's name is as durable as its edits. Not every file system can. */
static void sync_folder_of(const char *path)
{
    char own[PATH_MAX];
    snprintf(own, sizeof own, "%s", path);
    int fd = open(dirname(own), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd >= 0) {
        fsync(fd);
        close(fd);
    }
}

/* With an ACL, the mode's group bits are only its mask, so the mode alone could grant the group too much. */
static bool copy_acl(int from, int to, mode_t mode)
{
    TIFF_AUTO_BUFFER acl = {0};
    if (!acl_read(from, &acl) || fsetxattr(to, ACL_ATTRIBUTE, acl.data, acl.size, 0) == 0)
        return !acl.size || fchmod(to, mode) == 0;
    return fchmod(to, S_IRUSR | S_IWUSR) == 0;
}

static bool switch_to_copy(struct input *input, const struct options *options, struct tiff_error *error)
{
    const char *path = options->output;
    struct stat status;
    if (fstat(input->source->fd, &status) != 0)
        return system_failure(error);
    int fd = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, (status.st_mode & 0666) | S_IRUSR | S_IWUSR);
    if (fd < 0)
        return errno == EEXIST
                   ? tiff_fail(error, EEXIST, "it exists already; give a new name, or edit it with -o rw")
                   : system_failure(error);
    input->copy = path;
    if (fstat(fd, &status) != 0 || !copy_acl(input->source->fd, fd, status.st_mode)) {
        system_failure(error);
        close(fd);
        return false;
    }
    struct tiff_source *original = input->source;
    input->source = source_of(fd, 0, !options->no_lock, error);
    bool copied =
        input->source && copy_bytes(original, input->source, error) && tiff_source_sync(input->source, error);
    tiff_source_close(original);
    sync_folder_of(path);
    return copied;
}

/* /tmp comes last, since it is often in memory. With none, drafts stay in memory. */
static int open_spool(void)
{
    const char *folders[] = {secure_getenv("TMPDIR"), "/var/tmp", "/tmp"};
    int fd = -1;
    for (size_t i = 0; fd < 0 && i < TIFF_LENGTH(folders); i++)
        fd = folders[i] ? open(folders[i], O_TMPFILE | O_RDWR | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR) : -1;
    return fd;
}

static bool fail_with_path(const char *path, struct tiff_error *error)
{
    tiff_error_prepend(error, "%s: ", path);
    return false;
}

bool input_open(struct input *input, const struct options *options, struct tiff_error *error)
{
    struct tiff_header header;
    *input = (struct input){.source = open_source(options, error), .spool_fd = -1};
    if (!input->source || !tiff_header_read(input->source, &header, error))
        return fail_with_path(options->file, error);
    if (options->output && !switch_to_copy(input, options, error))
        return fail_with_path(options->output, error);
    struct volume_options wanted = options->volume;
    const char *slash = strrchr(options->file, '/');
    wanted.core.name = slash ? slash + 1 : options->file;
    wanted.spool_fd = input->spool_fd = wanted.writable ? open_spool() : -1;
    wanted.core.cache = input->cache = tiff_cache_new(wanted.core.cache_size, error);
    wanted.core.pool = input->pool = tiff_pool_new(wanted.core.threads, error);
    if (input->cache && input->pool)
        input->volume = volume_open(tiff_steal(&input->source), &wanted, error);
    return input->volume || fail_with_path(options->file, error);
}

void input_close(struct input *input)
{
    volume_release(input->volume);
    tiff_source_close(input->source);
    tiff_pool_free(input->pool);
    tiff_cache_free(input->cache);
    if (input->spool_fd >= 0)
        close(input->spool_fd);
    if (input->copy)
        unlink(input->copy);
}
