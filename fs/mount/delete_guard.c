#include "fs/mount/delete_guard.h"

#include <time.h>

enum { PAUSE_S = 5 };

static time_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec;
}

void delete_guard_start(struct delete_guard *guard, pid_t caller, const struct inode *folder)
{
    /* Given all the names in a page's folder, rm is first refused inside one of them, and goes on to the
     * others. */
    while (folder->target.node.dir && folder->parent &&
           folder->parent->target.node.dir == folder->target.node.dir)
        folder = folder->parent;
    pthread_mutex_lock(&guard->lock);
    struct guarded_folder *oldest = guard->folders;
    for (size_t i = 1; i < TIFF_LENGTH(guard->folders); i++)
        if (guard->folders[i].until < oldest->until)
            oldest = &guard->folders[i];
    *oldest = (struct guarded_folder){caller, folder->target.node, now() + PAUSE_S};
    pthread_mutex_unlock(&guard->lock);
}

static bool contains(const struct node *folder, const struct inode *parent, const struct node *node)
{
    while (parent && !node_equal(folder, &parent->target.node))
        parent = parent->parent;
    return parent || node_equal(folder, node);
}

bool delete_guard_refuses(struct delete_guard *guard, pid_t caller, const struct inode *parent,
                          const struct node *node)
{
    bool refuses = false;
    pthread_mutex_lock(&guard->lock);
    for (size_t i = 0; i < TIFF_LENGTH(guard->folders); i++) {
        struct guarded_folder *guarded = &guard->folders[i];
        if (guarded->caller == caller && guarded->until >= now() &&
            contains(&guarded->folder, parent, node)) {
            guarded->until = now() + PAUSE_S;
            refuses = true;
        }
    }
    pthread_mutex_unlock(&guard->lock);
    return refuses;
}
