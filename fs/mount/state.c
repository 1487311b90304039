/* The mount as a whole: its start and end, its locks and its log. */
#include <string.h>

#include "fs/mount/acl.h"
#include "fs/mount/internal.h"
#include "fs/volume/error_log.h"

struct mount *mount_new(struct node root, struct mount_options options, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER acl = {0};
    struct tiff_file *file = root.volume->file;
    bool has_acl = !file || acl_read(file->source->fd, &acl);
    if (!tiff_buffer_check(&acl, error) || (file && !watch_start(&root.volume->watch, file, error)))
        return NULL;
    struct mount *mount = tiff_allocate(1, sizeof *mount, error);
    if (!mount)
        return NULL;
    *mount = (struct mount){.options = options,
                            .writable = file ? root.volume->editor != NULL : options.writable,
                            .has_acl = has_acl,
                            .delete_guard.lock = PTHREAD_MUTEX_INITIALIZER,
                            .scratch.lock = PTHREAD_MUTEX_INITIALIZER,
                            .lock = PTHREAD_MUTEX_INITIALIZER};
    inode_table_init(&mount->inodes, root);
    return mount;
}

void mount_free(struct mount *mount)
{
    if (!mount)
        return;
    while (mount->handles) {
        struct handle *handle = mount->handles;
        const struct unsaved *unsaved = handle->unsaved;
        if (unsaved && unsaved->users == 1 && unsaved->state == UNSAVED_CHANGES && unsaved_size(unsaved))
            mount_result(
                mount, false, handle->inode, NULL,
                &(struct tiff_error){EIO, "it was still open at unmount, and its changes are not saved"});
        handle_free(mount, handle);
    }
    while (mount->scratch.first) {
        struct scratch *scratch = mount->scratch.first;
        error_log_add(scratch->folder.volume->log, scratch->name,
                      "this scratch file was left at unmount, and never reached the TIFF");
        scratch_unlink(scratch);
    }
    inode_table_free(&mount->inodes);
    tiff_buffer_free(&mount->outdated);
    tiff_buffer_free(&mount->idle);
    free(mount);
}

struct mount_guard mount_lock(struct mount *mount, const struct inode *inode, bool exclusive)
{
    enum volume_access access = exclusive ? VOLUME_EDIT : inode->reading;
    if (!volume_lock(inode->volume, access))
        return (struct mount_guard){0};
    return (struct mount_guard){mount, volume_retain(inode->volume), access, inode->volume->edits};
}

static void note_outdated(struct mount *mount, const struct volume *volume)
{
    pthread_mutex_lock(&mount->lock);
    for (struct handle *handle = mount->handles; handle; handle = handle->next) {
        const struct node *node = &handle->inode->target.node;
        /* Any edit may change a file that belongs to no one directory. */
        if (handle->inode->volume == volume && node->kind && node_is_mappable(node) &&
            (!node->dir || handle->generation != node->dir->generation)) {
            handle->generation = node->dir ? node->dir->generation : 0;
            tiff_buffer_add_integer(&mount->outdated, sizeof(uint64_t), false, (uintptr_t)handle->inode);
            tiff_buffer_add_byte(&mount->outdated, 0);
        }
    }
    pthread_mutex_unlock(&mount->lock);
}

void mount_unlock(struct mount_guard *guard)
{
    struct volume *volume = guard->volume;
    if (!volume)
        return;
    if (guard->access == VOLUME_EDIT && volume->editor &&
        guard->generation != tiff_editor_generation(volume->editor))
        note_outdated(guard->mount, volume);
    volume_unlock(volume, guard->access);
    volume_release(volume);
}

void mount_take_outdated(struct mount *mount, struct tiff_buffer *inodes)
{
    pthread_mutex_lock(&mount->lock);
    *inodes = mount->outdated;
    mount->outdated = (struct tiff_buffer){0};
    pthread_mutex_unlock(&mount->lock);
}

void mount_note_recent(struct mount *mount, struct inode *inode)
{
    struct inode *oldest = NULL;
    pthread_mutex_lock(&mount->lock);
    if (!inode->is_recent) {
        struct inode **slot = &mount->recent[mount->recent_count++ % TIFF_LENGTH(mount->recent)];
        inode_retain(&mount->inodes, inode);
        inode->is_recent = true;
        oldest = *slot;
        *slot = inode;
    }
    if (oldest)
        oldest->is_recent = false;
    if (oldest && oldest->volume->open_files == 0) {
        tiff_buffer_add_integer(&mount->idle, sizeof(uint64_t), false, (uintptr_t)oldest->parent);
        tiff_buffer_add(&mount->idle, oldest->name, strlen(oldest->name) + 1);
    }
    pthread_mutex_unlock(&mount->lock);
    if (oldest)
        inode_release(&mount->inodes, oldest, 1);
}

/* In batches, since each waits for the folder's lock in the kernel. */
void mount_take_idle(struct mount *mount, struct tiff_buffer *names)
{
    enum { BATCH_SIZE = 1024 };
    pthread_mutex_lock(&mount->lock);
    if (mount->idle.failed)
        tiff_buffer_free(&mount->idle);
    if (mount->idle.size >= BATCH_SIZE) {
        *names = mount->idle;
        mount->idle = (struct tiff_buffer){0};
    }
    pthread_mutex_unlock(&mount->lock);
}

int mount_result(struct mount *mount, bool done, const struct inode *inode, const char *name,
                 const struct tiff_error *error)
{
    if (done || error->code == ENOENT || error->code == EINTR)
        return done ? 0 : error->code;
    TIFF_AUTO_BUFFER path = {0};
    inode_path(&mount->inodes, inode, &path);
    if (name)
        tiff_buffer_printf(&path, "%s%s", path.size ? "/" : "", name);
    error_log_add(inode->volume->log, path.size ? tiff_buffer_text(&path) : ".", error->message);
    return error->code;
}

bool refuse_lost(struct tiff_error *error)
{
    return error->code == ENOENT &&
           tiff_fail(error, ESTALE, "an edit has deleted this file while it was open");
}

bool inode_check_source(const struct inode *inode, struct tiff_error *error)
{
    const struct node *node = &inode->target.node;
    return inode->target.scratch || node->kind->grows || !inode->parent ||
           inode->parent->volume != inode->volume || watch_check(&inode->volume->watch, node->dir, error);
}
