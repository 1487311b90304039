/* What has been written to a file of the tree, and not yet saved. It starts as the file's contents.
 * The caller holds the volume's lock: shared for read() and size(), else alone. */
#pragma once

#include "fs/node/node.h"

struct draft_ops {
    /* Fails as soon as it is plain that the result could not be saved. */
    bool (*write)(struct draft *draft, uint64_t offset, const uint8_t *bytes, size_t size,
                  struct tiff_error *error);
    /* What is cut off is forgotten, and what is added is zeros. */
    bool (*truncate)(struct draft *draft, uint64_t size, struct tiff_error *error);
    /* The range lies within the draft. */
    bool (*read)(struct draft *draft, uint64_t offset, uint8_t *out, size_t size, struct tiff_error *error);
    uint64_t (*size)(struct draft *draft);
    /* Makes the edit. Called only if there are unsaved changes, none of them refused, and the draft is not
     * empty. Writing may go on afterwards, whether this failed or not. */
    bool (*save)(struct draft *draft, struct tiff_error *error);
    void (*free)(struct draft *draft);
};

/* The first member of each kind of draft. */
struct draft {
    const struct draft_ops *ops;
};

/* For a node that has `save`. Starts empty if `blank`, or if the node does not exist yet. */
struct draft *draft_in_memory(struct volume *volume, const struct node *node, bool blank,
                              struct tiff_error *error);

/* Either kind of draft, for a node that is writable. */
struct draft *draft_of(struct volume *volume, const struct node *node, bool blank, struct tiff_error *error);

/* Saves these bytes as the node's whole contents. */
bool draft_save_whole(struct volume *volume, const struct node *node, struct node_content content,
                      struct tiff_error *error);
