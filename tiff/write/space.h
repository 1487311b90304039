/* Allocates space in the file: from zeros that are known to be free, or else at its end. Not thread-safe. */
#pragma once

#include "tiff/base/extents.h"
#include "tiff/ifd/dir.h"
#include "tiff/write/zero_runs.h"

#define TIFF_CLASSIC_MAX_SIZE ((uint64_t)1 << 32)

struct tiff_space {
    struct tiff_file *file;
    struct tiff_extent_set free;
    uint64_t end;          /* of the file, once all that is taken has been written */
    uint64_t reserved_end; /* nothing is appended before this */
    uint64_t ceiling;      /* the file stays shorter than this */
    bool wide;             /* a classic file's pointers have high words, so they reach past 4 GiB */
    bool appends;          /* free runs are not used */
    struct tiff_zero_runs zero_runs;
    tiff_extents taken; /* by the edit under way */
};

/* A point in an edit to roll back to. */
struct tiff_space_mark {
    uint64_t end;
    size_t taken_count;
};

void tiff_space_free(struct tiff_space *space);

/* Starts an edit, with an empty `taken`. */
struct tiff_space_mark tiff_space_begin(struct tiff_space *space, uint64_t reserved_end, uint64_t ceiling);
struct tiff_space_mark tiff_space_mark(const struct tiff_space *space);

/* Allocates unused, word-aligned bytes. EFBIG if a classic TIFF's offsets could not reach them. */
bool tiff_space_take(struct tiff_space *space, uint64_t size, uint64_t *offset, struct tiff_error *error);

/* ENOSPC if the disk is known to lack the room for the file to reach `end`. */
bool tiff_space_check_room(const struct tiff_space *space, uint64_t end, struct tiff_error *error);

/* Allocates exactly `place`. EBUSY unless edits have freed all of it. */
bool tiff_space_take_at(struct tiff_space *space, struct tiff_extent place, struct tiff_error *error);

/* Whether `size` new bytes can replace `old`, to which nothing else refers. Allocates the freed bytes after
 * it if they are needed. */
bool tiff_space_reuse(struct tiff_space *space, const struct tiff_coverage *references,
                      struct tiff_extent old, uint64_t size);

/* Both free what was allocated since the mark. The first is for space that has not been written to; the
 * second also truncates the file and zeroes the writes. */
void tiff_space_give_back(struct tiff_space *space, struct tiff_space_mark mark);
bool tiff_space_undo(struct tiff_space *space, struct tiff_space_mark mark, struct tiff_error *error);

/* Zeroes and frees those of the `released` bytes that nothing refers to. */
bool tiff_space_reclaim(struct tiff_space *space, const struct tiff_extent_set *released,
                        const struct tiff_coverage *references, struct tiff_error *error);
