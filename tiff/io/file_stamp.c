#include "tiff/io/file_stamp.h"

#include <fcntl.h>
#include <linux/limits.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <sys/xattr.h>
#include <time.h>

#include "tiff/base/hash.h"
#include "tiff/base/memory.h"

/* Allows for the server's delay, and for a clock that differs from ours. */
enum { LATE_STAMP_S = 120 };

static uint64_t hash_attributes(int fd)
{
    if (flistxattr(fd, NULL, 0) <= 0)
        return 0;
    TIFF_AUTO_FREE char *names = tiff_allocate(XATTR_LIST_MAX + XATTR_SIZE_MAX, 1, NULL);
    ssize_t size = names ? flistxattr(fd, names, XATTR_LIST_MAX) : 0;
    uint64_t hash = 0;
    for (ssize_t at = 0; at < size; at += (ssize_t)strlen(names + at) + 1) {
        ssize_t length = fgetxattr(fd, names + at, names + XATTR_LIST_MAX, XATTR_SIZE_MAX);
        hash +=
            tiff_hash_bytes(tiff_hash_text(0, names + at), names + XATTR_LIST_MAX, length > 0 ? length : 0);
    }
    return hash;
}

bool tiff_file_stamp_init(struct tiff_file_stamp *stamp, int fd)
{
    bool writable = (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDWR;
    *stamp = (struct tiff_file_stamp){.writable = writable, .attributes = writable ? hash_attributes(fd) : 0};
    return fstat(fd, &stamp->status) == 0;
}

bool tiff_file_stamp_after_write(struct tiff_file_stamp *stamp, int fd)
{
    stamp->written = time(NULL);
    return fstat(fd, &stamp->status) == 0;
}

static bool is_same_time(struct timespec a, struct timespec b)
{
    return a.tv_sec == b.tv_sec && a.tv_nsec == b.tv_nsec;
}

/* On these, a server sets the times, and can do so seconds after write() has returned. */
static bool is_remote(int fd)
{
    enum { LUSTRE_MAGIC = 0x0BD00BD0 };
    static const uint32_t kinds[] = {CIFS_SUPER_MAGIC, SMB2_SUPER_MAGIC, NFS_SUPER_MAGIC, CEPH_SUPER_MAGIC,
                                     V9FS_MAGIC,       FUSE_SUPER_MAGIC, LUSTRE_MAGIC};
    struct statfs system;
    if (fstatfs(fd, &system) != 0)
        return false;
    for (size_t i = 0; i < TIFF_LENGTH(kinds); i++)
        if ((uint32_t)system.f_type == kinds[i])
            return true;
    return false;
}

/* Only ctime reveals a program that restores mtime, or that renames the file to be its backup, as ExifTool
 * does. So a new ctime is harmless only if a changed attribute explains it. */
static bool has_new_attributes(const struct tiff_file_stamp *now, const struct tiff_file_stamp *before)
{
    const struct stat *a = &now->status, *b = &before->status;
    return a->st_mode != b->st_mode || a->st_uid != b->st_uid || a->st_gid != b->st_gid ||
           a->st_nlink > b->st_nlink || now->attributes != before->attributes;
}

bool tiff_file_stamp_verify(struct tiff_file_stamp *stamp, int fd)
{
    const struct tiff_file_stamp before = *stamp;
    const struct stat *now = &stamp->status;
    if (fstat(fd, &stamp->status) != 0 || now->st_size != before.status.st_size)
        return false;
    bool same_mtime = is_same_time(now->st_mtim, before.status.st_mtim);
    if (same_mtime && is_same_time(now->st_ctim, before.status.st_ctim))
        return now->st_nlink > 0 || before.status.st_nlink == 0;
    stamp->attributes = stamp->writable ? hash_attributes(fd) : 0;
    if (now->st_nlink < before.status.st_nlink)
        return false;
    if (same_mtime && has_new_attributes(stamp, &before))
        return true;
    stamp->written = 0;
    return !same_mtime && before.written && llabs(now->st_mtime - before.written) <= LATE_STAMP_S &&
           is_remote(fd);
}
