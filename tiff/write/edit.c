#include "tiff/write/edit.h"

#include <string.h>

#include "tiff/base/pool.h"
#include "tiff/ifd/tree_edit.h"
#include "tiff/ifd/value.h"
#include "tiff/write/edit_state.h"

struct tiff_editor *tiff_editor_new(struct tiff_file *file, struct tiff_edit_options options,
                                    struct tiff_error *error)
{
    struct tiff_editor *editor = tiff_allocate(1, sizeof *editor, error);
    options.keep_old |= options.repair;
    if (editor)
        *editor = (struct tiff_editor){.file = file, .options = options, .space.file = file};
    return editor;
}

void tiff_editor_free(struct tiff_editor *editor)
{
    if (!editor)
        return;
    struct tiff_error error;
    if (editor->unsynced && !tiff_source_sync(editor->file->source, &error))
        tiff_editor_report(editor, "the zeroing of replaced bytes may not have reached the disk", &error);
    tiff_refcounts_clear(&editor->refcounts);
    tiff_space_free(&editor->space);
    free(editor);
}

struct tiff_edit_options tiff_editor_options(const struct tiff_editor *editor)
{
    return editor->options;
}

uint64_t tiff_editor_generation(const struct tiff_editor *editor)
{
    return editor->generation;
}

void tiff_editor_report(const struct tiff_editor *editor, const char *what, const struct tiff_error *cause)
{

    struct tiff_error item;
    tiff_error_set(&item, cause->code, "%s: %s", what, cause->message);
    tiff_report_at(editor->file, "ifd", item.message);
}

bool tiff_editor_may_write(const struct tiff_editor *editor, struct tiff_error *error)
{
    if (editor->halt.code != 0)
        return tiff_fail_as(error, &editor->halt);
    return !tiff_source_changed_elsewhere(editor->file->source) ||
           tiff_fail(error, ESTALE, "another program has changed the file; unmount, and mount it again");
}

static bool may_edit(struct tiff_editor *editor, struct tiff_error *error)
{
    struct tiff_file *file = editor->file;
    struct tiff_refcounts *refcounts = &editor->refcounts;
    if (!tiff_editor_may_write(editor, error))
        return false;
    /* In such a file the offsets wrap around, so no one can tell what an edit would hit. */
    if (!file->header.format.bigtiff && file->source->size > TIFF_CLASSIC_MAX_SIZE)
        return tiff_fail(error, EFBIG,
                         "this classic TIFF is already past 4 GiB, where its offsets cannot reach; "
                         "convert it to BigTIFF with the program that wrote it");
    if (!refcounts->surveyed && !tiff_refcounts_survey(refcounts, file, error)) {
        tiff_refcounts_clear(refcounts);
        return false;
    }
    return refcounts->blocker.code == 0 || editor->options.repair || tiff_fail_as(error, &refcounts->blocker);
}

static bool check_dir(const struct tiff_dir *dir, struct tiff_error *error)
{
    if (dir->removed)
        return tiff_fail(error, ENOENT, "this directory has been removed");
    return !dir->orphan || tiff_fail(error, EROFS, "an orphan cannot be edited; copy its page.tif instead");
}

/* A pointer that leads to no child of this parent is shared or broken, and only `repair` may replace it. */
static bool check_no_pointer(const struct tiff_editor *editor, struct tiff_dir *parent,
                             enum tiff_dir_kind kind, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(parent, error);
    if (!image)
        return false;
    const uint64_t offset = tiff_ifd_integer(image->ifd, tiff_dir_kind_tag(kind), 0);
    if (offset == 0 || editor->options.repair)
        return true;
    char path[TIFF_PATH_SIZE];
    const struct tiff_dir *shared = tiff_tree_at(editor->file, offset);
    if (shared)
        return tiff_fail(error, EEXIST, "this directory shares its %s child; edit it as %s",
                         tiff_dir_kind_name(kind), tiff_dir_path(shared, path));
    return tiff_fail(
        error, EPERM,
        "this directory has a broken pointer to its %s child; mount with -o repair to replace it",
        tiff_dir_kind_name(kind));
}

struct tiff_dir *tiff_editor_make_child(struct tiff_editor *editor, struct tiff_dir *parent,
                                        enum tiff_dir_kind kind, struct tiff_error *error)
{
    if ((int)kind >= TIFF_NAMED_CHILDREN)
        return tiff_fail_null(error, EINVAL, "only an exif, gps or interop child can be made");
    if (!check_dir(parent, error))
        return NULL;
    if (tiff_dir_child(parent, kind))
        return tiff_fail_null(error, EEXIST, "there is a child named %s already", tiff_dir_kind_name(kind));
    if (parent->depth >= TIFF_MAX_DEPTH)
        return tiff_fail_null(error, EMLINK, "directories nest at most %d deep", TIFF_MAX_DEPTH);
    if (!may_edit(editor, error) || !check_no_pointer(editor, parent, kind, error))
        return NULL;
    struct tiff_dir *child = tiff_tree_add_child(parent, kind, error);
    editor->generation += child != NULL;
    return child;
}

struct tiff_edit *tiff_edit_begin(struct tiff_editor *editor, struct tiff_error *error)
{
    struct tiff_edit *edit = may_edit(editor, error) ? tiff_allocate(1, sizeof *edit, error) : NULL;
    if (edit)
        *edit = (struct tiff_edit){
            .editor = editor,
            .start = tiff_space_begin(&editor->space, editor->refcounts.reserved_end,
                                      editor->options.repair ? UINT64_MAX : editor->refcounts.ceiling)};
    return edit;
}

void tiff_edit_undo(struct tiff_edit *edit)
{
    struct tiff_editor *editor = edit->editor;
    struct tiff_error error;
    if (edit->in_force || editor->space.taken.count == 0)
        return;
    /* The end of the file may be another program's by now. */
    if (!tiff_editor_may_write(editor, NULL))
        return;
    tiff_pool_wait(editor->file->pool);
    editor->unsynced = true;
    if (!tiff_space_undo(&editor->space, edit->start, &error)) {
        editor->generation++;
        tiff_editor_report(editor, "bytes of an edit that was not made are left in the file, unused", &error);
    }
}

void tiff_edit_end_at(struct tiff_edit **edit_at)
{
    TIFF_AUTO_FREE struct tiff_edit *edit = tiff_steal(edit_at);
    if (!edit)
        return;
    if (!edit->closed)
        tiff_edit_undo(edit);
    for (size_t i = 0; i < edit->change_count; i++)
        free((uint8_t *)edit->changes[i].change.bytes);
    free(edit->changes);
    free(edit->removals.items);
    for (size_t i = 0; i < edit->list_count; i++)
        tiff_segment_lists_free(&edit->lists[i]);
    free(edit->lists);
    tiff_sum_tree_clear(&edit->list_places);
}

bool tiff_edit_is_open(const struct tiff_edit *edit, struct tiff_error *error)
{
    return !edit->closed || tiff_fail(error, EINVAL, "this edit is over; begin another");
}

static bool may_stage(const struct tiff_edit *edit, const struct tiff_dir *dir, struct tiff_error *error)
{
    return tiff_edit_is_open(edit, error) && check_dir(dir, error);
}

bool tiff_edit_change(struct tiff_edit *edit, struct tiff_dir *dir, const struct tiff_change *change,
                      struct tiff_error *error)
{
    if (!may_stage(edit, dir, error))
        return false;
    if (!change->remove && tiff_type_size(change->type) == 0)
        return tiff_fail(error, EINVAL, "type %u is unknown, so no value of it can be written", change->type);
    const uint64_t size = change->remove ? 0 : tiff_mul(change->count, tiff_type_size(change->type));
    if (size > TIFF_MAX_VALUE_SIZE)
        return tiff_fail(error, EFBIG, "a value of %ju bytes is too long; the limit is %d MiB",
                         (uintmax_t)size, TIFF_MAX_VALUE_SIZE >> 20);
    if (!tiff_reserve(&edit->changes, &edit->change_capacity, edit->change_count + 1, sizeof *edit->changes,
                      error))
        return false;
    uint8_t *bytes = tiff_allocate(size, 1, error);
    if (!bytes)
        return false;
    if (size > 0)
        memcpy(bytes, change->bytes, size);
    edit->changes[edit->change_count] = (struct tiff_staged_change){dir, *change};
    edit->changes[edit->change_count++].change.bytes = bytes;
    return true;
}

bool tiff_edit_remove(struct tiff_edit *edit, struct tiff_dir *dir, struct tiff_error *error)
{
    return may_stage(edit, dir, error) &&
           (dir->kind != TIFF_DIR_PAGE || tiff_tree_can_lose_pages(dir->file, 1, error)) &&
           tiff_vector_add(&edit->removals, dir, error);
}

/* Its `offsets` are NULL until it is loaded or reset. */
static struct tiff_segment_lists *lists_of(struct tiff_edit *edit, struct tiff_dir *dir,
                                           struct tiff_error *error)
{
    if (!may_stage(edit, dir, error))
        return NULL;
    const int64_t place = tiff_sum_tree_get(&edit->list_places, dir->id, 0);
    if (place > 0)
        return &edit->lists[place - 1];
    const struct tiff_sum_item item = {.key = dir->id, .amount = (int64_t)edit->list_count + 1};
    if (!tiff_reserve(&edit->lists, &edit->list_capacity, edit->list_count + 1, sizeof *edit->lists, error) ||
        !tiff_sum_tree_set(&edit->list_places, item, error))
        return NULL;
    edit->lists[edit->list_count] = (struct tiff_segment_lists){.dir = dir};
    return &edit->lists[edit->list_count++];
}

bool tiff_edit_reset_segments(struct tiff_edit *edit, struct tiff_dir *dir, uint64_t count, bool tiled,
                              struct tiff_error *error)
{
    struct tiff_segment_lists *lists = lists_of(edit, dir, error);
    return lists && tiff_segment_lists_reset(lists, count, tiled, error);
}

/* Gives the segment a new place, unless its only part is what it holds already. */
static bool start_segment(struct tiff_edit *edit, struct tiff_segment_lists *lists, uint64_t index,
                          uint64_t total, const uint8_t *whole, bool *needed, struct tiff_error *error)
{
    struct tiff_editor *editor = edit->editor;
    bool same = false;
    if (whole && total == lists->lengths[index] &&
        !tiff_stored_equals(editor->file->source, lists->offsets[index], whole, total, &same, error))
        return false;
    *needed = !same;
    if (same)
        return true;
    uint64_t offset = 0;
    if (total > 0 && !tiff_space_take(&editor->space, total, &offset, error))
        return false;
    lists->offsets[index] = offset;
    lists->lengths[index] = total;
    lists->changed = true;
    edit->unwritten = (struct tiff_extent){offset, total};
    return true;
}

bool tiff_edit_put_segment_part(struct tiff_edit *edit, struct tiff_dir *dir, uint64_t index, uint64_t total,
                                uint64_t at, const uint8_t *bytes, size_t size, struct tiff_error *error)
{
    struct tiff_segment_lists *lists = lists_of(edit, dir, error);
    if (!lists || (!lists->offsets && !tiff_segment_lists_load(lists, error)) ||
        !tiff_editor_may_write(edit->editor, error))
        return false;
    if (index >= lists->count)
        return tiff_fail(error, EINVAL, "the directory lists %ju segments, so number %ju has no place in it",
                         (uintmax_t)lists->count, (uintmax_t)index);
    struct tiff_extent *unwritten = &edit->unwritten;
    const bool in_order =
        at == 0 ? unwritten->length == 0
                : total == lists->lengths[index] && unwritten->offset == lists->offsets[index] + at;
    if (!in_order || !tiff_fits(at, size, total))
        return tiff_fail(error, EINVAL, "the parts of segment %ju are out of order", (uintmax_t)index);
    bool needed = true;
    if (at == 0 && !start_segment(edit, lists, index, total, size == total ? bytes : NULL, &needed, error))
        return false;
    if (!needed)
        return true;
    if (!tiff_source_write(dir->file->source, unwritten->offset, bytes, size, error))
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
    if (!lists || (!lists->offsets && !tiff_segment_lists_load(lists, error)) ||
        !tiff_editor_may_write(edit->editor, error))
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
            !tiff_source_write(dir->file->source, offset + at, bytes, size, error))
            return false;
    }
    lists->offsets[index] = offset;
    lists->changed = true;
    return true;
}
