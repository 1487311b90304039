/* One TIFF as a tree: all that its nodes share. */
#pragma once

#include <sys/stat.h>

#include "tiff/base/lazy.h"
#include "tiff/write/edit.h"

struct volume {
    struct tiff_file *file;
    struct tiff_editor *editor; /* NULL if read-only */
    struct error_log *log;
    struct spool *spool;

    /* Shared by whatever reads through nodes, and held alone by whatever may edit. */
    pthread_rwlock_t lock;
    uint64_t generation; /* goes up with each edit */
    struct stat status;  /* the source's */

    /* Kept for the nodes of these names, and cleared by each edit. */
    struct tiff_lazy summary, compact, forensics;
    struct tiff_lazy tags; /* likewise, but it lasts as long as the volume */
};

struct volume_options {
    struct tiff_options core; /* the volume takes the reports itself, for its log */
    bool writable;
    struct tiff_edit_options edit;
    int spool_fd; /* an empty file with no name, for drafts too large for memory; or -1 */
};

/* Reads only the header. The source and `spool_fd` stay the caller's, and must outlive the volume. */
struct volume *volume_open(struct tiff_source *source, const struct volume_options *options,
                           struct tiff_error *error);
void volume_free(struct volume *volume);

void volume_begin_reading(struct volume *volume);
void volume_end_reading(struct volume *volume);
void volume_begin_writing(struct volume *volume);
void volume_end_writing(struct volume *volume);

/* For a writer that goes on to read: what volume_end_writing() does before it lets go. */
void volume_notice_edits(struct volume *volume);

/* Moves the time of modification on, if only by a nanosecond: by that the kernel drops what it has cached. */
void volume_touch(struct volume *volume);
