/* What has been written to a file of the tree, and not yet saved. It starts as the file's contents.
 * The caller holds the volume's lock: shared for read() and size(), and exclusive otherwise. */
#pragma once

#include "fs/node/node.h"

struct draft_ops {
    /* Fails as soon as it is certain that the result could not be saved. */
    bool (*write)(struct draft *draft, uint64_t offset, const uint8_t *bytes, size_t size,
                  struct tiff_error *error);
    /* What is cut off is forgotten, and what is added is zeros. */
    bool (*truncate)(struct draft *draft, uint64_t size, struct tiff_error *error);
    /* The range lies within the draft. */
    bool (*read)(struct draft *draft, uint64_t offset, uint8_t *out, size_t size, struct tiff_error *error);
    uint64_t (*size)(struct draft *draft);
    /* Stages the draft, which is not empty and has no refused write. Writing may go on afterwards. */
    bool (*stage)(struct draft *draft, struct tiff_edit *edit, struct tiff_error *error);
    /* That edit has been committed, so the node is the draft's starting point again. */
    bool (*committed)(struct draft *draft, struct tiff_error *error);
    void (*free)(struct draft *draft);
};

/* The first member of each kind of draft. */
struct draft {
    const struct draft_ops *ops;
    struct node node;
    unsigned sample_size; /* of a file of samples, whose edits can be merged sample by sample; else 0 */
};

/* Starts empty if `blank`, or if the node does not exist yet. */
struct draft *draft_of(const struct node *node, bool blank, struct tiff_error *error);

/* Stages it in an edit of its own, and commits that. Other threads may read the volume meanwhile. */
bool draft_save(struct draft *draft, struct tiff_error *error);

/* Stages these bytes as the node's whole contents. No bytes are no edit. */
bool draft_stage_whole(const struct node *node, struct tiff_edit *edit, struct tiff_span content,
                       struct tiff_error *error);
