/* A FUSE inode: one name in one folder. Each spelling of a name has its own inode, because the kernel
 * does not allow a directory to have two names. Thread-safe. */
#pragma once

#include "fs/mount/scratch.h"
#include "tiff/base/map.h"

/* A node of the tree, or else a scratch file. */
struct target {
    struct node node;
    struct scratch *scratch;
};

struct inode {
    struct volume *volume;      /* of which it holds a reference */
    enum volume_access reading; /* how its readers lock that */

    /* These change only while the volume's lock is held exclusively. */
    struct target target;
    struct unsaved *unsaved; /* the latest draft, while a handle has it */
    struct mapping *mapping; /* while it may have a writable mapping */
    bool deleted;            /* so that what is still written to it is not saved */
    unsigned refusals;       /* counts refused drafts, whose pages the kernel may have cached */

    bool is_recent; /* under the mount's lock */

    /* Private to the table. */
    struct inode *parent;
    char *name;
    bool named;
    uint64_t references; /* the kernel's, and one for each child and each handle */
};

struct inode_table {
    pthread_mutex_t lock;
    struct inode root;
    struct tiff_map by_name;
};

void inode_table_init(struct inode_table *table, struct node root);
void inode_table_free(struct inode_table *table);

/* With one more reference: the inode that has the name, if it still means `target`; else a new one. */
struct inode *inode_get(struct inode_table *table, struct inode *parent, const char *name,
                        struct target target, struct tiff_error *error);

/* With one more reference, or NULL. */
struct inode *inode_find(struct inode_table *table, struct inode *parent, const char *name);

void inode_retain(struct inode_table *table, struct inode *inode);
void inode_release(struct inode_table *table, struct inode *inode, uint64_t references);

/* The inode that has the name, if any, loses it and counts as deleted. */
void inode_delete(struct inode_table *table, struct inode *parent, const char *name);

/* Gives the inode another name and target. Takes over `name`, which came from malloc(). */
void inode_move(struct inode_table *table, struct inode *inode, struct inode *parent, char *name,
                struct target target);

/* Gives an empty buffer its path from the top of its volume's tree. */
void inode_path(struct inode_table *table, const struct inode *inode, struct tiff_buffer *out);
