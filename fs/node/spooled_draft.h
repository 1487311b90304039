/* What the drafts of large files share: their changes lie in the spool, and the rest is read from the node as
 * it is now, so that it follows other edits. */
#pragma once

#include "fs/node/draft.h"
#include "fs/volume/spool.h"

/* The first member of each kind of such draft. */
struct spooled_draft {
    struct draft draft;

    struct spooled changes;
    /* The node's bytes from `node_start` on are the draft's from `draft_start` on. Those before are written.
     */
    uint64_t draft_start, node_start;

    pthread_mutex_t lock; /* for the two below */
    struct tiff_view *original;
    uint64_t generation; /* the editor's, when that was opened */
};

/* `size` bytes for a kind of draft, zeros beyond this member. It starts as the node's `length` bytes. */
struct spooled_draft *spooled_draft_new(size_t size, const struct draft_ops *ops, const struct node *node,
                                        uint64_t length, struct tiff_error *error);

/* For struct draft_ops. Reading is thread-safe. */
bool spooled_draft_read(struct draft *draft, uint64_t offset, uint8_t *out, size_t size,
                        struct tiff_error *error);
uint64_t spooled_draft_size(struct draft *draft);
void spooled_draft_free(struct draft *draft);
