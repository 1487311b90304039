/* One directory as an edit will leave it: the stored one, and what differs. */
#pragma once

#include "tiff/write/change.h"
#include "tiff/write/space.h"

struct tiff_rewrite {
    struct tiff_dir *dir;
    struct tiff_ifd *stored;
    struct tiff_sum_tree differences; /* a tag's code and repeat, and its place in `values`, from 1 */
    TIFF_VECTOR(struct tiff_new_value) values;
    uint64_t next;
    uint64_t offset; /* where it will lie */

    /* The plan's. */
    unsigned relinked;      /* the kinds of pointer whose targets move or go */
    unsigned set_literally; /* the kinds of pointer that the caller has set itself */
    bool moves, removed, emptied, queued;
    struct tiff_extent patch; /* unless it moves: the bytes that change */
    struct tiff_rewrite *next_queued;
};

struct tiff_rewrite *tiff_rewrite_new(struct tiff_dir *dir, struct tiff_error *error);
void tiff_rewrite_free(struct tiff_rewrite *rewrite);

/* Borrows the change's bytes. A change to what is stored is no difference. */
bool tiff_rewrite_set(struct tiff_rewrite *rewrite, const struct tiff_change *change,
                      struct tiff_error *error);

/* Sets a list of offsets or lengths: of `type` if that is theirs and holds them, else of a wider one.
 * No numbers remove the tag. */
bool tiff_rewrite_set_list(struct tiff_rewrite *rewrite, uint16_t code, uint16_t repeat, uint16_t type,
                           const uint64_t *numbers, uint64_t count, struct tiff_error *error);

/* Passes each list of pointers of the `relinked` kinds through `relink`, which may change or shorten it.
 * The pointer to the next directory is a list of one. */
typedef void tiff_relinker(const struct tiff_rewrite *rewrite, unsigned kind, uint64_t *targets,
                           size_t *count, void *context);
bool tiff_rewrite_relink(struct tiff_rewrite *rewrite, tiff_relinker *relink, void *context,
                         struct tiff_error *error);

/* What the differences amount to. */
struct tiff_rewrite_summary {
    size_t entry_count;
    bool reshaped;            /* an entry comes or goes */
    bool data_changed;        /* the places of segments or blocks differ */
    unsigned pointer_kinds;   /* of the tags that differ */
    struct tiff_extent patch; /* the stored entries and pointers that differ, or will */
};
struct tiff_rewrite_summary tiff_rewrite_summarise(const struct tiff_rewrite *rewrite);

/* Deleting one of a tag's repeats renumbers the later ones. Fills `shifts` with how many were deleted before
 * each that remains, by its code and its new number. */
bool tiff_rewrite_repeat_shifts(const struct tiff_rewrite *rewrite, struct tiff_sum_tree *shifts,
                                struct tiff_error *error);

/* The bytes that a copy needs. The last `trailer` of them are a vendor's, and no directory claims them. */
uint64_t tiff_rewrite_size(const struct tiff_rewrite *rewrite, uint64_t *trailer);

/* Finds places for the new values; and writes them, with the directory itself if it moves. */
bool tiff_rewrite_place_values(struct tiff_rewrite *rewrite, struct tiff_space *space,
                               struct tiff_error *error);
bool tiff_rewrite_write(const struct tiff_rewrite *rewrite, struct tiff_error *error);

/* Makes the changes of one that stays, in a copy of the file's bytes from `start` on that covers its patch.
 */
void tiff_rewrite_patch(const struct tiff_rewrite *rewrite, uint8_t *bytes, uint64_t start);

/* Whether the file has these bytes at `offset`. */
bool tiff_stored_equals(struct tiff_source *source, uint64_t offset, const uint8_t *bytes, uint64_t size,
                        bool *equal, struct tiff_error *error);
