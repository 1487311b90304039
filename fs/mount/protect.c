/* Before an edit of pixels, prepares the mappings that it could change (mapping.h). */
#include "fs/mount/internal.h"
#include "fs/mount/mapping.h"
#include "tiff/image/image.h"

typedef TIFF_VECTOR(struct inode *) inode_list;

static uint32_t width_of(struct tiff_dir *dir)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, NULL);
    return image ? image->layout.width : 0;
}

/* The handles that hold these inodes cannot close while we hold the volume's lock. */
static bool find_mapped(struct mount *mount, const struct inode *saver, inode_list *found,
                        struct tiff_error *error)
{
    bool done = true;
    pthread_mutex_lock(&mount->lock);
    for (const struct handle *handle = mount->handles; done && handle; handle = handle->next)
        if (handle->inode != saver && handle->inode->volume == saver->volume && handle->joins_mapping)
            done = tiff_vector_add(found, handle->inode, error);
    pthread_mutex_unlock(&mount->lock);
    return done;
}

static bool is_affected(const struct inode *inode, const struct node *saved)
{
    struct tiff_dir *dir = inode->target.scratch ? NULL : inode->target.node.dir;
    /* Only a narrower image can be an overview. */
    return dir && saved->dir && !dir->removed && (dir == saved->dir || width_of(dir) < width_of(saved->dir));
}

static bool copy_cached(struct inode *inode, struct tiff_error *error)
{
    if (!inode->mapping->cached.runs.root && !inode->mapping->incomplete)
        return true;
    if (inode_draft(inode))
        return mapping_copy(inode->mapping, inode->unsaved->draft, error);
    struct draft *draft = draft_of(&inode->target.node, false, error);
    bool done = draft && mapping_copy(inode->mapping, draft, error);
    if (draft)
        draft->ops->free(draft);
    return done;
}

/* Saving one mapping's pages is an edit too, so all are copied before any is saved. */
bool mount_protect_edit(struct mount *mount, const struct inode *saver, const struct node *node,
                        struct tiff_error *error)
{
    inode_list mapped = {0};
    bool done = !node->kind->draft || find_mapped(mount, saver, &mapped, error);
    for (size_t i = 0; done && i < mapped.count; i++)
        done = !is_affected(mapped.items[i], node) || copy_cached(mapped.items[i], error);
    for (size_t i = 0; done && i < mapped.count; i++) {
        struct inode *inode = mapped.items[i];
        if (!inode->mapping->has_writes || !is_affected(inode, node))
            continue;
        inode->mapping->has_writes = false;
        struct tiff_error cause;
        if (inode_draft(inode) && !unsaved_save(inode->unsaved, &cause)) {
            inode->refusals++;
            done = mount_result(mount, false, inode, NULL, &cause) != EINTR || tiff_fail_as(error, &cause);
        }
    }
    free(mapped.items);
    return done;
}
