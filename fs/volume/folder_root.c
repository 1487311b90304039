#include "fs/volume/folder_root.h"

#include <fcntl.h>

#include <stdio.h>
#include <string.h>

#include <unistd.h>

#include "tiff/base/buffer.h"

enum { MAX_LINKS = 40 };

static bool system_failure(struct tiff_error *error)
{
    int code = errno;
    return tiff_fail(error, code, "%s", strerror(code));
}

bool folder_root_init(struct folder_root *root, const char *path, bool keeps_open, struct tiff_error *error)
{
    *root = (struct folder_root){.absolute = realpath(path, NULL), .fd = -1};
    if (!root->absolute || (keeps_open && (root->fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC)) < 0))
        return system_failure(error);
    if (strcmp(root->absolute, "/") == 0)
        *root->absolute = 0;
    return true;
}

void folder_root_free(struct folder_root *root)
{
    free(root->absolute);
    if (root->fd >= 0)
        close(root->fd);
}

/* The rest of `path` if it is `top` or lies below it, else NULL. Both are absolute. */
static const char *below(const char *top, const char *path)
{
    size_t length = strlen(top);
    return strncmp(path, top, length) != 0 || (path[length] && path[length] != '/')
               ? NULL
               : path + length + (path[length] == '/');
}

/* The arguments for an ...at() call. */
struct place {
    int fd;
    const char *name;
    char absolute[PATH_MAX];
};

static bool aim(const struct folder_root *root, struct place *place, struct tiff_error *error)
{
    const char *inside = below(root->absolute, place->absolute);
    place->fd = inside && root->fd >= 0 ? root->fd : AT_FDCWD;
    place->name = place->fd == AT_FDCWD ? (*place->absolute ? place->absolute : "/") : *inside ? inside : ".";
    /* Where the mount covers the folder itself, our descriptor still reaches what is under it. */
    return !root->mountpoint || !below(root->mountpoint, place->absolute) ||
           (inside && below(root->mountpoint, root->absolute)) ||
           tiff_fail(error, ENOENT, "this is the mount point");
}

static bool aim_at(const struct folder_root *root, const char *real, struct place *place,
                   struct tiff_error *error)
{
    return snprintf(place->absolute, PATH_MAX, "%s%s%s", root->absolute, *real ? "/" : "", real) < PATH_MAX
               ? aim(root, place, error)
               : tiff_fail(error, ENAMETOOLONG, "the path is too long");
}

/* Moves `place` along `size` bytes of a path, through any links. */
static bool follow(const struct folder_root *root, struct place *place, const char *path, size_t size,
                   unsigned *links, struct tiff_error *error)
{
    for (size_t length, at = 0; at < size; at += length + 1) {
        const char *name = path + at;
        size_t end = strlen(place->absolute);
        length = strcspn(name, "/");
        if (length == 2 && strncmp(name, "..", 2) == 0 && end > 0)
            *strrchr(place->absolute, '/') = 0;
        if (strncmp(name, "..", length) == 0)
            continue;
        if (snprintf(place->absolute + end, PATH_MAX - end, "/%.*s", (int)length, name) >=
            (int)(PATH_MAX - end))
            return tiff_fail(error, ENAMETOOLONG, "the path is too long");
        char target[PATH_MAX];
        if (!aim(root, place, error))
            return false;
        ssize_t target_size = readlinkat(place->fd, place->name, target, sizeof target - 1);
        if (target_size < 0 && errno == EINVAL)
            continue;
        if (target_size < 0)
            return *links && errno == ENOENT ? tiff_fail(error, ENOLINK, "this link leads nowhere")
                                             : system_failure(error);
        if (++*links > MAX_LINKS)
            return tiff_fail(error, ELOOP, "this link leads round a loop");
        target[target_size] = 0;
        place->absolute[*target == '/' ? 0 : end] = 0;
        if (!follow(root, place, target, target_size, links, error))
            return false;
    }
    return true;
}

bool folder_locate(const struct folder_root *root, const char *path, char real[PATH_MAX], struct stat *status,
                   struct tiff_error *error)
{
    struct place place;
    TIFF_AUTO_BUFFER passed = {0}; /* the folders that held a link, each with its NUL */
    if (!aim_at(root, "", &place, error))
        return false;
    for (size_t length; *path; path += length + (path[length] == '/')) {
        unsigned links = 0;
        size_t known = passed.size;
        length = strcspn(path, "/");
        tiff_buffer_add(&passed, place.absolute, strlen(place.absolute) + 1);
        if (!tiff_buffer_check(&passed, error) || !follow(root, &place, path, length, &links, error))
            return false;
        if (!below(root->absolute, place.absolute))
            return tiff_fail(error, EXDEV, "this link leads out of the folder, so it is not followed");
        passed.size = links ? passed.size : known;
        for (size_t at = 0; links && at < passed.size; at += strlen((char *)passed.data + at) + 1)
            if (below(place.absolute, (char *)passed.data + at))
                return tiff_fail(error, ELOOP, "this link leads round a loop");
    }
    snprintf(real, PATH_MAX, "%s", below(root->absolute, place.absolute));
    return folder_stat(root, real, status, error);
}

bool folder_stat(const struct folder_root *root, const char *real, struct stat *status,
                 struct tiff_error *error)
{
    struct place place;
    return aim_at(root, real, &place, error) &&
           (fstatat(place.fd, place.name, status, AT_SYMLINK_NOFOLLOW) == 0 || system_failure(error));
}

/* Only the owner may use O_NOATIME. O_NONBLOCK fails on a file with a lease, whose holder we must wait for.
 */
static int open_gently(int folder, const char *name, int flags, struct tiff_error *error)
{
    for (flags |= O_CLOEXEC | O_NOCTTY | O_NONBLOCK | O_NOATIME;;) {
        int fd = openat(folder, name, flags);
        int obstacle = fd >= 0 ? 0 : errno == EPERM ? O_NOATIME : errno == EWOULDBLOCK ? O_NONBLOCK : 0;
        if (!(flags & obstacle))
            return fd >= 0 || system_failure(error) ? fd : -1;
        flags &= ~obstacle;
    }
}

int folder_open(const struct folder_root *root, const char *real, int flags, struct tiff_error *error)
{
    struct place place;
    return aim_at(root, real, &place, error) ? open_gently(place.fd, place.name, flags | O_NOFOLLOW, error)
                                             : -1;
}

int open_file(const char *path, int flags, struct tiff_error *error)
{
    return open_gently(AT_FDCWD, path, flags, error);
}
