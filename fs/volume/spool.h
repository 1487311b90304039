/* Storage for drafts that are too large for memory. Volumes can share one. For a `struct spooled`, the caller
 * holds its volume's lock: shared for calls that take a const pointer, and exclusive otherwise. */
#pragma once

#include <stddef.h>

#include "tiff/base/error.h"
#include "tiff/base/extents.h"
#include "tiff/io/source.h"

/* An empty source: an unlinked temporary file, or memory where none can be made. Call it outside the sandbox.
 */
struct tiff_source *temporary_source(struct tiff_error *error);

/* Takes over `store`, an empty source. If that is NULL, fails without changing `error`. */
struct spool *spool_new(struct tiff_source *store, struct tiff_error *error);
void spool_free(struct spool *spool);

/* How one file differs from its original. Only what is written takes room. A struct with only `spool` set is
 * an empty file. */
struct spooled {
    struct spool *spool;
    uint64_t size;
    uint64_t kept; /* below this, what is not written is the original's; from here on, it is zeros */
    struct tiff_extent_set written;
    struct tiff_sum_tree blocks; /* maps a block of the file to 1 + its block in the spool */
};

/* Forgets all that is written: the file is an original of `size` bytes. With 0, this frees everything. */
void spooled_reset(struct spooled *file, uint64_t size);

bool spooled_write(struct spooled *file, uint64_t offset, const uint8_t *bytes, size_t size,
                   struct tiff_error *error);
bool spooled_truncate(struct spooled *file, uint64_t size, struct tiff_error *error);

/* The first run of bytes from `offset` on that are not the original's; of length 0 if there is none. */
struct tiff_extent spooled_next_change(const struct spooled *file, uint64_t offset);

/* Whether none of these bytes is the original's. */
bool spooled_covers(const struct spooled *file, uint64_t offset, uint64_t size);

/* Whether any byte before `offset` is a zero that nobody wrote. */
bool spooled_has_hole_before(const struct spooled *file, uint64_t offset);

/* Copies the changes over the original's bytes in `out`. */
bool spooled_apply(const struct spooled *file, uint64_t offset, uint8_t *out, size_t size,
                   struct tiff_error *error);
