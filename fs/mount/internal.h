/* What the files of the mount share. The caller holds the volume's lock. */
#pragma once

#include "fs/mount/mount.h"
#include "fs/mount/unsaved.h"

struct handle {
    struct inode *inode;
    struct handle *next, **link; /* in the mount's list */
    _Atomic unsigned users;      /* whoever opened it, and each read under way */
    bool writes, appends;
    struct reader reader;
    /* Made at the first change. Each handle has its own draft of text. Pixel drafts are shared,
     * like the kernel's page cache. */
    struct unsaved *unsaved;
    /* Set if it was opened as a scratch file, which may since have been renamed onto a node. */
    struct scratch *scratch;
    uint32_t generation; /* its directory's, when the kernel last dropped the pages */
    pid_t opener;
    bool joins_mapping;
    _Atomic bool awaits_release; /* its last write came from a mapping, or another process has closed it */
    _Atomic bool cancelled;      /* a signal has ended its save, and nothing has been written since */
};

/* Holds an inode's volume, and its lock. The volume is NULL if the wait was interrupted. */
struct mount_guard {
    struct mount *mount;
    struct volume *volume;
    enum volume_access access;
    uint64_t generation;
};
struct mount_guard mount_lock(struct mount *mount, const struct inode *inode, bool exclusive);
void mount_unlock(struct mount_guard *guard);

/* Locks to the end of the scope, or returns EINTR. */
#define MOUNT_LOCK(mount, inode, exclusive)                                                                  \
    TIFF_CLEANUP(mount_unlock) struct mount_guard guard = mount_lock(mount, inode, exclusive);               \
    if (!guard.volume)                                                                                       \
    return EINTR

/* 0 if `done`. Else logs the error, unless it is ENOENT or EINTR, under the inode's path, or that of `name`
 * in it, and gives its errno. */
int mount_result(struct mount *mount, bool done, const struct inode *inode, const char *name,
                 const struct tiff_error *error);

/* For the top of a file in a folder: see mount_take_idle(). */
void mount_note_recent(struct mount *mount, struct inode *inode);

/* For a failure on an open file: ENOENT, which is never logged, becomes ESTALE. Returns false. */
bool refuse_lost(struct tiff_error *error);

bool mount_find(struct mount *mount, struct inode *parent, const char *name, struct target *target,
                struct tiff_error *error);
bool mount_describe(struct mount *mount, struct inode *inode, const struct handle *handle,
                    struct mount_entry *entry, struct tiff_error *error);
bool mount_enter(struct mount *mount, struct inode *parent, const char *name, struct target target,
                 struct mount_entry *entry, struct tiff_error *error);

/* The draft that stat and readers of the inode see, or NULL. */
const struct unsaved *inode_draft(const struct inode *inode);

/* Whether the kernel may cache it for as long as it likes. */
bool inode_is_immutable(const struct inode *inode);

/* ESTALE if another program has overwritten what the inode shows. */
bool inode_check_source(const struct inode *inode, struct tiff_error *error);

/* Call it before `node` is saved, so that the mappings of other files cannot undo that edit. */
bool mount_protect_edit(struct mount *mount, const struct inode *saver, const struct node *node,
                        struct tiff_error *error);

bool handle_open(struct mount *mount, struct inode *inode, int flags, struct mount_opened *opened,
                 struct tiff_error *error);
void handle_free(struct mount *mount, struct handle *handle);
