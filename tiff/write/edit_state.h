/* The inside of the editor and of an edit: edit.c stages, plan.c decides, and commit.c carries out. */
#pragma once

#include "tiff/write/change.h"
#include "tiff/write/refcounts.h"
#include "tiff/write/segment_lists.h"
#include "tiff/write/space.h"

struct tiff_editor {
    struct tiff_file *file;
    struct tiff_edit_options options;
    uint64_t generation;
    struct tiff_refcounts refcounts;
    struct tiff_space space;
    bool unsynced;          /* zeros have been written since the last sync */
    struct tiff_error halt; /* why no more edits are made; its code is 0 while they are */
};

struct tiff_staged_change {
    struct tiff_dir *dir;
    struct tiff_change change; /* which owns its bytes */
};

struct tiff_edit {
    struct tiff_editor *editor;
    struct tiff_space_mark start;
    bool closed;   /* it is committed, or a commit has failed */
    bool in_force; /* the file may refer to what was written, so that must stay */

    struct tiff_staged_change *changes;
    size_t change_count, change_capacity;
    tiff_dir_list removals;
    struct tiff_segment_lists *lists;
    size_t list_count, list_capacity;
    struct tiff_sum_tree list_places; /* a directory's id, and its place in `lists`, from 1 */

    struct tiff_extent unwritten; /* of the segment that is being put */
};

/* False where another program has changed the file, or the editor has halted. */
bool tiff_editor_may_write(const struct tiff_editor *editor, struct tiff_error *error);

bool tiff_edit_is_open(const struct tiff_edit *edit, struct tiff_error *error);

/* Takes the writes of an edit that is not in force out of the file. */
void tiff_edit_undo(struct tiff_edit *edit);

/* Reports a problem with the file as a whole. */
void tiff_editor_report(const struct tiff_editor *editor, const char *what, const struct tiff_error *cause);
