/* The private state of the editor and of an edit: edit.c stages, plan.c plans, and commit.c writes. Not
 * thread-safe. */
#pragma once

#include "tiff/base/map.h"
#include "tiff/write/change.h"
#include "tiff/write/refcounts.h"
#include "tiff/write/remnants.h"
#include "tiff/write/segment_lists.h"
#include "tiff/write/space.h"

struct tiff_editor {
    struct tiff_file *file;
    struct tiff_edit_options options;
    uint64_t generation;
    struct tiff_refcounts refcounts;
    struct tiff_space space;
    struct tiff_unreferenced unreferenced;
    struct tiff_map old_types; /* of deleted tags, by the directory's id and the code */
    uint32_t staged_states;    /* numbers the staged images, for cache keys */
    bool editing;              /* an edit is prepared and has not ended */
    bool unsynced;             /* zeros have been written since the last sync */
    struct tiff_error halt;    /* why further edits are refused; code 0 if they are not */
};

/* All that an edit does to one directory. */
struct tiff_staged {
    struct tiff_dir *dir;
    TIFF_VECTOR(struct tiff_change) changes; /* which own their bytes */
    struct tiff_segment_lists lists;         /* with no offsets until a segment changes */
    struct tiff_sum_tree repeat_shifts;      /* from tiff_rewrite_repeat_shifts(), for the latest `image` */
    bool removed, reencoded;
    uint64_t replacement;        /* unless 0, the offset of the directory that takes its place */
    uint64_t return_to;          /* unless 0, the directory moves back to this offset */
    struct tiff_image *image;    /* as staged, once it has been asked for */
    struct tiff_image *in_place; /* the old image, if the segments must return to its offsets */
};

struct tiff_edit {
    struct tiff_editor *editor;
    struct tiff_space_mark start;
    bool prepared; /* the file may be edited, and `start` is set */
    bool closed;   /* it is committed, or a commit has failed */
    bool switched; /* the file may refer to what was written, so that must stay */

    TIFF_VECTOR(struct tiff_staged *) staged;
    struct tiff_map by_dir;       /* the same, by the directory's id */
    struct tiff_extent unwritten; /* the rest of a segment that is being written in parts */
    uint64_t unsynced_size;       /* of the segments written since the last sync */
    tiff_dir_list order;          /* of the pages, removed ones too; empty while it is the tree's */
    tiff_dir_list added;          /* the pending pages */
    tiff_extents copied;          /* from tiff_edit_take_space() */
    struct tiff_buffer reports;   /* pairs of C strings: a path and a message */
};

/* Finds or adds the directory's staged state. Drops its staged image, which the caller will outdate. */
struct tiff_staged *tiff_edit_stage(struct tiff_edit *edit, struct tiff_dir *dir, struct tiff_error *error);

static inline bool tiff_refuse_replaced(struct tiff_error *error)
{
    return tiff_fail(error, EINVAL,
                     "one edit cannot both replace a page and change it; do those one at a time");
}

/* Gives a rewrite the staged tags and segments. */
bool tiff_staged_apply(const struct tiff_staged *staged, struct tiff_rewrite *rewrite,
                       struct tiff_error *error);

/* Copies a segment to `offset`, which an earlier edit has freed; else EBUSY. */
bool tiff_edit_move_segment(struct tiff_edit *edit, struct tiff_dir *dir, uint64_t index, uint64_t offset,
                            struct tiff_error *error);

/* Moves a directory to `offset`, which an earlier edit has freed; else the commit fails with EBUSY. */
bool tiff_edit_move_dir(struct tiff_edit *edit, struct tiff_dir *dir, uint64_t offset,
                        struct tiff_error *error);

/* False where another program has changed the file, or the editor has halted. */
bool tiff_editor_may_write(const struct tiff_editor *editor, struct tiff_error *error);

/* The same, and false if the file itself is unsafe to edit. */
bool tiff_editor_may_edit(struct tiff_editor *editor, struct tiff_error *error);
bool tiff_dir_check_editable(const struct tiff_dir *dir, struct tiff_error *error);

bool tiff_edit_is_open(const struct tiff_edit *edit, struct tiff_error *error);

/* Removes what an edit has written from the file, unless the switch has been made. */
void tiff_edit_undo(struct tiff_edit *edit);

static inline void tiff_editor_admit_readers(const struct tiff_editor *editor, bool admit)
{
    if (editor->options.admit_readers)
        editor->options.admit_readers(editor->options.context, admit);
}

static inline void tiff_editor_exclude_readers(const struct tiff_editor *editor)
{
    tiff_editor_admit_readers(editor, false);
    tiff_pool_wait(editor->file->pool, &editor->file->jobs);
}

/* Reports a problem with the file as a whole. */
void tiff_editor_report(const struct tiff_editor *editor, const char *what, const struct tiff_error *cause);
