/* From the kernel's requests to the mount's calls, and back. */
#include "fs/fuse/requests.h"

#include <stdio.h>
#include <string.h>

#include "fs/mount/acl.h"
#include "tiff/base/interrupt.h"

enum { SHORT_WORK_MS = 400 };

static struct channel *channel_of(fuse_req_t request)
{
    return fuse_req_userdata(request);
}

static struct mount *mount_of(fuse_req_t request)
{
    return channel_of(request)->mount;
}

/* The kernel's numbers for inodes and handles are their addresses. */
static struct inode *inode_of(fuse_req_t request, fuse_ino_t number)
{
    return number == FUSE_ROOT_ID ? &mount_of(request)->inodes.root : (struct inode *)(uintptr_t)number;
}

static struct handle *handle_of(const struct fuse_file_info *file)
{
    return file ? (struct handle *)(uintptr_t)file->fh : NULL;
}

static struct stat new_status(fuse_req_t request, mode_t mode)
{
    return (struct stat){
        .st_mode = mode, .st_uid = fuse_req_ctx(request)->uid, .st_gid = fuse_req_ctx(request)->gid};
}

struct heeded {
    struct tiff_interrupt interrupt;
    fuse_req_t request;
    int64_t start;
};

static int64_t milliseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* The kernel also reports signals that the caller merely handles, so short work is always finished. */
static bool is_interrupted(void *context)
{
    const struct heeded *heeded = context;
    return milliseconds() - heeded->start >= SHORT_WORK_MS && fuse_req_interrupted(heeded->request);
}

static void heed(struct heeded *heeded)
{
    heeded->interrupt = (struct tiff_interrupt){is_interrupted, heeded};
    heeded->start = milliseconds();
    tiff_interrupt_set(&heeded->interrupt);
}

/* This must come before the reply, which frees the request. */
static int stop_heeding(int result)
{
    tiff_interrupt_set(NULL);
    return result;
}

/* Makes a call to the mount, which a signal to the request's process can end with EINTR. */
#define INTERRUPTIBLE(call) (heed(&(struct heeded){.request = request}), stop_heeding(call))

static void update_mappings(fuse_req_t request)
{
    struct tiff_buffer inodes = {0};
    mount_take_outdated(mount_of(request), &inodes);
    notifier_send(&channel_of(request)->notifier, &inodes, true);
}

/* For a call that may have made an edit. */
static void reply_edited(fuse_req_t request, int result)
{
    update_mappings(request);
    fuse_reply_err(request, result);
}

static void on_init(void *context, struct fuse_conn_info *connection)
{
    struct channel *channel = context;
    channel->can_splice = connection->capable & FUSE_CAP_SPLICE_WRITE;
    connection->want |= connection->capable & (FUSE_CAP_SPLICE_WRITE | FUSE_CAP_ATOMIC_O_TRUNC);
#ifdef FUSE_CAP_DIRECT_IO_ALLOW_MMAP
    channel->handshake.offered = connection->capable & FUSE_CAP_DIRECT_IO_ALLOW_MMAP;
    connection->want |= connection->capable & FUSE_CAP_DIRECT_IO_ALLOW_MMAP;
#endif
    if (channel->mount->has_acl)
        connection->want |= connection->capable & FUSE_CAP_POSIX_ACL;
    connection->want &= ~(FUSE_CAP_SPLICE_READ | FUSE_CAP_HANDLE_KILLPRIV | FUSE_CAP_ASYNC_DIO);
    /* Where edits can happen, nothing is cached for any time, and a new mtime drops a file's pages. */
    connection->want &= channel->mount->writable ? ~(FUSE_CAP_READDIRPLUS | FUSE_CAP_READDIRPLUS_AUTO)
                                                 : ~FUSE_CAP_AUTO_INVAL_DATA;
}

static struct fuse_entry_param entry_param(const struct mount_entry *entry)
{
    double timeout = entry->lifetime;
    return (struct fuse_entry_param){.ino = (uintptr_t)entry->inode,
                                     .attr = entry->status,
                                     .attr_timeout = timeout,
                                     .entry_timeout = timeout};
}

static void reply_entry(fuse_req_t request, int result, const struct mount_entry *entry)
{
    struct mount *mount = mount_of(request);
    if (result) {
        fuse_reply_err(request, result);
        return;
    }
    struct fuse_entry_param param = entry_param(entry);
    if (fuse_reply_entry(request, &param) == -ENOENT)
        inode_release(&mount->inodes, entry->inode, 1);
}

static void on_lookup(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    struct channel *channel = channel_of(request);
    struct mount_entry entry;
    struct tiff_buffer idle = {0};
    reply_entry(request, INTERRUPTIBLE(mount_lookup(channel->mount, inode_of(request, parent), name, &entry)),
                &entry);
    mount_take_idle(channel->mount, &idle);
    notifier_send(&channel->notifier, &idle, false);
}

static void on_forget(fuse_req_t request, fuse_ino_t number, uint64_t lookups)
{
    inode_release(&mount_of(request)->inodes, inode_of(request, number), lookups);
    fuse_reply_none(request);
}

static void on_getattr(fuse_req_t request, fuse_ino_t number, struct fuse_file_info *file)
{
    struct mount_entry entry;
    int result =
        INTERRUPTIBLE(mount_stat(mount_of(request), inode_of(request, number), handle_of(file), &entry));
    if (result)
        fuse_reply_err(request, result);
    else
        fuse_reply_attr(request, &entry.status, entry.lifetime);
}

struct status_change {
    const struct stat *wanted;
    int fields;
};

static void change_status(struct stat *status, const void *context)
{
    const struct status_change *change = context;
    if (change->fields & FUSE_SET_ATTR_MODE)
        status->st_mode = (status->st_mode & S_IFMT) | (change->wanted->st_mode & 0777);
    if (change->fields & FUSE_SET_ATTR_UID)
        status->st_uid = change->wanted->st_uid;
    if (change->fields & FUSE_SET_ATTR_GID)
        status->st_gid = change->wanted->st_gid;
    if (change->fields & FUSE_SET_ATTR_ATIME)
        status->st_atim = change->wanted->st_atim;
    if (change->fields & FUSE_SET_ATTR_MTIME)
        status->st_mtim = change->wanted->st_mtim;
}

static void on_setattr(fuse_req_t request, fuse_ino_t number, struct stat *wanted, int fields,
                       struct fuse_file_info *file)
{
    struct inode *inode = inode_of(request, number);
    int result =
        fields & FUSE_SET_ATTR_SIZE
            ? INTERRUPTIBLE(mount_truncate(mount_of(request), inode, handle_of(file), wanted->st_size))
            : 0;
    if (result) {
        fuse_reply_err(request, result);
        return;
    }
    if (!file)
        update_mappings(request);
    mount_change_status(mount_of(request), inode, change_status, &(struct status_change){wanted, fields});
    on_getattr(request, number, file);
}

static void on_readlink(fuse_req_t request, fuse_ino_t number)
{
    TIFF_AUTO_BUFFER text = {0};
    int result = mount_read_link(mount_of(request), inode_of(request, number), &text);
    if (result)
        fuse_reply_err(request, result);
    else
        fuse_reply_readlink(request, tiff_buffer_text(&text));
}

static void on_symlink(fuse_req_t request, const char *text, fuse_ino_t parent, const char *name)
{
    struct mount_entry entry;
    struct stat status = new_status(request, S_IFLNK | 0777);
    reply_entry(request,
                mount_make_link(mount_of(request), inode_of(request, parent), name, text, &status, &entry),
                &entry);
}

static void on_link(fuse_req_t request, fuse_ino_t number TIFF_UNUSED, fuse_ino_t parent TIFF_UNUSED,
                    const char *name TIFF_UNUSED)
{
    fuse_reply_err(request, EPERM); /* as on FAT, which programs know how to do without */
}

static void on_mkdir(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode TIFF_UNUSED)
{
    struct mount_entry entry;
    reply_entry(request,
                INTERRUPTIBLE(mount_make_folder(mount_of(request), inode_of(request, parent), name, &entry)),
                &entry);
}

static void on_remove(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    reply_edited(request, INTERRUPTIBLE(mount_remove(mount_of(request), inode_of(request, parent), name,
                                                     fuse_req_ctx(request)->pid)));
}

/* The kernel handles RENAME_NOREPLACE itself. */
static void on_rename(fuse_req_t request, fuse_ino_t parent, const char *name, fuse_ino_t new_parent,
                      const char *new_name, unsigned flags)
{
    reply_edited(request, flags & ~RENAME_NOREPLACE
                              ? EINVAL
                              : INTERRUPTIBLE(mount_rename(mount_of(request), inode_of(request, parent), name,
                                                           inode_of(request, new_parent), new_name)));
}

static void describe_opened(fuse_req_t request, struct fuse_file_info *file,
                            const struct mount_opened *opened)
{
    file->fh = (uintptr_t)opened->handle;
    file->direct_io = opened->uncached || (opened->streamed && channel_of(request)->handshake.offered);
    file->keep_cache = opened->immutable;
    file->noflush = opened->never_saves;
}

static void on_open(fuse_req_t request, fuse_ino_t number, struct fuse_file_info *file)
{
    struct mount *mount = mount_of(request);
    struct mount_opened opened = {.opener = fuse_req_ctx(request)->pid};
    int result = INTERRUPTIBLE(mount_open(mount, inode_of(request, number), file->flags, &opened));
    if (result) {
        fuse_reply_err(request, result);
        return;
    }
    describe_opened(request, file, &opened);
    if (fuse_reply_open(request, file) == -ENOENT)
        mount_close(mount, opened.handle);
}

static void on_create(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
                      struct fuse_file_info *file)
{
    struct mount *mount = mount_of(request);
    struct mount_entry entry;
    struct mount_opened opened = {.opener = fuse_req_ctx(request)->pid};
    struct stat status = new_status(request, S_IFREG | (mode & 0777));
    int result = INTERRUPTIBLE(
        mount_create(mount, inode_of(request, parent), name, file->flags, &status, &entry, &opened));
    if (result) {
        fuse_reply_err(request, result);
        return;
    }
    struct fuse_entry_param param = entry_param(&entry);
    describe_opened(request, file, &opened);
    if (fuse_reply_create(request, &param, file) == -ENOENT) {
        mount_close(mount, opened.handle);
        inode_release(&mount->inodes, entry.inode, 1);
    }
}

struct answer {
    struct delivery delivery;
    fuse_req_t request;
};

static void answer_from_memory(struct delivery *delivery, const struct tiff_loan *parts, size_t count)
{
    struct iovec vectors[READER_MAX_PARTS];
    for (size_t i = 0; i < count; i++)
        vectors[i] = (struct iovec){(void *)parts[i].data, parts[i].size};
    stop_heeding(0);
    fuse_reply_iov(((struct answer *)delivery)->request, vectors, (int)count);
}

static bool answer_from_source(struct delivery *delivery, const struct tiff_source *source,
                               struct tiff_extent extent)
{
    fuse_req_t request = ((struct answer *)delivery)->request;
    struct channel *channel = channel_of(request);
    struct splice_pipe pipe;
    if (!channel->can_splice || !splice_load(&channel->pipes, source, extent, &pipe))
        return false;
    stop_heeding(0);
    struct fuse_bufvec data = {
        .count = 1,
        .buf = {{.size = extent.length, .flags = FUSE_BUF_IS_FD | FUSE_BUF_FD_RETRY, .fd = pipe.out}}};
    splice_finish(&channel->pipes, pipe, fuse_reply_data(request, &data, 0) == 0 && data.idx == 1);
    return true;
}

static void on_read(fuse_req_t request, fuse_ino_t number TIFF_UNUSED, size_t size, off_t offset,
                    struct fuse_file_info *file)
{
    /* Only a read past the page cache names a lock owner. */
    struct answer answer = {{answer_from_memory, answer_from_source, file->lock_owner != 0}, request};
    int result = INTERRUPTIBLE(
        mount_read(mount_of(request), handle_of(file), (struct tiff_extent){offset, size}, &answer.delivery));
    if (result)
        fuse_reply_err(request, result);
}

static void on_write(fuse_req_t request, fuse_ino_t number TIFF_UNUSED, const char *bytes, size_t size,
                     off_t offset, struct fuse_file_info *file)
{
    int result = INTERRUPTIBLE(mount_write(mount_of(request), handle_of(file), offset,
                                           (struct tiff_span){bytes, size}, file->writepage));
    if (result)
        fuse_reply_err(request, result);
    else
        fuse_reply_write(request, size);
}

static void on_flush(fuse_req_t request, fuse_ino_t number TIFF_UNUSED, struct fuse_file_info *file)
{
    reply_edited(request,
                 INTERRUPTIBLE(mount_flush(mount_of(request), handle_of(file), fuse_req_ctx(request)->pid)));
}

static void on_fsync(fuse_req_t request, fuse_ino_t number TIFF_UNUSED, int data_only TIFF_UNUSED,
                     struct fuse_file_info *file)
{
    reply_edited(request, INTERRUPTIBLE(mount_save(mount_of(request), handle_of(file))));
}

static void on_release(fuse_req_t request, fuse_ino_t number TIFF_UNUSED, struct fuse_file_info *file)
{
    mount_close(mount_of(request), handle_of(file));
    reply_edited(request, 0);
}

struct entries {
    struct mount_listing listing;
    fuse_req_t request;
    char *bytes;
    size_t size, used;
};

static bool add_entry(struct mount_listing *listing, const char *name, const struct mount_entry *entry,
                      uint64_t next)
{
    struct entries *entries = (struct entries *)listing;
    struct fuse_entry_param param = entry_param(entry);
    char *at = entries->bytes + entries->used;
    size_t room = entries->size - entries->used;
    size_t size = listing->wants_inodes
                      ? fuse_add_direntry_plus(entries->request, at, room, name, &param, (off_t)next)
                      : fuse_add_direntry(entries->request, at, room, name, &param.attr, (off_t)next);
    entries->used += size <= room ? size : 0;
    return size <= room;
}

static void reply_entries(fuse_req_t request, fuse_ino_t number, size_t size, off_t offset, bool with_inodes)
{
    TIFF_AUTO_FREE char *bytes = malloc(size);
    struct entries entries = {{offset, with_inodes, add_entry}, request, bytes, size, 0};
    int result =
        bytes ? INTERRUPTIBLE(mount_list(mount_of(request), inode_of(request, number), &entries.listing))
              : ENOMEM;
    /* The next call starts where this one failed, so it gets the error. */
    if (result && entries.used == 0)
        fuse_reply_err(request, result);
    else
        fuse_reply_buf(request, bytes, entries.used);
}

static void on_readdir(fuse_req_t request, fuse_ino_t number, size_t size, off_t offset,
                       struct fuse_file_info *file TIFF_UNUSED)
{
    reply_entries(request, number, size, offset, false);
}

static void on_readdirplus(fuse_req_t request, fuse_ino_t number, size_t size, off_t offset,
                           struct fuse_file_info *file TIFF_UNUSED)
{
    reply_entries(request, number, size, offset, true);
}

/* Programs ask how much room there is before they save. */
static void on_statfs(fuse_req_t request, fuse_ino_t number)
{
    enum { BLOCK_SIZE = 4096 };
    struct volume *volume = inode_of(request, number)->volume;

    struct tiff_source *source = volume->source;
    uint64_t used = source ? tiff_div_up(source->size, BLOCK_SIZE) : 0;
    uint64_t room = volume->editor ? tiff_min(tiff_source_room(source), UINT64_C(1) << 50) / BLOCK_SIZE : 0;

    fuse_reply_statfs(request, &(struct statvfs){.f_bsize = BLOCK_SIZE,
                                                 .f_frsize = BLOCK_SIZE,
                                                 .f_blocks = used + room,
                                                 .f_bfree = room,
                                                 .f_bavail = room,
                                                 .f_namemax = NODE_NAME_SIZE - 1});
}

/* Gives the value of the attribute `wanted`, or with NULL, the names of all. */
static void reply_attributes(fuse_req_t request, fuse_ino_t number, const char *wanted, size_t room)
{
    TIFF_AUTO_BUFFER pairs = {0};
    TIFF_AUTO_BUFFER out = {0};
    bool may_exist = !wanted || strncmp(wanted, "user.", strlen("user.")) == 0, found = !wanted;
    int result = may_exist ? mount_attributes(mount_of(request), inode_of(request, number), &pairs) : 0;
    if (wanted && strcmp(wanted, ACL_ATTRIBUTE) == 0) {
        result = mount_acl(mount_of(request), inode_of(request, number), &out);
        found = out.size > 0;
    }
    for (size_t at = 0; !result && at < pairs.size;) {
        const char *name = (char *)pairs.data + at, *value = name + strlen(name) + 1;
        at += strlen(name) + strlen(value) + 2;
        if (!wanted) {
            tiff_buffer_add(&out, name, strlen(name) + 1);
        } else if (strcmp(name, wanted) == 0) {
            tiff_buffer_add_text(&out, value);
            found = true;
        }
    }
    if (result || !found || out.failed || (room && out.size > room))
        fuse_reply_err(request, result ? result : !found ? ENODATA : out.failed ? ENOMEM : ERANGE);
    else if (room)
        fuse_reply_buf(request, (char *)out.data, out.size);
    else
        fuse_reply_xattr(request, out.size);
}

static void on_listxattr(fuse_req_t request, fuse_ino_t number, size_t room)
{
    reply_attributes(request, number, NULL, room);
}

/* Editors copy a file's ACL to its replacement. Like chmod, that succeeds and changes nothing. */
static void on_setxattr(fuse_req_t request, fuse_ino_t number TIFF_UNUSED, const char *name,
                        const char *value TIFF_UNUSED, size_t size TIFF_UNUSED, int flags TIFF_UNUSED)
{
    fuse_reply_err(request, !mount_of(request)->has_acl        ? ENOSYS
                            : strcmp(name, ACL_ATTRIBUTE) == 0 ? 0
                                                               : ENOTSUP);
}

const struct fuse_lowlevel_ops channel_requests = {.init = on_init,
                                                   .lookup = on_lookup,
                                                   .forget = on_forget,
                                                   .getattr = on_getattr,
                                                   .setattr = on_setattr,
                                                   .readlink = on_readlink,
                                                   .mkdir = on_mkdir,
                                                   .unlink = on_remove,
                                                   .rmdir = on_remove,
                                                   .symlink = on_symlink,
                                                   .rename = on_rename,
                                                   .link = on_link,
                                                   .open = on_open,
                                                   .read = on_read,
                                                   .write = on_write,
                                                   .flush = on_flush,
                                                   .release = on_release,
                                                   .fsync = on_fsync,
                                                   .readdir = on_readdir,
                                                   .readdirplus = on_readdirplus,
                                                   .statfs = on_statfs,
                                                   .setxattr = on_setxattr,
                                                   .getxattr = reply_attributes,
                                                   .listxattr = on_listxattr,
                                                   .create = on_create};
