#include "fs/cli/mountpoint.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "tiff/base/memory.h"

static bool is_empty(const char *path)
{
    DIR *folder = opendir(path);
    if (!folder)
        return false;
    const struct dirent *entry;
    do
        entry = readdir(folder);
    while (entry && (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0));
    closedir(folder);
    return !entry;
}

static bool check_existing(const char *path, bool is_default, struct tiff_error *error)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return errno == ENOTCONN
                   ? tiff_fail(error, errno,
                               "%s: a mount there has lost its daemon; end it with fusermount3 -u", path)
                   : tiff_fail(error, errno, "%s: %s", path, strerror(errno));
    if (!S_ISDIR(status.st_mode))
        return tiff_fail(error, ENOTDIR, "%s: this is a file; give a folder to mount on, after FILE", path);
    /* Never hide a folder's contents unless the user named it. */
    if (is_default && !is_empty(path))
        return tiff_fail(error, EEXIST, "%s: this folder is in use; give another to mount on, after FILE",
                         path);
    return true;
}

bool mountpoint_prepare(struct mountpoint *mountpoint, const char *given, const char *file, bool is_folder,
                        struct tiff_error *error)
{
    char stem[NAME_MAX + 1];
    const char *name = basename(file), *dot = strrchr(name, '.'), *path = given ? given : stem;
    snprintf(stem, sizeof stem, "%.*s", (int)(dot && dot > name ? (size_t)(dot - name) : strlen(name)), name);
    if (is_folder) {
        TIFF_AUTO_FREE char *absolute = realpath(file, NULL);
        bool is_named = *name && strcmp(name, ".") != 0 && strcmp(name, "..") != 0;
        snprintf(stem, sizeof stem, "%.240s.tifffs", is_named || !absolute ? name : basename(absolute));
    }
    *mountpoint = (struct mountpoint){.made = mkdir(path, 0777) == 0};
    if (!mountpoint->made && errno != EEXIST)
        return tiff_fail(error, errno, "%s: cannot make the mount point: %s", path, strerror(errno));
    if (!mountpoint->made && !check_existing(path, !given, error))
        return false;
    if (realpath(path, mountpoint->path))
        return true;
    tiff_error_set(error, errno, "%s: %s", path, strerror(errno));
    if (mountpoint->made)
        rmdir(path);
    return false;
}

void mountpoint_tidy(const struct mountpoint *mountpoint)
{
    if (mountpoint->made)
        rmdir(mountpoint->path);
}

dev_t mountpoint_device(const struct mountpoint *mountpoint)
{
    struct statx status;
    if (statx(AT_FDCWD, mountpoint->path, AT_STATX_DONT_SYNC | AT_SYMLINK_NOFOLLOW, 0, &status) != 0)
        return 0;
    return makedev(status.stx_dev_major, status.stx_dev_minor);
}
