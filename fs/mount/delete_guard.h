/* Keeps `rm -r` from stripping a page of its tags. Each folder that it would harm lists first a file that
 * cannot be deleted. A caller that tries is then refused all deletions in that folder, until it pauses.
 * Thread-safe. */
#pragma once

#include "fs/mount/inode.h"

/* Starts zeroed, with an initialised lock. */
struct delete_guard {
    pthread_mutex_t lock;
    struct guarded_folder {
        pid_t caller;
        struct node folder; /* only compared, so it holds no reference */
        time_t until;
    } folders[32];
};

void delete_guard_start(struct delete_guard *guard, pid_t caller, const struct inode *folder);

/* Whether the caller is refused `node`, which is in `parent`. The caller holds the volume's lock. */
bool delete_guard_refuses(struct delete_guard *guard, pid_t caller, const struct inode *parent,
                          const struct node *node);
