/* The base of the drafts of large files. Their changes are kept in the spool. The rest is read from the
 * node's current contents, so that it follows other edits. */
#pragma once

#include "fs/node/draft.h"
#include "fs/volume/spool.h"

/* The first member of each kind of such draft. */
struct spooled_draft {
    struct draft draft;

    struct spooled changes;
    /* The draft's bytes from `draft_start` on map to the node's from `node_start` on.
     */
    uint64_t draft_start, node_start;

    pthread_mutex_t lock; /* for the two below */
    struct tiff_view *original;
    uint64_t generation; /* the editor's, when that was opened */
};

/* Allocates a zeroed struct of `size` bytes that starts with this one. It starts as the node's `length`
 * bytes. */
struct spooled_draft *spooled_draft_new(size_t size, const struct draft_ops *ops, const struct node *node,
                                        uint64_t length, struct tiff_error *error);

/* For struct draft_ops. Reading is thread-safe. */
bool spooled_draft_read(struct draft *draft, uint64_t offset, uint8_t *out, size_t size,
                        struct tiff_error *error);
uint64_t spooled_draft_size(struct draft *draft);
void spooled_draft_free(struct draft *draft);
