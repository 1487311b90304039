/* The other files of a folder that one file's series draw on. Each is opened apart from its own volume, for
 * reading only, so no edit can change it under a reader: once the file has changed, reads fail with ESTALE.
 * Thread-safe. */
#pragma once

#include "fs/volume/folder_source.h"
#include "tiff/base/map.h"
#include "tiff/ifd/file_state.h"

/* What the files of a folder share. Starts zeroed, with the first three fields and an initialised lock. */
struct sibling_table {
    struct descriptors *descriptors;
    struct tiff_options options;
    struct error_log *log;
    _Atomic uint64_t edits; /* to any of the files */
    pthread_mutex_t lock;
    struct tiff_map by_path; /* it holds no references */
};

/* For the file at `path`, which must outlive the result. */
struct tiff_siblings *siblings_new(struct sibling_table *table, const char *path, const struct stat *status,
                                   struct tiff_error *error);
/* After that file is closed. */
void siblings_free(struct tiff_siblings *siblings);

/* Tells all others that the file was edited. `siblings` may be NULL. */
void siblings_note_edit(struct tiff_siblings *siblings);
/* For when the series are dropped: no name counts as asked for. */
void siblings_forget(struct tiff_siblings *siblings, const struct stat *status);

/* Whether a name that was asked for would now get another answer. Other programs' changes take a moment. */
bool siblings_have_changed(struct tiff_siblings *siblings);
