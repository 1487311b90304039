/* Reads a node for one open file, across edits. A read at offset 0 gets the current contents. Later
 * reads never mix two versions: they use a snapshot if the file is small, and otherwise fail with ESTALE.
 * Mappable files, such as pixels, follow each edit at once.
 * Thread-safe; the caller holds the volume's lock. */
#pragma once

#include "fs/node/node.h"

/* Takes the answer to a read. */
struct delivery {
    void (*from_memory)(struct delivery *delivery, const struct tiff_loan *parts, size_t count);
    /* Optional. False if it cannot: then the bytes come from memory. */
    bool (*from_source)(struct delivery *delivery, const struct tiff_source *source,
                        struct tiff_extent extent);
    bool bypasses_cache; /* the kernel keeps no page of it */
};

enum { READER_MAX_PARTS = 16 };

struct reader {
    pthread_mutex_t lock;
    struct tiff_view *view;
    bool is_snapshot;
    uint64_t generation; /* the volume's, when the view was opened */
    uint64_t edits;      /* likewise, of the node's directory and those below it */
};

void reader_init(struct reader *reader);
void reader_free(struct reader *reader);

/* Optional: the first read does it otherwise. */
bool reader_open(struct reader *reader, const struct node *node, struct tiff_error *error);

/* Delivers what the file has of the range, or else fails. */
bool reader_read(struct reader *reader, const struct node *node, struct tiff_extent range,
                 struct delivery *delivery, struct tiff_error *error);
