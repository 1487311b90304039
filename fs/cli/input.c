#include "fs/cli/input.h"

#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <linux/fs.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "fs/cli/sandbox.h"
#include "fs/mount/acl.h"
#include "fs/volume/folder.h"
#include "fs/volume/spool.h"
#include "tiff/meta/geo/epsg.h"
#include "tiff/pixels/cache.h"

enum { COPY_SIZE = 1 << 20 };

static bool system_failure(struct tiff_error *error)
{
    int code = errno;
    return tiff_fail(error, code, "%s", strerror(code));
}

struct tiff_source *source_of_descriptor(int fd, uint64_t offset, bool locked, struct tiff_error *error)
{
    struct tiff_source *source =
        !locked || tiff_lock_file(fd, error) ? tiff_source_from_fd(fd, offset, error) : NULL;
    if (!source)
        close(fd);
    return source;
}

static bool copy_stream(int fd, uint64_t skipped, struct tiff_source *to, struct tiff_error *error)
{
    TIFF_AUTO_FREE uint8_t *bytes = tiff_allocate(COPY_SIZE, 1, error);
    for (ssize_t size;
         bytes && (size = read(fd, bytes, skipped ? tiff_min(skipped, COPY_SIZE) : COPY_SIZE)) != 0;) {
        if (size < 0 ? errno != EINTR && !system_failure(error)
                     : !skipped && !tiff_source_write(to, to->size, bytes, size, error))
            return false;
        skipped -= skipped && size > 0 ? size : 0;
    }
    return bytes != NULL;
}

struct tiff_source *source_of_stream(const char *path, uint64_t offset, struct tiff_error *error)
{
    struct stat status;
    int fd = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (fd < 0 || fstat(fd, &status) != 0)
        return tiff_fail_null(error, errno, "%s", strerror(errno));
    if (S_ISREG(status.st_mode) && status.st_size > 0)
        return source_of_descriptor(fd, tiff_add(offset, lseek(fd, 0, SEEK_CUR)), false, error);
    struct tiff_source *copy = temporary_source(error);
    if (copy && !copy_stream(fd, offset, copy, error))
        tiff_source_close(tiff_steal(&copy));
    close(fd);
    return copy;
}

static struct tiff_source *open_source(const struct options *options, struct tiff_error *error)
{
    if (strcmp(options->file, "-") == 0 &&
        (options->action == ACTION_LIST || options->action == ACTION_PRINT))
        return source_of_stream("-", options->offset, error);
    bool writable = options->volume.writable && !options->output;
    int fd = open_file(options->file, writable ? O_RDWR : O_RDONLY, error);
    if (fd >= 0)
        return source_of_descriptor(fd, options->offset, writable && !options->no_lock, error);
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
    input->source = source_of_descriptor(fd, 0, !options->no_lock, error);
    bool copied =
        input->source && copy_bytes(original, input->source, error) && tiff_source_sync(input->source, error);
    tiff_source_close(original);
    sync_folder_of(path);
    return copied;
}

static bool fail_with_path(const char *path, struct tiff_error *error)
{
    tiff_error_prepend(error, "%s: ", path);
    return false;
}

bool shared_open(struct volume_options *options, struct tiff_error *error)
{
    return (options->core.cache = tiff_cache_new(options->core.cache_size, error)) &&
           (options->core.pool = tiff_pool_new(options->core.threads, error)) &&
           (!options->writable || (options->spool = spool_new(temporary_source(error), error)));
}

void shared_close(struct volume_options *options)
{
    tiff_pool_free(options->core.pool);
    tiff_cache_free(options->core.cache);
    spool_free(options->spool);
}

static bool open_folder(struct input *input, const struct options *options, struct tiff_error *error)
{
    if (options->output || options->has_offset)
        return tiff_fail(error, EINVAL, "%s= needs one file, and this is a folder",
                         options->output ? "output" : "offset");
    input->folder = folder_new(options->file, &input->shared, options->no_lock, error);
    input->volume = input->folder ? volume_retain(input->folder->top) : NULL;
    return input->volume != NULL;
}

bool input_open(struct input *input, const struct options *options, struct tiff_error *error)
{
    struct tiff_header header;
    struct stat status;
    *input = (struct input){.shared = options->volume};
    if (!shared_open(&input->shared, error))
        return false;
    if (stat(options->file, &status) == 0 && S_ISDIR(status.st_mode))
        return open_folder(input, options, error) || fail_with_path(options->file, error);
    input->source = open_source(options, error);
    if (!input->source || !tiff_header_read(input->source, &header, error))
        return fail_with_path(options->file, error);
    if (options->output && !switch_to_copy(input, options, error))
        return fail_with_path(options->output, error);
    struct volume_options wanted = input->shared;
    wanted.core.name = options->file;
    input->volume = volume_open(tiff_steal(&input->source), &wanted, error);
    return input->volume || fail_with_path(options->file, error);
}

void input_close(struct input *input)
{
    volume_release(input->volume);
    folder_free(input->folder);
    tiff_source_close(input->source);
    shared_close(&input->shared);
    if (input->copy)
        unlink(input->copy);
}

/* The folder is named by its descriptor, since the mount may cover its path. */
const char *input_enter_sandbox(const struct input *input)
{
    struct sandbox_paths allowed = {(const char *[]){"."}, input->folder != NULL,
                                    input->folder ? input->folder->root.fd : -1, input->shared.writable};
    return sandbox_enter(input->shared.writable ? tiff_epsg_library() : NULL, allowed);
}
