/* lookup, getattr, readlink, getxattr and readdir. */
#include <string.h>
#include <unistd.h>

#include "fs/mount/acl.h"
#include "fs/mount/internal.h"
#include "fs/volume/folder.h"
#include "tiff/base/hash.h"
#include "tiff/base/progress.h"

/* A listing is "." and "..", the folder's nodes, and then its scratch files. */
enum { FIRST_NODE = 2 };
static const uint64_t first_scratch = (UINT64_C(1) << 62) + FIRST_NODE;

/* The same for every spelling of a name, and for as long as the mount lasts. */
static struct stat identify(const struct target *target)
{
    const struct node *node = &target->node;
    if (target->scratch)
        return (struct stat){.st_ino = tiff_hash(~target->scratch->number) >> 1,
                             .st_mode = target->scratch->status.st_mode};
    bool is_unopened = node->kind->is_unopened;
    uint64_t seed =
        tiff_hash(is_unopened ? node->index : node->volume->id) + (node->dir ? node->dir->id + 1 : 0);
    uint64_t hash = tiff_hash(tiff_hash_text(seed, node->kind->name) + (is_unopened ? 0 : node->index));
    return (struct stat){.st_ino = hash >> 1, .st_mode = node_is_folder(node) ? S_IFDIR : S_IFREG};
}

/* What the node mirrors, and with `fd`, a descriptor of that to close, or -1. What speaks of all the files of
 * a folder is for the user who mounted it, since others may not be allowed to read them all. */
static bool find_original(const struct node *node, struct stat *original, int *fd, struct tiff_error *error)
{
    const struct volume *volume = node->volume;
    if (node->kind->status)
        return node->kind->status(node, original, fd, error);
    *original = volume->status;
    if (!volume->file) {
        original->st_mode = S_IRUSR;
        original->st_uid = geteuid();
    } else if (fd) {
        *fd = volume->folder ? folder_open_volume(volume) : dup(volume->source->fd);
    }
    return true;
}

static mode_t permissions_of(const struct mount *mount, const struct node *node, mode_t granted)
{
    mode_t mode = granted & 0444;
    if (node_is_folder(node))
        mode |= S_ISDIR(granted) ? granted & 0111 : mode >> 2;
    if (node->volume->editor && node_is_writable(node))
        mode |= granted & 0222;
    return mode & ~mount->options.umask;
}

const struct unsaved *inode_draft(const struct inode *inode)
{
    return inode->unsaved && inode->unsaved->state == UNSAVED_CHANGES ? inode->unsaved : NULL;
}

bool inode_is_immutable(const struct inode *inode)
{
    const struct volume *volume = inode->volume;
    return volume->file && !volume->editor && !volume->source->changes && !inode->target.node.kind->grows;
}

/* The files of a folder may come, go and change, so their names are looked up again each second. */
static unsigned lifetime_of(const struct mount *mount, const struct inode *inode)
{
    enum { FOR_EVER = 1 << 30 };
    if (inode->volume->file && (!inode->parent || inode->parent->volume == inode->volume))
        return inode_is_immutable(inode) ? FOR_EVER : 0;
    return !mount->writable && node_is_folder(&inode->target.node);
}

static bool measure(const struct inode *inode, const struct handle *handle, uint64_t *size,
                    struct tiff_error *error)
{
    const struct node *node = &inode->target.node;
    bool has_own = handle && handle->unsaved && !node->kind->draft;
    const struct unsaved *unsaved = has_own ? handle->unsaved : inode_draft(inode);
    if (unsaved) {
        *size = unsaved_size(unsaved);
        return true;
    }
    /* An open file that is deleted or not yet saved has size 0. For pixels that must be an error: the
     * kernel ends a cached read at the size, so 0 would look like the end of the data. */
    return node_size(node, size, error) || (error->code == ENOENT && !node_is_folder(node) &&
                                            (!node_is_mappable(node) || refuse_lost(error)));
}

static void describe_node(const struct mount *mount, const struct inode *inode, const struct stat *source,
                          struct stat *status)
{
    status->st_mode |= permissions_of(mount, &inode->target.node, source->st_mode);
    status->st_uid = mount->options.has_uid ? mount->options.uid : source->st_uid;
    status->st_gid = mount->options.has_gid ? mount->options.gid : source->st_gid;
    status->st_atim = source->st_atim;
    status->st_mtim = source->st_mtim;
    status->st_ctim = source->st_ctim;
    /* A different mtime makes the kernel drop the pages of a draft that was refused. */
    status->st_mtim.tv_nsec = (status->st_mtim.tv_nsec + inode->refusals) % 1000000000;
}

bool mount_describe(struct mount *mount, struct inode *inode, const struct handle *handle,
                    struct mount_entry *entry, struct tiff_error *error)
{
    const struct target *target = &inode->target;
    struct stat *status = &entry->status;
    *entry = (struct mount_entry){.inode = inode, .status = identify(target)};
    if (target->scratch) {
        ino_t number = status->st_ino;
        *status = target->scratch->status;
        status->st_ino = number;
    } else {
        uint64_t size;
        struct stat original;
        if (!find_original(&target->node, &original, NULL, error) ||
            !(node_is_folder(&target->node) || inode_check_source(inode, error)) ||
            !measure(inode, handle, &size, error))
            return false;
        describe_node(mount, inode, &original, status);
        status->st_size = (off_t)tiff_min(size, INT64_MAX);
        entry->lifetime = lifetime_of(mount, inode);
    }
    /* One link, for a folder, tells `find` that the number of its subfolders is not known. */
    status->st_nlink = !inode->deleted;
    status->st_blocks = (blkcnt_t)tiff_div_up(status->st_size, 512);
    status->st_blksize = 128 << 10;
    return true;
}

bool mount_find(struct mount *mount, struct inode *parent, const char *name, struct target *target,
                struct tiff_error *error)
{
    *target = (struct target){0};
    if (strlen(name) >= NODE_NAME_SIZE)
        return tiff_fail(error, ENAMETOOLONG, "the name is too long");
    if (node_lookup(&parent->target.node, name, &target->node, error))
        return true;
    if (error->code != ENOENT || !parent->volume->editor)
        return false;
    *target = (struct target){.scratch = scratch_find(&mount->scratch, &parent->target.node, name)};
    /* A new tag has its name from when it is opened, though the TIFF gets it only at the save. */
    struct inode *pending = target->scratch ? NULL : inode_find(&mount->inodes, parent, name);
    if (pending) {
        if (inode_draft(pending))
            target->node = pending->target.node;
        inode_release(&mount->inodes, pending, 1);
    }
    return target->scratch || target->node.kind;
}

bool mount_enter(struct mount *mount, struct inode *parent, const char *name, struct target target,
                 struct mount_entry *entry, struct tiff_error *error)
{
    struct inode *inode = inode_get(&mount->inodes, parent, name, target, error);
    if (!inode)
        return false;
    /* The caller has locked only the parent's volume. */
    bool crosses = inode->volume != parent->volume;
    bool locked =
        !crosses || volume_lock(inode->volume, VOLUME_READ) || tiff_fail(error, EINTR, "interrupted");
    bool done = locked && mount_describe(mount, inode, NULL, entry, error);
    if (crosses && locked)
        volume_unlock(inode->volume, VOLUME_READ);
    if (!done)
        inode_release(&mount->inodes, inode, 1);
    return done;
}

int mount_lookup(struct mount *mount, struct inode *parent, const char *name, struct mount_entry *entry)
{
    struct tiff_error error;
    struct target target;
    MOUNT_LOCK(mount, parent, false);
    bool found = mount_find(mount, parent, name, &target, &error);
    bool done = found && mount_enter(mount, parent, name, target, entry, &error);
    if (done && entry->inode->volume != parent->volume && parent->volume->folder)
        mount_note_recent(mount, entry->inode);
    if (found && !target.scratch)
        node_leave(&parent->target.node, &target.node);
    if (!done && error.code == ENOENT)
        inode_check_source(parent, &error);
    return mount_result(mount, done, parent, name, &error);
}

int mount_stat(struct mount *mount, struct inode *inode, struct handle *handle, struct mount_entry *entry)
{
    struct tiff_error error;
    MOUNT_LOCK(mount, inode, false);
    bool done = mount_describe(mount, inode, handle, entry, &error);
    return mount_result(mount, done, inode, NULL, &error);
}

int mount_read_link(struct mount *mount, struct inode *inode, struct tiff_buffer *out)
{
    MOUNT_LOCK(mount, inode, false);
    const struct scratch *scratch = inode->target.scratch;
    if (scratch)
        tiff_buffer_add(out, scratch->bytes.data, scratch->bytes.size);
    return !scratch ? EINVAL : out->failed ? ENOMEM : 0;
}

int mount_attributes(struct mount *mount, struct inode *inode, struct tiff_buffer *out)
{
    struct tiff_error error;
    MOUNT_LOCK(mount, inode, false);
    if (!inode->parent) {
        TIFF_AUTO_BUFFER line = {0};
        node_add_attribute(out, "user.tiff.progress", "%s",
                           tiff_progress_line(&line) ? tiff_buffer_text(&line) : "idle");
    }
    bool done =
        inode->target.scratch || node_attributes(&inode->target.node, out, &error) || error.code == ENOENT;
    return mount_result(mount, done, inode, NULL, &error);
}

int mount_acl(struct mount *mount, struct inode *inode, struct tiff_buffer *out)
{
    MOUNT_LOCK(mount, inode, false);
    const struct target *target = &inode->target;
    struct stat original;
    struct tiff_error error;
    int fd = -1;
    if (!target->scratch && !find_original(&target->node, &original, &fd, &error))
        return mount_result(mount, false, inode, NULL, &error);
    if (fd >= 0 && acl_read(fd, out))
        acl_adapt(out, identify(target).st_mode | permissions_of(mount, &target->node, original.st_mode),
                  S_ISDIR(original.st_mode));
    if (fd >= 0)
        close(fd);
    return out->failed ? ENOMEM : 0;
}

struct lister {
    struct listing listing;
    struct mount *mount;
    struct inode *folder;
    struct mount_listing *to;
    bool full;
};

static bool list_target(struct lister *lister, uint64_t position, const char *name, struct target target,
                        bool with_inode)
{
    struct mount_entry entry;
    struct tiff_error error;
    if (lister->full || position < lister->to->start)
        return !lister->full;
    if (!with_inode || !mount_enter(lister->mount, lister->folder, name, target, &entry, &error))
        entry = (struct mount_entry){.status = identify(&target)};
    lister->full = !lister->to->add(lister->to, name, &entry, position + 1);
    if (lister->full && entry.inode)
        inode_release(&lister->mount->inodes, entry.inode, 1);
    return !lister->full;
}

static bool list_node(struct listing *listing, uint64_t position, const char *name, const struct node *node)
{
    struct lister *lister = (struct lister *)listing;
    bool cheap = (node_is_folder(node) && !node->kind->is_unopened) ||
                 (!node_is_folder(node) && !lister->folder->target.node.kind->costly);
    return list_target(lister, FIRST_NODE + position, name, (struct target){.node = *node},
                       lister->to->wants_inodes && cheap);
}

int mount_list(struct mount *mount, struct inode *folder, struct mount_listing *listing)
{
    struct tiff_error error;
    struct lister lister = {
        {tiff_max(listing->start, FIRST_NODE) - FIRST_NODE, list_node}, mount, folder, listing, false};
    MOUNT_LOCK(mount, folder, false);
    list_target(&lister, 0, ".", folder->target, false);
    list_target(&lister, 1, "..", (folder->parent ? folder->parent : folder)->target, false);
    bool done =
        lister.full || listing->start >= first_scratch ||
        (inode_check_source(folder, &error) && node_list(&folder->target.node, &lister.listing, &error));
    pthread_mutex_lock(&mount->scratch.lock);
    for (struct scratch *scratch = mount->scratch.first; done && scratch; scratch = scratch->next)
        if (node_equal(&scratch->folder, &folder->target.node))
            list_target(&lister, first_scratch + scratch->number, scratch->name,
                        (struct target){.scratch = scratch}, false);
    pthread_mutex_unlock(&mount->scratch.lock);
    return mount_result(mount, done, folder, NULL, &error);
}
