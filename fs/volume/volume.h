/* One TIFF as a tree: all that its nodes share. Thread-safe. */
#pragma once

#include <sys/stat.h>

#include "tiff/base/lazy.h"
#include "tiff/write/edit.h"

struct volume {
    _Atomic unsigned references;
    struct tiff_source *source;
    struct tiff_file *file;
    struct tiff_editor *editor; /* NULL if read-only */
    struct error_log *log;
    struct spool *spool;

    /* Shared by whatever reads through nodes, and held exclusively by whatever may edit. */
    pthread_rwlock_t lock;
    uint64_t generation; /* goes up with each edit */
    struct stat status;  /* the source's */

    /* Cached for summary.txt, compact.tif and forensics/. Each edit clears them. */
    struct tiff_lazy summary, compact, forensics;
};

struct volume_options {
    struct tiff_options core; /* the volume takes the reports itself, for its log */
    bool writable;
    struct tiff_edit_options edit;
    int spool_fd; /* an empty unlinked file, for drafts too large for memory; or -1 */
};

/* Has one reference. Takes over the source, even if it fails. `spool_fd` stays the caller's. */
struct volume *volume_open(struct tiff_source *source, const struct volume_options *options,
                           struct tiff_error *error);

/* The last release closes the volume and its source, so one that nothing holds costs no descriptor. */
struct volume *volume_retain(struct volume *volume);
void volume_release(struct volume *volume);

void volume_begin_reading(struct volume *volume);
void volume_end_reading(struct volume *volume);
void volume_begin_writing(struct volume *volume);
void volume_end_writing(struct volume *volume);
