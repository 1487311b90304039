/* One TIFF as a tree: all that its nodes share. Thread-safe. */
#pragma once

#include <sys/stat.h>

#include "fs/volume/gaps.h"
#include "fs/volume/paths.h"
#include "fs/volume/watch.h"
#include "tiff/base/lazy.h"
#include "tiff/write/edit.h"

struct volume {
    _Atomic unsigned references;
    uint64_t id; /* for st_ino */
    /* These two are NULL for the volume that holds the top of a folder's tree. */
    struct tiff_source *source;
    struct tiff_file *file;
    struct folder *folder;                  /* that it is in, or NULL */
    char *path;                             /* below that folder */
    void (*closing)(struct volume *volume); /* optional: called after the last release */
    struct tiff_siblings *siblings;         /* in that folder; the volume frees them */
    _Atomic unsigned open_files;            /* of the mount */
    _Atomic bool
        keeps_names; /* it has names that opening the file again would lose, such as an empty exif/ */
    struct tiff_editor *editor; /* NULL if read-only */
    struct error_log *log;
    struct spool *spool;
    bool owns_spool;

    /* Readers share `lock`. An editor holds both locks exclusively, but lets go of `lock` during long work.
     * Readers that must not see bytes that are not yet committed share `edit_lock` instead. */
    pthread_rwlock_t lock, edit_lock;
    bool in_long_edit, admits_readers;

    uint64_t generation; /* goes up with each edit, and with volume_refresh() */
    uint64_t refreshed;  /* the generation that the latest such call began */
    uint64_t edits;      /* the editor's generation, when that was last noted */
    uint64_t size;       /* the source's, without what an edit has not yet committed */
    struct stat status;  /* the source's */
    struct watch watch;
    struct paths paths;
    struct gaps gaps;
    /* Hashes of the latest names under which files were copied into ifd/; 0 for none. */
    _Atomic uint64_t copied_names[64];
    _Atomic unsigned copied_count;

    /* Cached for summary.txt, pages.txt, compact.tif, forensics/ and image.zarr. Each edit clears them. */
    struct tiff_lazy summary, page_list, compact, exports, forensics, zarr;
};

struct volume_options {
    struct tiff_options core; /* the volume takes the reports itself, for its log */
    bool writable;
    struct tiff_edit_options edit;
    struct spool *spool; /* shared, and the caller's; if NULL, drafts stay in memory */
};

/* Has one reference. Takes over the source, even if it fails.  */
struct volume *volume_open(struct tiff_source *source, const struct volume_options *options,
                           struct tiff_error *error);

/* One with no file, and one reference. */
struct volume *volume_new(struct tiff_error *error);

/* The last release closes the volume and its source, so one that nothing holds costs no descriptor. */
struct volume *volume_retain(struct volume *volume);
void volume_release(struct volume *volume);
/* False if the last reference is already gone. */
bool volume_try_retain(struct volume *volume);

enum volume_access { VOLUME_READ, VOLUME_READ_ALL_BYTES, VOLUME_EDIT };

/* False if this thread is interrupted as it waits. */
bool volume_lock(struct volume *volume, enum volume_access access);
void volume_unlock(struct volume *volume, enum volume_access access);

/* For a writable volume of a folder: takes the file's mode and owner, and drops the series as an edit does.
 */
void volume_refresh(struct volume *volume, const struct stat *status);

/* For the holder of VOLUME_EDIT. To the end of the scope, other threads can read except during the switch, so
 * the holder may only stage and commit. */
#define VOLUME_LONG_EDIT(edited)                                                                             \
    TIFF_CLEANUP(volume_end_long_edit) TIFF_UNUSED struct volume *long_edit = volume_begin_long_edit(edited)
struct volume *volume_begin_long_edit(struct volume *volume);
void volume_end_long_edit(struct volume **volume);
