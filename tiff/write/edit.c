#include "tiff/write/edit.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/base/pool.h"
#include "tiff/ifd/tree_edit.h"
#include "tiff/image/segments.h"
#include "tiff/write/edit_state.h"

struct tiff_edit *tiff_edit_begin(struct tiff_editor *editor, struct tiff_error *error)
{
    struct tiff_edit *edit = tiff_allocate(1, sizeof *edit, error);
    if (edit)
        *edit = (struct tiff_edit){.editor = editor};
    return edit;
}

struct tiff_edit_options tiff_edit_options(const struct tiff_edit *edit)
{
    return edit->editor->options;
}

bool tiff_edit_prepare(struct tiff_edit *edit, struct tiff_error *error)
{
    struct tiff_editor *editor = edit->editor;
    if (edit->prepared)
        return tiff_edit_is_open(edit, error);
    if (editor->editing)
        return tiff_fail(error, EBUSY, "another edit of this file is under way");
    if (!tiff_edit_is_open(edit, error) || !tiff_editor_may_edit(editor, error))
        return false;
    edit->start = tiff_space_begin(&editor->space, editor->refcounts.reserved_end,
                                   editor->options.repair ? UINT64_MAX : editor->refcounts.ceiling);
    const bool zeros_are_free = !editor->options.keep_old && !editor->refcounts.has_hidden_refs;
    editor->space.zero_runs.gaps = zeros_are_free ? &editor->refcounts.gaps : NULL;
    edit->prepared = editor->editing = true;
    return true;
}

void tiff_edit_undo(struct tiff_edit *edit)
{
    struct tiff_editor *editor = edit->editor;
    struct tiff_error error;
    if (edit->switched || editor->space.taken.count == 0)
        return;
    /* The end of the file may be another program's by now. */
    if (!tiff_editor_may_write(editor, NULL))
        return;
    tiff_editor_exclude_readers(editor); /* they may be reading ahead, into what is cut off */
    editor->unsynced = true;
    const struct tiff_interrupt *interrupt = tiff_interrupt_set(NULL);
    const bool undone = tiff_space_undo(&editor->space, edit->start, &error);
    tiff_interrupt_set(interrupt);
    if (!undone) {
        editor->generation++;
        tiff_editor_report(editor, "a cancelled edit has left unused bytes in the file", &error);
    }
}

void tiff_edit_end_at(struct tiff_edit **edit_at)
{
    TIFF_AUTO_FREE struct tiff_edit *edit = tiff_steal(edit_at);
    if (!edit)
        return;
    if (edit->prepared && !edit->closed) {
        tiff_edit_undo(edit);
        edit->editor->editing = false;
    }
    for (size_t i = 0; i < edit->staged.count; i++) {
        TIFF_AUTO_FREE struct tiff_staged *staged = edit->staged.items[i];
        for (size_t j = 0; j < staged->changes.count; j++)
            free((uint8_t *)staged->changes.items[j].bytes);
        free(staged->changes.items);
        tiff_segment_lists_free(&staged->lists);
        tiff_sum_tree_clear(&staged->repeat_shifts);
        tiff_image_release(staged->image);
        tiff_image_release(staged->in_place);
    }
    free(edit->staged.items);
    free(edit->order.items);
    free(edit->added.items);
    free(edit->copied.items);
    tiff_map_free(&edit->by_dir);
    tiff_buffer_free(&edit->reports);
}

bool tiff_edit_is_open(const struct tiff_edit *edit, struct tiff_error *error)
{
    return !edit->closed || tiff_fail(error, EINVAL, "this edit has ended; begin another");
}

struct tiff_staged *tiff_edit_stage(struct tiff_edit *edit, struct tiff_dir *dir, struct tiff_error *error)
{
    if (!tiff_may_continue(error) || !tiff_edit_prepare(edit, error) || !tiff_dir_check_editable(dir, error))
        return NULL;
    struct tiff_staged *known = tiff_map_get(&edit->by_dir, dir->id);
    if (known && known->replacement) {
        tiff_refuse_replaced(error);
        return NULL;
    }
    if (known) {
        tiff_image_release(tiff_steal(&known->image));
        return known;
    }
    TIFF_AUTO_FREE struct tiff_staged *fresh = tiff_allocate(1, sizeof *fresh, error);
    if (!fresh || !tiff_vector_reserve(&edit->staged, error) ||
        !tiff_map_add(&edit->by_dir, dir->id, fresh, error))
        return NULL;
    *fresh = (struct tiff_staged){.dir = dir, .lists.dir = dir};
    return edit->staged.items[edit->staged.count++] = tiff_steal(&fresh);
}

static uint64_t key_of_tag(const struct tiff_dir *dir, uint16_t code)
{
    return (uint64_t)dir->id << 16 | code;
}

uint16_t tiff_edit_old_type(const struct tiff_edit *edit, const struct tiff_dir *dir, uint16_t code)
{
    return (uintptr_t)tiff_map_get(&edit->editor->old_types, key_of_tag(dir, code));
}

bool tiff_editor_has_deleted(const struct tiff_editor *editor, const struct tiff_dir *dir, uint16_t code)
{
    return tiff_map_get(&editor->old_types, key_of_tag(dir, code)) != NULL;
}

static bool note_old_type(struct tiff_edit *edit, struct tiff_dir *dir, const struct tiff_change *removal,
                          struct tiff_error *error)
{
    struct tiff_map *types = &edit->editor->old_types;
    const uint64_t key = key_of_tag(dir, removal->code);
    if (tiff_type_size(removal->type) == 0)
        return true;
    tiff_map_remove(types, key, tiff_map_get(types, key));
    return tiff_map_add(types, key, (void *)(uintptr_t)removal->type, error);
}

bool tiff_edit_change(struct tiff_edit *edit, struct tiff_dir *dir, const struct tiff_change *change,
                      struct tiff_error *error)
{
    struct tiff_staged *staged = tiff_edit_stage(edit, dir, error);
    if (!staged || (change->remove && !note_old_type(edit, dir, change, error)))
        return false;
    if (!change->remove && tiff_type_size(change->type) == 0)
        return tiff_fail(error, EINVAL, "type %u is unknown, so no value of it can be written", change->type);
    const uint64_t size = change->remove ? 0 : tiff_mul(change->count, tiff_type_size(change->type));
    if (size > TIFF_MAX_VALUE_SIZE)
        return tiff_fail(error, EFBIG, "a value of %ju bytes is too long; the limit is %d MiB",
                         (uintmax_t)size, TIFF_MAX_VALUE_SIZE >> 20);
    if (!tiff_vector_reserve(&staged->changes, error))
        return false;
    uint8_t *bytes = tiff_allocate(size, 1, error);
    if (!bytes)
        return false;
    if (size > 0)
        memcpy(bytes, change->bytes, size);
    struct tiff_change *copy = &staged->changes.items[staged->changes.count++];
    *copy = *change;
    copy->bytes = bytes;
    copy->repeat += tiff_sum_tree_get(&staged->repeat_shifts, change->code, change->repeat);
    return true;
}

struct tiff_dir *tiff_edit_make_child(struct tiff_edit *edit, struct tiff_dir *parent,
                                      enum tiff_dir_kind kind, struct tiff_error *error)
{
    if (!tiff_edit_prepare(edit, error))
        return NULL;
    tiff_editor_exclude_readers(edit->editor);
    struct tiff_dir *child = tiff_editor_make_child(edit->editor, parent, kind, error);
    tiff_editor_admit_readers(edit->editor, true);
    return child;
}

bool tiff_edit_remove(struct tiff_edit *edit, struct tiff_dir *dir, struct tiff_error *error)
{
    struct tiff_staged *staged = tiff_edit_stage(edit, dir, error);
    if (!staged || (dir->kind == TIFF_DIR_PAGE && !tiff_tree_can_lose_pages(dir->file, 1, error)))
        return false;
    staged->removed = true;
    return true;
}

bool tiff_edit_move_dir(struct tiff_edit *edit, struct tiff_dir *dir, uint64_t offset,
                        struct tiff_error *error)
{
    struct tiff_staged *staged = tiff_edit_stage(edit, dir, error);
    if (staged)
        staged->return_to = offset;
    return staged != NULL;
}

bool tiff_edit_keep_in_place(struct tiff_edit *edit, struct tiff_dir *dir, struct tiff_error *error)
{
    struct tiff_staged *staged = tiff_edit_stage(edit, dir, error);
    if (staged && !staged->in_place)
        staged->in_place = tiff_image_load(dir, error);
    /* The old places are read now, while the file still lists them. */
    return staged && staged->in_place && tiff_segments_of(staged->in_place, error);
}

void tiff_edit_report(struct tiff_edit *edit, const struct tiff_dir *dir, const char *part,
                      const char *format, ...)
{
    char path[TIFF_PATH_SIZE], message[2 * TIFF_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    tiff_buffer_printf(&edit->reports, "%s%s%s%c%s%c", tiff_dir_path(dir, path), part ? "/" : "",
                       part ? part : "", 0, message, 0);
}

static struct tiff_segment_lists *lists_of(struct tiff_edit *edit, struct tiff_dir *dir,
                                           struct tiff_error *error)
{
    struct tiff_staged *staged = tiff_edit_stage(edit, dir, error);
    return staged && (staged->lists.offsets || tiff_segment_lists_load(&staged->lists, error)) &&
                   tiff_editor_may_write(edit->editor, error)
               ? &staged->lists
               : NULL;
}

bool tiff_edit_reset_segments(struct tiff_edit *edit, struct tiff_dir *dir, uint64_t count, bool tiled,
                              struct tiff_error *error)
{
    struct tiff_staged *staged = tiff_edit_stage(edit, dir, error);
    if (!staged)
        return false;
    staged->reencoded = true;
    staged->lists.reserved = false;
    return tiff_segment_lists_reset(&staged->lists, count, tiled, error);
}

bool tiff_edit_reserve_run(struct tiff_edit *edit, struct tiff_dir *dir, const struct tiff_layout *layout,
                           struct tiff_error *error)
{
    struct tiff_segment_lists *lists = lists_of(edit, dir, error);
    uint64_t total = 0, offset;
    for (uint64_t i = 0; lists && i < lists->count; i++)
        total = tiff_add(total, tiff_layout_shape(layout, i).size);
    if (!lists || !tiff_space_take(&edit->editor->space, total, &offset, error))
        return false;
    for (uint64_t i = 0; i < lists->count; offset += tiff_layout_shape(layout, i++).size)
        lists->offsets[i] = offset;
    lists->reserved = true;
    return true;
}

bool tiff_edit_put_segment_part(struct tiff_edit *edit, struct tiff_dir *dir, uint64_t index, uint64_t total,
                                uint64_t at, const uint8_t *bytes, size_t size, struct tiff_error *error)
{
    struct tiff_segment_lists *lists = lists_of(edit, dir, error);
    if (!lists)
        return false;
    if (index >= lists->count)
        return tiff_fail(error, EINVAL, "the directory lists %ju segments, so there is no segment %ju",
                         (uintmax_t)lists->count, (uintmax_t)index);
    struct tiff_extent *unwritten = &edit->unwritten;
    const bool in_order =
        at == 0 ? unwritten->length == 0
                : total == lists->lengths[index] && unwritten->offset == lists->offsets[index] + at;
    if (!in_order || !tiff_fits(at, size, total))
        return tiff_fail(error, EINVAL, "the parts of segment %ju are out of order", (uintmax_t)index);
    bool same = false;
    if (size == total && total == lists->lengths[index] &&
        !tiff_stored_equals(dir->file->source, lists->offsets[index], bytes, total, &same, error))
        return false;
    if (same)
        return true;
    if (at == 0) {
        uint64_t offset = lists->reserved && lists->lengths[index] == 0 ? lists->offsets[index] : 0;
        if (total > 0 && offset == 0 && !tiff_space_take(&edit->editor->space, total, &offset, error))
            return false;
        lists->offsets[index] = offset;
        lists->lengths[index] = total;
        lists->changed = true;
        *unwritten = (struct tiff_extent){offset, total};
    }
    if (!tiff_write_in_steps(dir->file->source, unwritten->offset, bytes, size, &edit->unsynced_size, error))
        return false;
    *unwritten = (struct tiff_extent){unwritten->offset + size, unwritten->length - size};
    return true;
}

bool tiff_edit_put_segment(struct tiff_edit *edit, struct tiff_dir *dir, uint64_t index, const uint8_t *bytes,
                           size_t size, struct tiff_error *error)
{
    return tiff_edit_put_segment_part(edit, dir, index, size, 0, bytes, size, error);
}

bool tiff_edit_move_segment(struct tiff_edit *edit, struct tiff_dir *dir, uint64_t index, uint64_t offset,
                            struct tiff_error *error)
{
    enum { MOVED_AT_ONCE = 1 << 20 };
    struct tiff_segment_lists *lists = lists_of(edit, dir, error);
    if (!lists)
        return false;
    if (index >= lists->count)
        return tiff_fail(error, EINVAL, "the directory has no segment %ju", (uintmax_t)index);
    const uint64_t length = lists->lengths[index];
    TIFF_AUTO_FREE uint8_t *bytes = tiff_allocate(tiff_min(length, MOVED_AT_ONCE), 1, error);
    if (!bytes || !tiff_space_take_at(&edit->editor->space, (struct tiff_extent){offset, length}, error))
        return false;
    for (uint64_t at = 0; at < length; at += MOVED_AT_ONCE) {
        const size_t size = tiff_clip(at, MOVED_AT_ONCE, length);
        if (!tiff_source_read(dir->file->source, lists->offsets[index] + at, bytes, size, error) ||
            !tiff_write_in_steps(dir->file->source, offset + at, bytes, size, NULL, error))
            return false;
    }
    lists->offsets[index] = offset;
    lists->changed = true;
    return true;
}
