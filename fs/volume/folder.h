/* A folder of TIFF files, and those of them that are open as volumes. Thread-safe. */
#pragma once

#include "fs/volume/folder_source.h"
#include "fs/volume/siblings.h"
#include "fs/volume/volume.h"

struct folder {
    struct folder_root root;
    struct descriptors descriptors;
    struct sibling_table siblings;
    struct volume_options options;
    struct volume *top;        /* has no file; its log also gets the lines of all the others */
    struct tiff_source *store; /* for the tables of index/ */

    pthread_mutex_t lock;
    struct tiff_map volumes;           /* by path; it holds no references */
    TIFF_VECTOR(struct volume *) kept; /* those that must stay open, with a reference each */

    struct tiff_lazy listings, tables; /* for the nodes */
};

/* Reads nothing. The cache, the pool and the spool in `options` must outlive it. */
struct folder *folder_new(const char *path, const struct volume_options *options, bool no_lock,
                          struct tiff_error *error);
/* Every other reference to its volumes must be gone. */
void folder_free(struct folder *folder);

/* The volume's id, which is the same each time the path is opened. */
uint64_t folder_volume_id(const char *path);

/* With a reference: the volume that the path has, unless its file or a sibling has changed since. ENOENT if
 * it is no TIFF.
 */
struct volume *folder_volume(struct folder *folder, const char *path, struct tiff_error *error);

/* A new descriptor for reading the file of such a volume, or -1. */
int folder_open_volume(const struct volume *volume);

/* Keeps a volume of a folder open to the end, since opening its file again would lose or change names. */
void folder_keep(struct volume *volume);
