/* One directory as an edit will leave it: the stored IFD, and the differences from it. Not thread-safe. */
#pragma once

#include "tiff/write/change.h"
#include "tiff/write/space.h"

struct tiff_rewrite {
    struct tiff_dir *dir;
    struct tiff_ifd *stored;
    struct tiff_sum_tree differences; /* from a tag's code and repeat to 1 + its index in `values` */
    TIFF_VECTOR(struct tiff_new_value) values;
    uint64_t next;
    uint64_t offset; /* after the edit */
    bool wide;       /* a copy is followed by the high words of its pointers */

    /* Set by the plan. */
    unsigned relinked;      /* the kinds of pointer whose targets move or are removed */
    unsigned set_literally; /* the kinds of pointer that the caller has set itself */
    bool moves, removed, emptied, queued;
    bool unreferenced;        /* this edit has written `stored`, so it can be patched before the switch */
    bool replaces;            /* ... and it takes the place of what `dir` has been */
    bool overwritten;         /* a new copy replaces it where it is */
    bool returns;             /* it moves to `offset`, which is set already */
    struct tiff_extent patch; /* unless it moves: the bytes that change */
    struct tiff_rewrite *next_queued;
};

/* `offset` is the directory's, or that of its replacement. */
struct tiff_rewrite *tiff_rewrite_new(struct tiff_dir *dir, uint64_t offset, struct tiff_error *error);
void tiff_rewrite_free(struct tiff_rewrite *rewrite);

/* Borrows the change's bytes. A change to the value that is already stored cancels any earlier one. */
bool tiff_rewrite_set(struct tiff_rewrite *rewrite, const struct tiff_change *change,
                      struct tiff_error *error);

/* Sets a list of offsets or lengths, as `type` if that suits such a list and can hold the numbers, else as a
 * wider type. A `count` of 0 removes the tag. */
bool tiff_rewrite_set_list(struct tiff_rewrite *rewrite, uint16_t code, uint16_t repeat, uint16_t type,
                           const uint64_t *numbers, uint64_t count, struct tiff_error *error);

/* Passes each list of pointers of the `relinked` kinds through `relink`, which may change or shorten it.
 * The pointer to the next directory is a list of one. */
typedef void tiff_relinker(const struct tiff_rewrite *rewrite, unsigned kind, uint64_t *targets,
                           size_t *count, void *context);
bool tiff_rewrite_relink(struct tiff_rewrite *rewrite, tiff_relinker *relink, void *context,
                         struct tiff_error *error);

struct tiff_rewrite_summary {
    size_t entry_count;
    bool reshaped;            /* an entry is added or removed */
    bool data_changed;        /* a tag that locates segments or other data differs */
    unsigned pointer_kinds;   /* of the tags that differ */
    bool high_words_change;   /* or might, once the new values have their offsets */
    struct tiff_extent patch; /* the stored entries and pointers that differ, or will */
};
struct tiff_rewrite_summary tiff_rewrite_summarise(const struct tiff_rewrite *rewrite);

/* Deleting one of a tag's repeats renumbers the later ones. Fills `shifts` with how many were deleted before
 * each that remains, by its code and its new number. */
bool tiff_rewrite_repeat_shifts(const struct tiff_rewrite *rewrite, struct tiff_sum_tree *shifts,
                                struct tiff_error *error);

/* The size of a copy of the directory. */
uint64_t tiff_rewrite_size(const struct tiff_rewrite *rewrite);

/* The first allocates space for the new values. The second writes them, and the directory if it moves or is
 * unreferenced. */
bool tiff_rewrite_place_values(struct tiff_rewrite *rewrite, struct tiff_space *space,
                               struct tiff_error *error);
bool tiff_rewrite_write(const struct tiff_rewrite *rewrite, struct tiff_error *error);

/* Before tiff_rewrite_place_values(): gives each new value the old one's bytes, where tiff_space_reuse()
 * allows. A shorter text is padded with NULs, so that its entry need not change. */
bool tiff_rewrite_reuse_values(struct tiff_rewrite *rewrite, struct tiff_space *space,
                               const struct tiff_coverage *references, struct tiff_error *error);

/* Writes to `overlay` what replaces live bytes: those values, and the directory unless it moves. Adds each
 * place. */
bool tiff_rewrite_overwrite(const struct tiff_rewrite *rewrite, struct tiff_source *overlay,
                            tiff_extents *places, struct tiff_error *error);

/* Patches a directory that stays in place, in `bytes`: a copy of the file from `start` that covers
 * `patch`. */
void tiff_rewrite_patch(const struct tiff_rewrite *rewrite, uint8_t *bytes, uint64_t start);

/* A write that can be interrupted. A sync cannot, so this keeps the next one short: unless `unsynced_size` is
 * NULL, it counts the bytes there, and syncs when they are many. */
bool tiff_write_in_steps(struct tiff_source *source, uint64_t offset, const uint8_t *bytes, uint64_t size,
                         uint64_t *unsynced_size, struct tiff_error *error);

/* Whether the file has these bytes at `offset`. */
bool tiff_stored_equals(struct tiff_source *source, uint64_t offset, const uint8_t *bytes, uint64_t size,
                        bool *equal, struct tiff_error *error);
