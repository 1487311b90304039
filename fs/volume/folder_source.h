/* A file of a folder as a source. It is opened whenever it is needed, so that any number of them share a few
 * descriptors, and is writable and locked only while it is edited. Thread-safe as any source is. */
#pragma once

#include <pthread.h>

#include "fs/volume/folder_root.h"
#include "tiff/io/source.h"

/* Starts zeroed, with a root and an initialised lock. */
struct descriptors {
    const struct folder_root *root;
    bool no_lock;
    pthread_mutex_t lock;
    struct folder_source *open[64]; /* more are open only while they are in use */
    size_t hand;                    /* the next to be closed */
};

/* `real` has no links in it. */
struct tiff_source *folder_source_open(struct descriptors *descriptors, const char *real, struct stat *status,
                                       struct tiff_error *error);
