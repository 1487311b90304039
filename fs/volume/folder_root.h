/* Finds and opens what is below a folder, without ever leaving it. A `path` is relative to the folder, "" for
 * the folder itself, and may pass through symbolic links. Thread-safe. */
#pragma once

#include <limits.h>
#include <sys/stat.h>

#include "tiff/base/error.h"
#include "tiff/base/vector.h"

enum { FOLDER_MAX_FILES = 10000000 };

struct folder_root {
    char *absolute;         /* with no links in it; "" for the system's root */
    int fd;                 /* or -1, to go by `absolute` */
    const char *mountpoint; /* absolute; never entered, since we would wait for ourselves. May be NULL */
};

bool folder_root_init(struct folder_root *root, const char *path, bool keeps_open, struct tiff_error *error);
void folder_root_free(struct folder_root *root);

/* Gives the same place with no links in it. EXDEV if a link leaves the folder, and ELOOP if one leads back to
 * a folder that the path has passed through. */
bool folder_locate(const struct folder_root *root, const char *path, char real[PATH_MAX], struct stat *status,
                   struct tiff_error *error);

/* These take a path with no links in it. */
bool folder_stat(const struct folder_root *root, const char *real, struct stat *status,
                 struct tiff_error *error);
int folder_open(const struct folder_root *root, const char *real, int flags, struct tiff_error *error);

/* Opens any file as gently as possible: it keeps the access time, and waits for a lease but not for a FIFO.
 */
int open_file(const char *path, int flags, struct tiff_error *error);

struct folder_entry {
    char *path;
    bool is_folder;
    bool is_plain; /* a regular file, whose path has no links */
};

typedef TIFF_VECTOR(struct folder_entry) folder_entries;
void folder_entries_free(folder_entries *entries);

/* Adds what is directly in the folder `path`, in no order. */
bool folder_list(const struct folder_root *root, const char *path, folder_entries *out,
                 struct tiff_error *error);

/* Adds all that is below the root and is not a folder, and the folders that cannot be read. */
bool folder_walk(const struct folder_root *root, folder_entries *out, struct tiff_error *error);

/* Opens an entry of a walk if it starts as a TIFF does, or is named like one. Fails with ENOENT for what is
 * neither, and so is left out. */
int folder_open_tiff(const struct folder_root *root, const struct folder_entry *entry, int flags,
                     struct tiff_error *error);
