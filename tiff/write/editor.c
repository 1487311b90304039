/* The editor, and the checks of whether a file may be edited at all. */
#include "tiff/ifd/tree_edit.h"
#include "tiff/ifd/value.h"
#include "tiff/write/edit.h"
#include "tiff/write/edit_state.h"

struct tiff_editor *tiff_editor_new(struct tiff_file *file, struct tiff_edit_options options,
                                    struct tiff_error *error)
{
    struct tiff_editor *editor = tiff_allocate(1, sizeof *editor, error);
    options.keep_old |= options.repair;
    if (editor)
        *editor = (struct tiff_editor){
            .file = file, .options = options, .space.file = file, .halt = file->undetected};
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
    tiff_unreferenced_free(&editor->unreferenced);
    tiff_map_free(&editor->old_types);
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

bool tiff_editor_may_edit(struct tiff_editor *editor, struct tiff_error *error)
{
    struct tiff_file *file = editor->file;
    struct tiff_refcounts *refcounts = &editor->refcounts;
    if (!tiff_source_begin_editing(file->source, error) || !tiff_editor_may_write(editor, error))
        return false;
    /* In such a file the offsets wrap around, so no one can tell what an edit would hit. */
    const bool offsets_are_known =
        file->quirks.passes_4_gib && (!file->quirks.wrapped_offsets || file->wrap_count > 0);
    if (!file->header.format.bigtiff && file->source->size > TIFF_CLASSIC_MAX_SIZE && !offsets_are_known)
        return tiff_fail(error, EFBIG,
                         "this classic TIFF is already past 4 GiB, where its offsets cannot reach; "
                         "convert it to BigTIFF with the program that wrote it");
    if (!refcounts->surveyed && !tiff_refcounts_survey(refcounts, file, error)) {
        tiff_refcounts_clear(refcounts);
        return false;
    }
    return refcounts->blocker.code == 0 || editor->options.repair || tiff_fail_as(error, &refcounts->blocker);
}

bool tiff_dir_check_editable(const struct tiff_dir *dir, struct tiff_error *error)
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
    if (!tiff_dir_check_editable(parent, error))
        return NULL;
    if (tiff_dir_child(parent, kind))
        return tiff_fail_null(error, EEXIST, "there is a child named %s already", tiff_dir_kind_name(kind));
    if (parent->depth >= TIFF_MAX_DEPTH)
        return tiff_fail_null(error, EMLINK, "directories nest at most %d deep", TIFF_MAX_DEPTH);
    if (!tiff_editor_may_edit(editor, error) || !check_no_pointer(editor, parent, kind, error))
        return NULL;
    struct tiff_dir *child = tiff_tree_add_child(parent, kind, error);
    editor->generation += child != NULL;
    return child;
}
