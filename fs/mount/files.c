/* Open files: reading them, writing them, and when they are saved. */
#include <fcntl.h>
#include <string.h>

#include "fs/mount/internal.h"
#include "fs/mount/mapping.h"
#include "fs/mount/process.h"
#include "tiff/base/interrupt.h"

static bool has_shared_draft(const struct inode *inode)
{
    return !inode->target.scratch && inode->target.node.kind->draft;
}

static void drop_unsaved(struct inode *inode, struct unsaved *unsaved)
{
    if (!unsaved || --unsaved->users)
        return;
    if (inode->unsaved == unsaved)
        inode->unsaved = NULL;
    unsaved_free(unsaved);
}

/* A new writer joins a shared draft, unless that was refused or left empty. */
static struct unsaved *join_unsaved(struct inode *inode, bool blank, struct tiff_error *error)
{
    struct unsaved *shared = has_shared_draft(inode) ? inode->unsaved : NULL;
    if (shared && (shared->state == UNSAVED_NOTHING || shared->state == UNSAVED_CHANGES)) {
        if (blank && !unsaved_truncate(shared, 0, error))
            return NULL;
        shared->users++;
        return shared;
    }
    struct unsaved *unsaved = unsaved_new(&inode->target.node, blank, error);
    if (unsaved)
        inode->unsaved = unsaved;
    return unsaved;
}

/* Makes the handle's draft the one that the inode shows. */
static bool begin_change(struct handle *handle, bool blank, struct tiff_error *error)
{
    if (!handle->unsaved)
        handle->unsaved = join_unsaved(handle->inode, blank, error);
    if (handle->unsaved && !inode_draft(handle->inode))
        handle->inode->unsaved = handle->unsaved;
    return handle->unsaved != NULL;
}

static bool note_refusal(struct inode *inode, bool done)
{
    inode->refusals += !done && has_shared_draft(inode);
    return done;
}

void handle_free(struct mount *mount, struct handle *handle)
{
    pthread_mutex_lock(&mount->lock);
    *handle->link = handle->next;
    if (handle->next)
        handle->next->link = handle->link;
    pthread_mutex_unlock(&mount->lock);
    if (handle->joins_mapping)
        mapping_leave(&handle->inode->mapping);
    drop_unsaved(handle->inode, handle->unsaved);
    reader_free(&handle->reader);
    handle->inode->volume->open_files--;
    scratch_release(handle->scratch);
    inode_release(&mount->inodes, handle->inode, 1);
    free(handle);
}

static struct handle *handle_new(struct mount *mount, struct inode *inode, int flags,
                                 struct tiff_error *error)
{
    struct handle *handle = tiff_allocate(1, sizeof *handle, error);
    if (!handle)
        return NULL;
    *handle = (struct handle){.inode = inode,
                              .link = &mount->handles,
                              .users = 1,
                              .generation = inode->target.node.dir ? inode->target.node.dir->generation : 0,
                              .writes = (flags & O_ACCMODE) != O_RDONLY,
                              .appends = (flags & O_APPEND) != 0,
                              .scratch = scratch_retain(inode->target.scratch)};
    reader_init(&handle->reader);
    inode->volume->open_files++;
    inode_retain(&mount->inodes, inode);
    pthread_mutex_lock(&mount->lock);
    handle->next = mount->handles;
    if (handle->next)
        handle->next->link = &handle->next;
    mount->handles = handle;
    pthread_mutex_unlock(&mount->lock);
    return handle;
}

static bool prepare(struct handle *handle, bool blank, struct tiff_error *error)
{
    const struct node *node = &handle->inode->target.node;
    if (handle->scratch)
        return !blank || scratch_truncate(handle->scratch, 0, error);
    /* Text is loaded at its first change, so that it is not older than need be. */
    if (handle->writes)
        return (!blank && node->kind->save && node_is_writable(node) && handle->inode->volume->editor) ||
               begin_change(handle, blank, error);
    return (!node->volume->editor && !node->kind->is_volatile) || reader_open(&handle->reader, node, error) ||
           (error->code == ENOENT && inode_draft(handle->inode));
}

/* The page cache costs a second copy, and a large file would only push others out of it. */
static bool is_streamed(const struct mount *mount, const struct handle *handle)
{
    enum { SMALLEST_STREAMED = 16 << 20 };
    const struct node *node = &handle->inode->target.node;
    uint64_t size;
    return !mount->options.kernel_cache && !handle->writes && !handle->scratch && node->kind->open &&
           !node->kind->is_volatile &&
           (node->kind->read_whole || (node_size(node, &size, NULL) && size >= SMALLEST_STREAMED));
}

bool handle_open(struct mount *mount, struct inode *inode, int flags, struct mount_opened *opened,
                 struct tiff_error *error)
{
    struct handle *handle = handle_new(mount, inode, flags, error);
    if (!handle)
        return false;
    bool may_map = (flags & O_ACCMODE) == O_RDWR && has_shared_draft(inode) &&
                   node_is_mappable(&inode->target.node) && inode->volume->editor;
    handle->opener = opened->opener;
    handle->joins_mapping = may_map && mapping_join(&inode->mapping, inode->volume->spool, error);
    if (may_map != handle->joins_mapping || !inode_check_source(inode, error) ||
        !prepare(handle, handle->writes && (flags & O_TRUNC), error)) {
        handle_free(mount, handle);
        return false;
    }
    bool immutable = inode_is_immutable(inode);
    /* Pages that several readers share could mix two states of a file. Pixels need them, to be mapped. */
    bool paged = (handle->scratch || node_is_mappable(&inode->target.node)) &&
                 (flags & O_ACCMODE) != O_WRONLY && !handle->appends;
    *opened = (struct mount_opened){
        .handle = handle,
        .uncached =
            (inode->volume->editor || !inode->volume->file || inode->target.node.kind->grows) && !paged,
        .streamed = is_streamed(mount, handle),
        .immutable = immutable,
        .never_saves = !handle->writes};
    return true;
}

static void leave_handle(struct mount *mount, struct handle *handle)
{
    if (--handle->users)
        return;
    const struct tiff_interrupt *interrupt = tiff_interrupt_set(NULL);
    struct mount_guard guard = mount_lock(mount, handle->inode, handle->writes);
    handle_free(mount, handle);
    mount_unlock(&guard);
    tiff_interrupt_set(interrupt);
}

int mount_open(struct mount *mount, struct inode *inode, int flags, struct mount_opened *opened)
{
    struct tiff_error error;
    MOUNT_LOCK(mount, inode, (flags & O_ACCMODE) != O_RDONLY);
    return mount_result(mount, handle_open(mount, inode, flags, opened, &error), inode, NULL, &error);
}

static bool read_draft(struct draft *draft, struct tiff_extent range, struct delivery *delivery,
                       struct tiff_error *error)
{
    size_t size = tiff_clip(range.offset, range.length, draft->ops->size(draft));
    TIFF_AUTO_FREE uint8_t *bytes = tiff_allocate(size, 1, error);
    if (!bytes || (size && !draft->ops->read(draft, range.offset, bytes, size, error)))
        return false;
    delivery->from_memory(delivery, &(struct tiff_loan){.data = bytes, .size = size}, 1);
    return true;
}

/* The scratch file that the handle reads: its own, or the backup that its node has been renamed to. */
static struct scratch *scratch_of(const struct handle *handle)
{
    return handle->scratch || handle->unsaved ? handle->scratch : handle->inode->target.scratch;
}

static bool read_handle(struct handle *handle, struct tiff_extent range, struct delivery *delivery,
                        struct tiff_error *error)
{
    const struct inode *inode = handle->inode;
    const struct scratch *scratch = scratch_of(handle);
    /* After a rename onto a mappable node, its page cache is shared with that node's readers. */
    if (scratch && (scratch->changed || !has_shared_draft(inode))) {
        size_t size = tiff_clip(range.offset, range.length, scratch->bytes.size);
        delivery->from_memory(
            delivery,
            &(struct tiff_loan){.data = size ? scratch->bytes.data + range.offset : NULL, .size = size},
            size > 0);
        return true;
    }
    if (!inode_check_source(inode, error))
        return false;
    if (inode->mapping && !delivery->bypasses_cache)
        mapping_note_read(inode->mapping, range);
    const struct unsaved *unsaved = has_shared_draft(inode) ? inode_draft(inode) : handle->unsaved;
    if (unsaved)
        return read_draft(unsaved->draft, range, delivery, error);
    return reader_read(&handle->reader, &inode->target.node, range, delivery, error);
}

/* A page that entered the cache during a long edit would miss mount_protect_edit(), and its old samples could
 * be written back over that edit. So a read for a writable mapping waits until the edit ends. */
static bool lock_for_read(const struct inode *inode, const struct delivery *delivery,
                          enum volume_access *access)
{
    *access = inode->reading;
    if (!volume_lock(inode->volume, *access))
        return false;
    if (!inode->volume->in_long_edit || !inode->mapping || delivery->bypasses_cache)
        return true;
    volume_unlock(inode->volume, *access);
    *access = VOLUME_READ_ALL_BYTES;
    return volume_lock(inode->volume, *access);
}

int mount_read(struct mount *mount, struct handle *handle, struct tiff_extent range,
               struct delivery *delivery)
{
    struct tiff_error error;
    enum volume_access access;
    if (!lock_for_read(handle->inode, delivery, &access))
        return EINTR;
    /* Once the answer is delivered, the kernel may close the handle. */
    handle->users++;
    bool done = read_handle(handle, range, delivery, &error) || refuse_lost(&error);
    volume_unlock(handle->inode->volume, access);
    int result = mount_result(mount, done, handle->inode, NULL, &error);
    leave_handle(mount, handle);
    return result;
}

/* A scratch file whose first bytes make it a file of the tree goes on as a draft of that. */
static bool leave_scratch(struct handle *handle, struct tiff_error *error)
{
    struct scratch *scratch = handle->scratch;
    struct inode *inode = handle->inode;
    struct node node;
    if (!scratch || inode->target.scratch != scratch || inode->deleted ||
        !scratch->folder.kind->takes_content ||
        !scratch->folder.kind->takes_content(&scratch->folder, scratch->name, tiff_span_of(&scratch->bytes),
                                             &node))
        return true;
    inode->target = (struct target){.node = node};
    handle->scratch = NULL;
    const bool done = begin_change(handle, true, error) &&
                      unsaved_write(handle->unsaved, 0, scratch->bytes.data, scratch->bytes.size, error);
    scratch_truncate(scratch, 0, NULL);
    scratch_unlink(scratch);
    scratch_release(scratch); /* the inode's reference */
    scratch_release(scratch); /* the handle's */
    return done;
}

static bool write_handle(struct handle *handle, uint64_t offset, struct tiff_span content, bool mapped,
                         struct tiff_error *error)
{
    bool appends = handle->appends && !mapped;
    struct scratch *scratch = scratch_of(handle);
    if (scratch)
        return scratch_write(scratch, appends ? scratch->bytes.size : offset, content.at, content.size,
                             error) &&
               leave_scratch(handle, error);
    if (!begin_change(handle, false, error))
        return false;
    struct unsaved *unsaved = handle->unsaved;
    return note_refusal(handle->inode,
                        handle->joins_mapping && !appends
                            ? mapping_write(handle->inode->mapping, unsaved, offset, content, mapped, error)
                            : unsaved_write(unsaved, appends ? unsaved_size(unsaved) : offset, content.at,
                                            content.size, error));
}

int mount_write(struct mount *mount, struct handle *handle, uint64_t offset, struct tiff_span content,
                bool mapped)
{
    struct tiff_error error;
    MOUNT_LOCK(mount, handle->inode, true);
    handle->awaits_release = mapped;
    handle->cancelled = false;
    bool done = write_handle(handle, offset, content, mapped, &error) || refuse_lost(&error);
    return mount_result(mount, done, handle->inode, NULL, &error);
}

static bool save_handle(struct mount *mount, struct handle *handle, struct tiff_error *error)
{
    struct inode *inode = handle->inode;
    if (inode->deleted || inode->target.scratch)
        return true;
    if (handle->scratch ? !handle->scratch->changed
                        : !handle->unsaved || handle->unsaved->state == UNSAVED_NOTHING)
        return true;
    if (!mount_protect_edit(mount, inode, &inode->target.node, error))
        return false;
    return handle->scratch ? scratch_save(handle->scratch, &inode->target.node, error)
                           : note_refusal(inode, unsaved_save(handle->unsaved, error));
}

static bool truncate_handle(struct handle *handle, uint64_t size, struct tiff_error *error)
{
    struct scratch *scratch = scratch_of(handle);
    if (scratch)
        return scratch_truncate(scratch, size, error);
    return begin_change(handle, size == 0, error) &&
           note_refusal(handle->inode, unsaved_truncate(handle->unsaved, size, error));
}

/* With no handle there will be no close, so this is saved at once. */
static bool truncate_by_name(struct mount *mount, struct inode *inode, uint64_t size,
                             struct tiff_error *error)
{
    if (inode_draft(inode) && !inode->target.scratch)
        return note_refusal(inode, unsaved_truncate(inode->unsaved, size, error));
    struct handle *handle = handle_new(mount, inode, O_WRONLY, error);
    if (!handle)
        return false;
    bool done = truncate_handle(handle, size, error) && save_handle(mount, handle, error);
    handle_free(mount, handle);
    return done;
}

int mount_truncate(struct mount *mount, struct inode *inode, struct handle *handle, uint64_t size)
{
    struct tiff_error error;
    MOUNT_LOCK(mount, inode, true);
    bool done = handle && handle->writes ? truncate_handle(handle, size, &error)
                                         : truncate_by_name(mount, inode, size, &error);
    return mount_result(mount, done, inode, NULL, &error);
}

static int lock_and_save(struct mount *mount, struct handle *handle)
{
    struct tiff_error error;
    MOUNT_LOCK(mount, handle->inode, true);
    bool known = handle->unsaved && unsaved_is_refused(handle->unsaved);
    bool done = save_handle(mount, handle, &error) || refuse_lost(&error);
    /* A refusal is logged when it is made: a late close must not bury a newer one. */
    return known && !done ? error.code : mount_result(mount, done, handle->inode, NULL, &error);
}

int mount_save(struct mount *mount, struct handle *handle)
{
    int result = handle->writes ? lock_and_save(mount, handle) : 0;
    handle->cancelled = result == EINTR;
    if (result == EINTR)
        mount_result(
            mount, false, handle->inode, NULL,
            &(struct tiff_error){ECANCELED, "a signal interrupted the save, so nothing was changed"});
    return result;
}

static int refusal_of(struct mount *mount, struct handle *handle)
{
    MOUNT_LOCK(mount, handle->inode, false);
    const struct unsaved *unsaved = handle->unsaved;
    return unsaved && unsaved->state == UNSAVED_WRITE_REFUSED ? unsaved->refusal.code : 0;
}

/* A cancelled save is not started again when its process exits. Programs take EINTR from close() for success,
 * so it gets another error. */
int mount_flush(struct mount *mount, struct handle *handle, pid_t caller)
{
    if (is_other_process(handle->opener, caller)) {
        handle->awaits_release = true;
        return refusal_of(mount, handle);
    }
    int result = handle->cancelled ? EINTR : mount_save(mount, handle);
    return result == EINTR ? ECANCELED : result;
}

void mount_close(struct mount *mount, struct handle *handle)
{
    mount_flush(mount, handle, handle->opener);
    leave_handle(mount, handle);
}

void mount_save_unreleased(struct mount *mount)
{
    for (struct handle *handle = mount->handles; handle; handle = handle->next)
        if (handle->awaits_release)
            mount_flush(mount, handle, handle->opener);
}
