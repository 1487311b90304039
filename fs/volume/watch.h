/* Notices when another program has overwritten a directory that the mount has shown. Thread-safe; the caller
 * holds the volume's lock. */
#pragma once

#include <pthread.h>

#include "tiff/base/map.h"
#include "tiff/ifd/dir.h"

struct watch {
    pthread_mutex_t lock;
    struct tiff_file *file;
    uint64_t first_page;  /* its fingerprint, which stands for the directories that have none */
    struct tiff_map dirs; /* what is known of each, by its id */
};

/* A watch that is not started lets every check pass. */
bool watch_start(struct watch *watch, struct tiff_file *file, struct tiff_error *error);
void watch_free(struct watch *watch);

/* Call it after each of our own edits, with the file held exclusively. */
void watch_note_edit(struct watch *watch);

/* ESTALE if `dir` is no longer in the file as it was; with NULL, if any directory is not. Where the file has
 * changed but `dir` has not, this drops what is cached of it. */
bool watch_check(struct watch *watch, struct tiff_dir *dir, struct tiff_error *error);
