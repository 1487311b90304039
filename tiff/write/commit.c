/* Write, sync, switch, sync. */
#include <string.h>

#include "tiff/base/pool.h"
#include "tiff/write/edit.h"
#include "tiff/write/post_commit.h"

bool tiff_edit_check(struct tiff_edit *edit, struct tiff_error *error)
{
    struct tiff_space *space = &edit->editor->space;
    struct tiff_source *source = edit->editor->file->source;
    const struct tiff_space_mark mark = tiff_space_mark(space);
    TIFF_AUTO_PLAN plan = {0};
    const bool planned = tiff_edit_is_open(edit, error) && tiff_plan_make(&plan, edit, error);
    const uint64_t growth = tiff_extent_between(source->size, space->end).length;
    tiff_space_give_back(space, mark);
    if (!planned || growth == 0)
        return planned;
    const uint64_t room = tiff_source_room(source);
    return growth <= room ||
           tiff_fail(error, ENOSPC, "the edit needs %ju more bytes, and the disk has room for %ju; free some",
                     (uintmax_t)growth, (uintmax_t)room);
}

static bool write_new_bytes(const struct tiff_plan *plan, struct tiff_error *error)
{
    for (size_t i = 0; i < plan->count; i++)
        if (tiff_plan_writes(plan->rewrites[i]) && !tiff_rewrite_write(plan->rewrites[i], error))
            return false;
    return true;
}

static bool write_durably(struct tiff_editor *editor, struct tiff_extent place, const uint8_t *bytes,
                          struct tiff_error *error)
{
    struct tiff_source *source = editor->file->source;
    if (!tiff_source_write(source, place.offset, bytes, place.length, error) ||
        !tiff_source_sync(source, error))
        return false;
    editor->unsynced = false;
    return true;
}

/* After a failure either state may be on the disk. So the new bytes stay, unless the old state is sure again.
 */
static bool make_switch(struct tiff_edit *edit, const struct tiff_plan *plan, struct tiff_error *error)
{
    struct tiff_editor *editor = edit->editor;
    uint8_t before[TIFF_SECTOR_SIZE], after[TIFF_SECTOR_SIZE];
    if (!tiff_editor_may_write(editor, error) ||
        !tiff_source_read(editor->file->source, plan->change.offset, before, plan->change.length, error))
        return false;
    memcpy(after, before, plan->change.length);
    tiff_plan_patch(plan, after);
    edit->in_force = true;
    if (write_durably(editor, plan->change, after, error))
        return true;
    if (write_durably(editor, plan->change, before, NULL)) {
        edit->in_force = false;
        return false;
    }
    tiff_error_append(error,
                      "; the file has either its old state or the new one, so mount it again to see which");
    tiff_error_set(&editor->halt, EIO,
                   "the disk failed during an earlier edit; unmount, and mount the file again");
    return false;
}

/* Left empty unless a dialect has one that is not set yet, in bytes that nothing else uses. */
static bool find_layout_flag(const struct tiff_editor *editor, struct tiff_layout_flag *flag,
                             struct tiff_error *error)
{
    struct tiff_head head;
    TIFF_EACH_DIALECT (dialect, editor->file->dialects) {
        if (!dialect->layout_flag)
            continue;
        if (!tiff_head_read(editor->file, &head, error))
            return false;
        dialect->layout_flag(&head, flag);
        const uint64_t end = tiff_extent_end(flag->place);
        if (end > TIFF_SECTOR_SIZE ||
            !tiff_coverage_is(&editor->refcounts.references, tiff_extent_between(head.offset, end), 0))
            flag->place.length = 0;
    }
    return true;
}

/* The flag is durable before the layout breaks: set too early, it only costs a reader some speed. */
static bool carry_out(struct tiff_edit *edit, const struct tiff_plan *plan, struct tiff_error *error)
{
    struct tiff_editor *editor = edit->editor;
    struct tiff_source *source = editor->file->source;
    if (editor->space.taken.count == 0)
        return make_switch(edit, plan, error);
    struct tiff_layout_flag flag = {0};
    if (!find_layout_flag(editor, &flag, error) || !write_new_bytes(plan, error))
        return false;
    if (tiff_source_write(source, flag.place.offset, flag.broken, flag.place.length, error) &&
        tiff_source_sync(source, error) && make_switch(edit, plan, error))
        return true;
    if (tiff_editor_may_write(editor, NULL))
        tiff_source_write(source, flag.place.offset, flag.intact, flag.place.length, NULL);
    return false;
}

bool tiff_edit_commit(struct tiff_edit *edit, struct tiff_error *error)
{
    if (!tiff_edit_is_open(edit, error))
        return false;
    TIFF_AUTO_PLAN plan = {0};
    bool done = tiff_editor_may_write(edit->editor, error) && tiff_plan_make(&plan, edit, error);
    edit->closed = true;
    const bool changes_file = done && plan.change.length > 0;
    if (changes_file || edit->removals.count > 0)
        tiff_pool_wait(edit->editor->file->pool);
    if (changes_file)
        done = carry_out(edit, &plan, error);
    tiff_edit_undo(edit);
    if (done && (changes_file || edit->removals.count > 0))
        tiff_post_commit(&plan);
    return done;
}
