/* One TIFF as a tree: all that its nodes share. */
#ifndef FS_VOLUME_H
#define FS_VOLUME_H

#include <sys/stat.h>

#include "tiff/memo.h"
#include "tiff/write/edit.h"

struct volume {
    struct tiff_file *file;
    struct tiff_editor *editor; /* NULL if read-only */
    struct error_log *log;
    int spool_fd; /* if writable: an empty file with no name, for drafts too large for memory; else -1 */
    struct spool *spool;

    /* Shared by whatever reads through nodes, and held alone by whatever may edit. */
    pthread_rwlock_t lock;
    uint64_t generation; /* goes up with each edit */
    struct stat status;  /* the source's */

    /* Kept for the nodes of these names, and cleared by each edit. */
    struct tiff_memo summary, compact, forensics;
    struct tiff_memo tags; /* likewise, but it lasts as long as the volume */
};

/* Takes over `file` and `editor`, unless it fails. */
struct volume *volume_new(struct tiff_file *file, struct tiff_editor *editor, struct error_log *log,
                          int spool_fd, struct tiff_error *error);
void volume_free(struct volume *volume);

void volume_begin_reading(struct volume *volume);
void volume_end_reading(struct volume *volume);
void volume_begin_writing(struct volume *volume);
void volume_end_writing(struct volume *volume);

#endif
