/* Where new bytes go: into space that edits have freed, which holds zeros, or else at the end of the file. */
#pragma once

#include "tiff/base/extents.h"
#include "tiff/ifd/dir.h"

#define TIFF_CLASSIC_MAX_SIZE ((uint64_t)1 << 32)

struct tiff_space {
    struct tiff_file *file;
    struct tiff_extent_set free;
    uint64_t end;          /* of the file, once all that is taken has been written */
    uint64_t reserved_end; /* nothing is appended before this */
    uint64_t ceiling;      /* the file stays shorter than this */
    tiff_extents taken;    /* by the edit under way */
};

/* A moment in an edit. */
struct tiff_space_mark {
    uint64_t end;
    size_t taken_count;
};

void tiff_space_free(struct tiff_space *space);

/* Starts an edit: what was taken before is no longer of interest. */
struct tiff_space_mark tiff_space_begin(struct tiff_space *space, uint64_t reserved_end, uint64_t ceiling);
struct tiff_space_mark tiff_space_mark(const struct tiff_space *space);

/* A word-aligned place where nothing lives. EFBIG where a classic TIFF could not name it. */
bool tiff_space_take(struct tiff_space *space, uint64_t size, uint64_t *offset, struct tiff_error *error);

/* Just that place. EBUSY unless edits have freed all of it. */
bool tiff_space_take_at(struct tiff_space *space, struct tiff_extent place, struct tiff_error *error);

/* Gives back what was taken since the mark: the first where nothing has been written into it; the second
 * also takes those writes out of the file. */
void tiff_space_give_back(struct tiff_space *space, struct tiff_space_mark mark);
bool tiff_space_undo(struct tiff_space *space, struct tiff_space_mark mark, struct tiff_error *error);

/* Zeroes and frees those of the `released` bytes that nothing refers to. */
bool tiff_space_reclaim(struct tiff_space *space, const struct tiff_extent_set *released,
                        const struct tiff_coverage *references, struct tiff_error *error);
