/* Making, deleting and renaming: editors save through all three. */
#include <fcntl.h>
#include <string.h>

#include "fs/mount/internal.h"
#include "fs/volume/error_log.h"
#include "fs/volume/folder.h"

/* What a name means, or will once it is saved. An empty target means that it is free for a scratch file.
 */
static bool resolve_new_name(struct mount *mount, struct inode *parent, const char *name, bool temporary,
                             struct target *target, struct tiff_error *error)
{
    const struct node *folder = &parent->target.node;
    if (!node_check_editable(&parent->target.node, error))
        return false;
    if (mount_find(mount, parent, name, target, error))
        return true;
    if (error->code != ENOENT || (folder->dir && folder->dir->removed))
        return false;
    if (folder->kind->create && folder->kind->create(folder, name, temporary, &target->node, error))
        return true;
    *target = (struct target){0};
    return error->code == ENOENT &&
           (node_is_editors_file(folder, name, temporary) ||
            tiff_fail(error, EINVAL,
                      "a file of this name would never reach the TIFF; tags are saved under tags/, and a "
                      "temporary file is named after the file that it will replace, as Artist.new is"));
}

static bool add_scratch(struct mount *mount, struct inode *parent, const char *name,
                        const struct stat *status, const char *text, struct mount_entry *entry,
                        struct tiff_error *error)
{
    struct scratch *scratch = scratch_new(&mount->scratch, status, error);
    bool done = scratch && scratch_write(scratch, 0, text, strlen(text), error) &&
                mount_enter(mount, parent, name, (struct target){.scratch = scratch}, entry, error);
    if (done)
        scratch_place(scratch, &parent->target.node, name);
    scratch_release(scratch);
    return done;
}

static bool create(struct mount *mount, struct inode *parent, const char *name, int flags,
                   const struct stat *status, struct mount_entry *entry, struct mount_opened *opened,
                   struct tiff_error *error)
{
    struct target target;
    bool temporary = (flags & O_EXCL) && (status->st_mode & 0777) == 0600;
    if (!resolve_new_name(mount, parent, name, temporary, &target, error))
        return false;
    if (!(target.scratch || target.node.kind ? mount_enter(mount, parent, name, target, entry, error)
                                             : add_scratch(mount, parent, name, status, "", entry, error)))
        return false;
    if (handle_open(mount, entry->inode, flags | (entry->status.st_size ? 0 : O_TRUNC), opened, error))
        return true;
    inode_release(&mount->inodes, entry->inode, 1);
    return false;
}

int mount_create(struct mount *mount, struct inode *parent, const char *name, int flags,
                 const struct stat *status, struct mount_entry *entry, struct mount_opened *opened)
{
    struct tiff_error error;
    MOUNT_LOCK(mount, parent, true);
    bool done = create(mount, parent, name, flags, status, entry, opened, &error);
    return mount_result(mount, done, parent, name, &error);
}

static bool refuse_link(struct tiff_error *error)
{
    return tiff_fail(error, EPERM, "a link cannot be stored in a TIFF; copy the file instead");
}

int mount_make_link(struct mount *mount, struct inode *parent, const char *name, const char *text,
                    const struct stat *status, struct mount_entry *entry)
{
    struct tiff_error error;
    struct target target;
    MOUNT_LOCK(mount, parent, true);
    bool done = resolve_new_name(mount, parent, name, false, &target, &error) &&
                (!target.node.kind || refuse_link(&error)) &&
                add_scratch(mount, parent, name, status, text, entry, &error);
    return mount_result(mount, done, parent, name, &error);
}

static bool make_folder(struct mount *mount, struct inode *parent, const char *name,
                        struct mount_entry *entry, struct tiff_error *error)
{
    const struct node *folder = &parent->target.node;
    struct target made = {0};
    if (!node_check_editable(&parent->target.node, error))
        return false;
    if (!folder->kind->make_folder)
        return tiff_fail(error, EPERM,
                         "no folder can be made here; an image's directory can be given exif and gps");
    folder_keep(folder->volume);
    if (folder->kind->make_folder(folder, name, &made.node, error))
        return mount_enter(mount, parent, name, made, entry, error);
    error->code = error->code == ENOTSUP ? EPERM : error->code; /* as mkdir(2) has it */
    return false;
}

int mount_make_folder(struct mount *mount, struct inode *parent, const char *name, struct mount_entry *entry)
{
    struct tiff_error error;
    MOUNT_LOCK(mount, parent, true);
    bool done = make_folder(mount, parent, name, entry, &error);
    return mount_result(mount, done, parent, name, &error);
}

static bool remove_node(const struct node *node, struct tiff_error *error)
{
    if (node_is_folder(node) && !(node->dir && node->dir->kind < TIFF_DIR_SUB))
        folder_keep(node->volume);
    TIFF_AUTO_EDIT *edit = tiff_edit_begin(node->volume->editor, error);
    VOLUME_LONG_EDIT(node->volume);
    return edit && node->kind->remove(node, edit, error) && tiff_edit_commit(edit, error);
}

static bool move_node(const struct node *from, const struct node *to, struct tiff_error *error)
{
    if (!from->kind->move)
        return tiff_fail(error, EPERM, "only a tag can be moved onto another; use cp");
    TIFF_AUTO_EDIT *edit = tiff_edit_begin(from->volume->editor, error);
    VOLUME_LONG_EDIT(from->volume);
    return edit && from->kind->move(from, to, edit, error) && tiff_edit_commit(edit, error);
}

static bool remove_name(struct mount *mount, struct inode *parent, const char *name, pid_t caller,
                        struct tiff_error *error)
{
    struct target target;
    if (!node_check_editable(&parent->target.node, error) || !mount_find(mount, parent, name, &target, error))
        return false;
    const struct node *node = &target.node;
    bool guarded = !target.scratch && delete_guard_refuses(&mount->delete_guard, caller, parent, node);
    if (!target.scratch && !guarded && !node->kind->remove)
        delete_guard_start(&mount->delete_guard, caller, parent);
    if (target.scratch)
        scratch_unlink(target.scratch);
    else if (guarded)
        return tiff_fail(error, EBUSY,
                         "rm -r changes nothing here; delete a page or a child directory with rmdir, and end "
                         "the mount with fusermount3 -u");
    else if (node->dir && node->dir->orphan)
        return tiff_fail(error, EROFS,
                         "an orphan is evidence, and always read-only; compact.tif is the file without it");
    else if (!node->kind->remove)
        return tiff_fail(error, EPERM,
                         "this cannot be deleted: rm deletes tags, and rmdir deletes pages and child "
                         "directories; to replace a file, use cp");
    else if (!remove_node(node, error) && error->code != ENOENT)
        return false;
    inode_delete(&mount->inodes, parent, name);
    return true;
}

int mount_remove(struct mount *mount, struct inode *parent, const char *name, pid_t caller)
{
    struct tiff_error error;
    MOUNT_LOCK(mount, parent, true);
    bool done = remove_name(mount, parent, name, caller, &error);
    if (done || error.code != EBUSY)
        return mount_result(mount, done, parent, name, &error);
    /* Under one path, so that thousands of refusals make one line. */
    error_log_add(parent->volume->log, ".", error.message);
    return EPERM;
}

/* An editor moves a file aside before it writes the new one. The node stays, and the backup is a copy. */
static struct scratch *back_up(struct mount *mount, struct inode *inode, struct tiff_error *error)
{
    struct mount_entry entry;
    if (!mount_describe(mount, inode, NULL, &entry, error))
        return NULL;
    TIFF_AUTO_VIEW *view = node_open(&inode->target.node, error);
    struct scratch *backup = view ? scratch_new(&mount->scratch, &entry.status, error) : NULL;
    if (backup && scratch_truncate(backup, view->size, error) &&
        tiff_view_read(view, 0, backup->bytes.data, view->size, error))
        return backup;
    scratch_release(backup);
    return NULL;
}

static bool move_onto_node(const struct target *from, const struct node *to, struct tiff_error *error)
{
    struct scratch *scratch = from->scratch;
    if (!scratch && node_equal(&from->node, to))
        return true;
    if (!scratch)
        return move_node(&from->node, to, error);
    if (S_ISLNK(scratch->status.st_mode))
        return refuse_link(error);
    if (!scratch_save(scratch, to, error))
        return false;
    scratch_unlink(scratch);
    return true;
}

static bool rename_inode(struct mount *mount, struct inode *inode, struct inode *new_parent,
                         const char *new_name, struct tiff_error *error)
{
    struct target to;
    if (!inode->target.scratch && node_is_folder(&inode->target.node))
        return tiff_fail(error, EPERM, "folders cannot be renamed");
    if (!resolve_new_name(mount, new_parent, new_name, false, &to, error))
        return false;
    TIFF_AUTO_FREE char *name = tiff_allocate(strlen(new_name) + 1, 1, error);
    if (!name)
        return false;
    memcpy(name, new_name, strlen(new_name) + 1);
    if (to.node.kind) {
        if (!mount_protect_edit(mount, inode, &to.node, error) ||
            !move_onto_node(&inode->target, &to.node, error))
            return false;
    } else {
        to.scratch =
            inode->target.scratch ? scratch_retain(inode->target.scratch) : back_up(mount, inode, error);
        if (!to.scratch)
            return false;
        scratch_place(to.scratch, &new_parent->target.node, name);
    }
    /* The kernel gives the old inode the new name. */
    inode_delete(&mount->inodes, new_parent, name);
    inode_move(&mount->inodes, inode, new_parent, tiff_steal(&name), to);
    scratch_release(to.scratch);
    return true;
}

int mount_rename(struct mount *mount, struct inode *parent, const char *name, struct inode *new_parent,
                 const char *new_name)
{
    struct tiff_error error;
    struct target from;
    struct inode *inode = NULL;
    if (parent->volume != new_parent->volume)
        return EXDEV;
    MOUNT_LOCK(mount, parent, true);
    if (node_check_editable(&parent->target.node, &error) && mount_find(mount, parent, name, &from, &error))
        inode = inode_get(&mount->inodes, parent, name, from, &error);
    bool done = inode && rename_inode(mount, inode, new_parent, new_name, &error);
    if (inode)
        inode_release(&mount->inodes, inode, 1);
    return mount_result(mount, done, new_parent, new_name, &error);
}

int mount_change_status(struct mount *mount, struct inode *inode,
                        void (*change)(struct stat *status, const void *context), const void *context)
{
    MOUNT_LOCK(mount, inode, true);
    if (inode->target.scratch)
        change(&inode->target.scratch->status, context);
    return 0;
}
