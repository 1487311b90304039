/* Plans an edit so that one write within one sector commits it: decides which directories are copied, and
 * which are patched in place. Moving a directory changes every pointer to it. So while the patches span more
 * than one sector, the last patched directory in tree order moves too; at worst only the header is patched.
 * Not thread-safe. */
#pragma once

#include "tiff/write/edit_state.h"

enum { TIFF_SECTOR_SIZE = 512 };

enum tiff_plan_mode {
    TIFF_PLAN_COPY,
    TIFF_PLAN_WIDE, /* the same, but past 4 GiB of a classic file too, through the high words of its pointers
                     */
    TIFF_PLAN_IN_PLACE, /* overwrites directories and values where the new ones fit, in however many sectors
                         */
};

struct tiff_plan {
    struct tiff_editor *editor;
    enum tiff_plan_mode mode;
    struct tiff_rewrite **rewrites;
    size_t count, capacity;
    struct tiff_sum_tree places;  /* from a directory's id to its index in `rewrites`, plus 1 */
    struct tiff_sum_tree patched; /* the same for those that have a patch, but in tree order */
    bool removes;
    const struct tiff_edit *edit;
    tiff_dir_list pages;        /* as they will be; empty unless the edit rearranges or renumbers them */
    struct tiff_rewrite *queue; /* of those that must be looked at again */

    uint64_t first_offset, second_offset; /* the header's pointers, as they will be */
    uint64_t old_second_offset;
    struct tiff_extent header_patch;
    struct tiff_extent change; /* spans all the patches; empty if the file does not change */

    /* Only in place: the file as it will be, and the runs of live bytes that differ there. */
    struct tiff_source *overlay;
    tiff_extents overwrites;
};

#define TIFF_AUTO_PLAN TIFF_CLEANUP(tiff_plan_free) struct tiff_plan

/* Fills a plan that starts as {0} but for its mode. It allocates space in the file, but writes nothing. */
bool tiff_plan_make(struct tiff_plan *plan, const struct tiff_edit *edit, struct tiff_error *error);
void tiff_plan_free(struct tiff_plan *plan);

/* Whether the directory is copied or patched. */
bool tiff_plan_writes(const struct tiff_rewrite *rewrite);

static inline bool tiff_within_a_sector(struct tiff_extent extent)
{
    return extent.length == 0 ||
           extent.offset / TIFF_SECTOR_SIZE == (tiff_extent_end(extent) - 1) / TIFF_SECTOR_SIZE;
}

/* Stores the header's new pointers in `bytes`, a copy of the file from `start` that covers `header_patch`. */
void tiff_plan_patch_header(const struct tiff_plan *plan, uint8_t *bytes, uint64_t start);

/* Unless the plan is in place: turns a copy of the bytes in `change` into what they will be. */
void tiff_plan_patch(const struct tiff_plan *plan, uint8_t *bytes);

/* The rest is for unlink.c, which removes the pointers to removed directories, and for chain.c. */

/* The directory's rewrite, or NULL. */
struct tiff_rewrite *tiff_plan_find(const struct tiff_plan *plan, const struct tiff_dir *dir);

struct tiff_rewrite *tiff_plan_find_or_add(struct tiff_plan *plan, struct tiff_dir *dir,
                                           struct tiff_error *error);

/* Notes that some of the referrer's pointers may change, and queues it. */
bool tiff_plan_touch(struct tiff_plan *plan, struct tiff_referrer referrer, struct tiff_error *error);
struct tiff_rewrite *tiff_plan_dequeue(struct tiff_plan *plan);

bool tiff_plan_unlink(struct tiff_plan *plan, struct tiff_error *error);

/* The first notes which pages get another successor or PageNumber. The second sets their pointers, once all
 * directories have their offsets. */
bool tiff_plan_chain(struct tiff_plan *plan, struct tiff_error *error);
void tiff_plan_link_chain(struct tiff_plan *plan);
