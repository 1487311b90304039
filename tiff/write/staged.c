/* Reading a directory as an edit will leave it. */
#include "tiff/write/edit.h"
#include "tiff/write/edit_state.h"

bool tiff_staged_apply(const struct tiff_staged *staged, struct tiff_rewrite *rewrite,
                       struct tiff_error *error)
{
    for (size_t i = 0; i < staged->changes.count; i++) {
        const struct tiff_change *change = &staged->changes.items[i];
        if (staged->lists.changed && tiff_segment_lists_use_tag(change->code))
            return tiff_fail(error, EINVAL,
                             "this edit changes both the segments and tag %u, which lists them; make those "
                             "changes one at a time",
                             change->code);
        if (!tiff_rewrite_set(rewrite, change, error))
            return false;
    }
    rewrite->set_literally = tiff_rewrite_summarise(rewrite).pointer_kinds;
    return !staged->lists.changed || tiff_segment_lists_apply(&staged->lists, rewrite, error);
}

/* Appends the directory and its new values to an in-memory overlay of the file, and reads them back. The
 * image's generation counts down from UINT32_MAX, so it shares no cache key with a committed image. */
static struct tiff_image *read_staged(struct tiff_editor *editor, struct tiff_staged *staged,
                                      struct tiff_error *error)
{
    struct tiff_rewrite *rewrite = tiff_rewrite_new(staged->dir, staged->dir->offset, error);
    if (!rewrite)
        return NULL;
    rewrite->wide = editor->file->quirks.passes_4_gib;
    struct tiff_space space = {.file = editor->file, .wide = rewrite->wide};
    tiff_space_begin(&space, 0, UINT64_MAX);
    struct tiff_source *overlay = rewrite->stored->source = tiff_source_overlay(editor->file->source, error);
    struct tiff_image *image = NULL;
    rewrite->moves = true;
    if (overlay && tiff_staged_apply(staged, rewrite, error) &&
        tiff_rewrite_repeat_shifts(rewrite, &staged->repeat_shifts, error) &&
        tiff_space_take(&space, tiff_rewrite_size(rewrite), &rewrite->offset, error) &&
        tiff_rewrite_place_values(rewrite, &space, error) && tiff_rewrite_write(rewrite, error))
        image = tiff_image_read(staged->dir, overlay, rewrite->offset, UINT32_MAX - editor->staged_states++,
                                error);
    if (image)
        image->staged = overlay;
    else
        tiff_source_close(overlay);
    tiff_space_free(&space);
    tiff_rewrite_free(rewrite);
    return image;
}

struct tiff_image *tiff_edit_load(struct tiff_edit *edit, struct tiff_dir *dir, struct tiff_error *error)
{
    struct tiff_staged *staged = tiff_map_get(&edit->by_dir, dir->id);
    for (const struct tiff_dir *above = dir; above; above = above->parent) {
        const struct tiff_staged *ancestor = tiff_map_get(&edit->by_dir, above->id);
        if (ancestor && ancestor->replacement) {
            tiff_refuse_replaced(error);
            return NULL;
        }
        if (ancestor && ancestor->removed)
            return tiff_fail_null(error, ENOENT, "the directory has been removed");
    }
    if (!staged || (staged->changes.count == 0 && !staged->lists.changed))
        return tiff_image_load(dir, error);
    if (!staged->image)
        staged->image = read_staged(edit->editor, staged, error);
    return staged->image ? tiff_image_retain(staged->image) : NULL;
}
