/* Committing an edit. The "switch" is the single write, within one sector, that makes the file refer to the
 * new bytes. It has a sync before it and after it. */
#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/base/pool.h"
#include "tiff/image/segments.h"
#include "tiff/write/edit.h"
#include "tiff/write/fields/stale.h"
#include "tiff/write/large_files.h"
#include "tiff/write/layout_flag.h"
#include "tiff/write/post_commit.h"
#include "tiff/write/stack_guards.h"

bool tiff_edit_check(struct tiff_edit *edit, struct tiff_error *error)
{
    if (!edit->prepared)
        return true;
    struct tiff_space *space = &edit->editor->space;
    const struct tiff_space_mark mark = tiff_space_mark(space);
    TIFF_AUTO_PLAN plan = {0};
    const bool planned = tiff_edit_is_open(edit, error) && tiff_plan_choose(&plan, edit, error) &&
                         tiff_stack_check_plan(&plan, error);
    const uint64_t end = space->end;
    tiff_space_give_back(space, mark);
    return planned && tiff_space_check_room(space, end, error);
}

static bool write_new_bytes(const struct tiff_plan *plan, struct tiff_error *error)
{
    for (size_t i = 0; i < plan->count; i++)
        if (tiff_plan_writes(plan->rewrites[i]) && !tiff_rewrite_write(plan->rewrites[i], error))
            return false;
    return true;
}

/* `bytes` holds those of each place in turn. */
static bool write_durably(struct tiff_editor *editor, const struct tiff_extent *places, size_t count,
                          const uint8_t *bytes, struct tiff_error *error)
{
    struct tiff_source *source = editor->file->source;
    for (size_t i = 0; i < count; bytes += places[i++].length)
        if (!tiff_source_write(source, places[i].offset, bytes, places[i].length, error))
            return false;
    if (!tiff_source_sync(source, error))
        return false;
    editor->unsynced = false;
    return true;
}

static void exclude_readers(const struct tiff_editor *editor)
{
    tiff_editor_admit_readers(editor, false);
    tiff_pool_wait(editor->file->pool, &editor->file->jobs);
}

/* After a failure either state may be on the disk, so the new bytes are kept unless the old sector has been
 * written back and synced. */
static bool make_switch(struct tiff_edit *edit, const struct tiff_plan *plan, struct tiff_error *error)
{
    struct tiff_editor *editor = edit->editor;
    struct tiff_source *source = editor->file->source;
    const bool is_atomic = tiff_within_a_sector(plan->change); /* always, except under `repair` */
    const struct tiff_extent *places = is_atomic ? &plan->change : plan->overwrites.items;
    const size_t count = is_atomic ? 1 : plan->overwrites.count;
    TIFF_AUTO_BUFFER before = {0};
    TIFF_AUTO_BUFFER after = {0};
    exclude_readers(editor);
    if (!tiff_editor_may_write(editor, error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!tiff_source_append_to(source, places[i].offset, places[i].length, &before, error) ||
            !tiff_source_append_to(plan->overlay ? plan->overlay : source, places[i].offset, places[i].length,
                                   &after, error))
            return false;
    if (!plan->overlay)
        tiff_plan_patch(plan, after.data);
    edit->switched = true;
    if (write_durably(editor, places, count, after.data, error))
        return true;
    if (write_durably(editor, places, count, before.data, NULL)) {
        edit->switched = false;
        return false;
    }
    tiff_error_append(error,
                      "; the file has either its old state or the new one, so mount it again to see which");
    tiff_error_set(&editor->halt, EIO,
                   "the disk failed during an earlier edit; unmount, and mount the file again");
    return false;
}

/* The last point at which an interrupt drops the edit. */
static bool switch_unless_interrupted(struct tiff_edit *edit, const struct tiff_plan *plan,
                                      struct tiff_error *error)
{
    if (!tiff_may_continue(error))
        return false;
    tiff_interrupt_set(NULL);
    return make_switch(edit, plan, error);
}

/* The layout flag is synced before the switch: if the power fails between them, readers only lose speed. */
static bool write_and_switch(struct tiff_edit *edit, const struct tiff_plan *plan, struct tiff_error *error)
{
    struct tiff_editor *editor = edit->editor;
    struct tiff_source *source = editor->file->source;
    struct tiff_layout_flag flag = {0};
    if (!tiff_layout_flag_find(plan, &flag, error))
        return false;
    if (editor->space.taken.count == 0 && flag.place.length == 0)
        return switch_unless_interrupted(edit, plan, error);
    if (!write_new_bytes(plan, error))
        return false;
    if (tiff_source_write(source, flag.place.offset, flag.broken, flag.place.length, error) &&
        tiff_source_sync(source, error) && switch_unless_interrupted(edit, plan, error)) {
        if (flag.place.length > 0)
            tiff_report_at(editor->file, "ifd", flag.warning);
        return true;
    }
    tiff_interrupt_set(NULL);
    if (tiff_editor_may_write(editor, NULL))
        tiff_source_write(source, flag.place.offset, flag.intact, flag.place.length, NULL);
    return false;
}

static bool note_old_values(const struct tiff_plan *plan, struct tiff_old_values *old,
                            struct tiff_error *error)
{
    const struct tiff_editor *editor = plan->editor;
    const bool found_none = editor->unreferenced.loaded && editor->unreferenced.bytes.size == 0;
    if (editor->options.keep_old || editor->refcounts.gaps.count == 0 || found_none)
        return true;
    for (size_t i = 0; i < plan->count; i++)
        if (!tiff_old_values_add(old, plan->rewrites[i], error))
            return false;
    return true;
}

static bool commit_staged(struct tiff_edit *edit, struct tiff_plan *plan, struct tiff_error *error)
{
    const struct tiff_interrupt *interrupt = tiff_interrupt_get();
    TIFF_AUTO_OLD_VALUES old = {0};
    bool done = tiff_fields_report_stale(edit, error) && tiff_buffer_check(&edit->reports, error) &&
                tiff_may_continue(error) && tiff_editor_may_write(edit->editor, error) &&
                tiff_plan_choose(plan, edit, error) && tiff_stack_check_plan(plan, error) &&
                note_old_values(plan, &old, error);
    const bool changes_file = done && plan->change.length > 0;
    if (changes_file)
        done = write_and_switch(edit, plan, error);
    tiff_interrupt_set(NULL);
    tiff_edit_undo(edit);
    if (done && (changes_file || plan->removes)) {
        tiff_editor_exclude_readers(edit->editor);
        tiff_post_commit(plan);
    }
    if (done && changes_file && edit->editor->halt.code == 0) {
        tiff_remnants_report(&old, &edit->editor->unreferenced, &edit->editor->refcounts);
        tiff_stack_report(edit, plan);
    }
    tiff_interrupt_set(interrupt);
    return done;
}

static bool move_back(struct tiff_edit *edit, struct tiff_image *before, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(before->dir, error);
    const struct tiff_segments *old = image ? tiff_segments_of(before, error) : NULL;
    const struct tiff_segments *now = old ? tiff_segments_of(image, error) : NULL;
    for (uint64_t i = 0; now && i < tiff_min(old->count, now->count); i++)
        if (now->offsets[i] != old->offsets[i] &&
            !tiff_edit_move_segment(edit, image->dir, i, old->offsets[i], error))
            return false;
    return now != NULL;
}

/* One edit moves all the frames: a directory or value written for one could take the place of the next.
 * The first commit stands either way, so a failure is only reported, and interrupts are ignored. */
static void restore_places(const struct tiff_edit *done)
{
    struct tiff_error cause;
    TIFF_AUTO_EDIT *edit = NULL;
    const struct tiff_dir *frame = NULL;
    bool moved = true;
    const struct tiff_interrupt *interrupt = tiff_interrupt_set(NULL);
    for (size_t i = 0; moved && i < done->staged.count; i++) {
        struct tiff_image *before = done->staged.items[i]->in_place;
        if (!before || before->dir->removed)
            continue;
        frame = before->dir;
        edit = edit ? edit : tiff_edit_begin(done->editor, &cause);
        moved = edit && move_back(edit, before, &cause);
    }
    if (frame && !(moved && tiff_edit_commit(edit, &cause)))
        tiff_report(frame, NULL,
                    "saved, but its new strips could not be moved back to the places of the old (%s); "
                    "programs that read "
                    "uncompressed pixels as one block need a copy of compact.tif",
                    cause.message);
    tiff_interrupt_set(interrupt);
}

bool tiff_edit_commit(struct tiff_edit *edit, struct tiff_error *error)
{
    if (!tiff_edit_is_open(edit, error))
        return false;
    TIFF_AUTO_PLAN plan = {0};
    const bool done =
        edit->prepared ? commit_staged(edit, &plan, error) : tiff_buffer_check(&edit->reports, error);
    edit->closed = true;
    edit->editor->editing &= !edit->prepared;
    for (size_t at = 0; done && at < edit->reports.size;) {
        const char *path = (char *)edit->reports.data + at, *message = path + strlen(path) + 1;
        tiff_report_at(edit->editor->file, path, message);
        at += strlen(path) + strlen(message) + 2;
    }
    if (done) {
        tiff_stack_return_dirs(&plan);
        restore_places(edit);
        tiff_plan_return_dirs(&plan);
    }
    return done;
}
