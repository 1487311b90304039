/* The tree as a file system: what each system call does, with no FUSE in it. Thread-safe.
 * Calls that can fail give 0 or an errno, and have logged the reason. */
#pragma once

#include "fs/mount/delete_guard.h"
#include "fs/mount/inode.h"
#include "fs/mount/reader.h"

struct mount_options {
    bool has_uid, has_gid;
    uid_t uid;
    gid_t gid;
    mode_t umask;
    bool writable;     /* for a folder; one TIFF is writable if its volume is */
    bool kernel_cache; /* even for large files */
};

struct mount {
    struct mount_options options;
    bool writable, has_acl;
    struct inode_table inodes;
    struct scratch_list scratch;
    struct delete_guard delete_guard;

    pthread_mutex_t lock;   /* for all below. What belongs to one file is under its volume's lock. */
    struct handle *handles; /* those that are open */
    struct tiff_buffer outdated, idle; /* for the calls of these names */
    /* The tops of the latest files of a folder that the kernel has looked up, each with a reference. */
    struct inode *recent[512];
    size_t recent_count;
};

/* The nodes below `root` may be of other volumes. Freeing drops what is not saved, and logs it. */
struct mount *mount_new(struct node root, struct mount_options options, struct tiff_error *error);
void mount_free(struct mount *mount);

/* Lookups and listings. */

struct mount_entry {
    struct inode *inode; /* where a call finds or makes a name, with a reference for inode_release() */
    struct stat status;
    unsigned lifetime; /* for how many seconds the kernel may keep it */
};

int mount_lookup(struct mount *mount, struct inode *parent, const char *name, struct mount_entry *entry);
/* `handle` may be NULL. */
int mount_stat(struct mount *mount, struct inode *inode, struct handle *handle, struct mount_entry *entry);
int mount_read_link(struct mount *mount, struct inode *inode, struct tiff_buffer *out);
/* As node_attributes(). */
int mount_attributes(struct mount *mount, struct inode *inode, struct tiff_buffer *out);

/* Leaves `out` empty if the inode has no ACL. */
int mount_acl(struct mount *mount, struct inode *inode, struct tiff_buffer *out);

struct mount_listing {
    uint64_t start; /* 0, or the `next` of the last entry taken */
    bool wants_inodes;
    /* False if there is no room. An entry with no inode has only its number and its type. */
    bool (*add)(struct mount_listing *listing, const char *name, const struct mount_entry *entry,
                uint64_t next);
};

int mount_list(struct mount *mount, struct inode *folder, struct mount_listing *listing);

/* Open files. */

struct mount_opened {
    pid_t opener; /* set by the caller; see process.h */
    struct handle *handle;
    bool uncached;  /* needs direct_io: every read and write must reach the daemon */
    bool streamed;  /* is faster with direct_io, if the kernel can still map it */
    bool immutable; /* the kernel's cached pages stay valid */
    bool never_saves;
};

int mount_open(struct mount *mount, struct inode *inode, int flags, struct mount_opened *opened);
int mount_read(struct mount *mount, struct handle *handle, struct tiff_extent range,
               struct delivery *delivery);
/* `mapped`: the bytes come from a mapping, so the offset holds even for a handle that appends. */
int mount_write(struct mount *mount, struct handle *handle, uint64_t offset, struct tiff_span content,
                bool mapped);
/* `handle` may be NULL. */
int mount_truncate(struct mount *mount, struct inode *inode, struct handle *handle, uint64_t size);
/* For close(). Only the opener's saves, since other processes that share the descriptor may each write a
 * part. */
int mount_flush(struct mount *mount, struct handle *handle, pid_t caller);
/* For fsync(). */
int mount_save(struct mount *mount, struct handle *handle);
void mount_close(struct mount *mount, struct handle *handle);

/* Saves what was waiting for a RELEASE that the unmount has overtaken. Not thread-safe. */
void mount_save_unreleased(struct mount *mount);

/* Adds the open inodes that may be mapped, and that edits have changed since the last call. Each is a 64-bit
 * address and a NUL. */
void mount_take_outdated(struct mount *mount, struct tiff_buffer *inodes);

/* Adds names that the kernel should forget, so that their files can be closed: it keeps all that it has ever
 * looked up until memory is short. Each is the 64-bit address of a folder's inode, and a C string. */
void mount_take_idle(struct mount *mount, struct tiff_buffer *names);

/* Names. `status` gives a new file's mode and owner. */

int mount_create(struct mount *mount, struct inode *parent, const char *name, int flags,
                 const struct stat *status, struct mount_entry *entry, struct mount_opened *opened);
int mount_make_link(struct mount *mount, struct inode *parent, const char *name, const char *text,
                    const struct stat *status, struct mount_entry *entry);
int mount_make_folder(struct mount *mount, struct inode *parent, const char *name, struct mount_entry *entry);
int mount_remove(struct mount *mount, struct inode *parent, const char *name, pid_t caller);
int mount_rename(struct mount *mount, struct inode *parent, const char *name, struct inode *new_parent,
                 const char *new_name);

/* chmod, chown and utimes. A scratch file keeps what they give; a node keeps the source's values. */
int mount_change_status(struct mount *mount, struct inode *inode,
                        void (*change)(struct stat *status, const void *context), const void *context);
