/* The kernel writes a mapping back in whole pages. If another file's edit has changed a page since the kernel
 * read it, the write would undo that edit. So before such an edit we copy what the kernel has, and later take
 * from each page only the samples that differ from the copy.
 * The caller holds the volume's lock: shared for mapping_note_read(), and exclusive otherwise. */
#pragma once

#include "fs/mount/unsaved.h"
#include "fs/volume/spool.h"

/* An inode has one while it is open for reading and writing, as a writable mapping requires. */
struct mapping {
    unsigned users;
    pthread_mutex_t lock;          /* for the two below */
    struct tiff_extent_set cached; /* what the kernel has read since the last copy */
    bool incomplete;               /* memory ran out, so `cached` may lack something */
    struct spooled copy;
    bool has_writes; /* the draft holds whole pages, which must be saved before another edit */
};

/* Adds a user, and makes the mapping if it is NULL. */
bool mapping_join(struct mapping **mapping, struct spool *spool, struct tiff_error *error);
void mapping_leave(struct mapping **mapping);

void mapping_note_read(struct mapping *mapping, struct tiff_extent range);

/* Copies what the kernel has read, from `draft`. */
bool mapping_copy(struct mapping *mapping, struct draft *draft, struct tiff_error *error);

/* Passes a write through the page cache on to the draft. `whole_pages`: it comes from a mapping. */
bool mapping_write(struct mapping *mapping, struct unsaved *unsaved, uint64_t offset,
                   struct tiff_span content, bool whole_pages, struct tiff_error *error);
