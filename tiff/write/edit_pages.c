/* Stages changes to the chain of pages. */
#include "tiff/ifd/tree_edit.h"
#include "tiff/write/edit.h"
#include "tiff/write/edit_state.h"

bool tiff_edit_take_space(struct tiff_edit *edit, uint64_t size, uint64_t *offset, struct tiff_error *error)
{
    struct tiff_editor *editor = edit->editor;
    if (!tiff_edit_prepare(edit, error) || !tiff_space_take(&editor->space, size, offset, error) ||
        !tiff_vector_add(&edit->copied, ((struct tiff_extent){*offset, size}), error))
        return false;
    return tiff_space_check_room(&editor->space, editor->space.end, error);
}

bool tiff_edit_write(struct tiff_edit *edit, uint64_t offset, const uint8_t *bytes, size_t size,
                     struct tiff_error *error)
{
    return tiff_editor_may_write(edit->editor, error) &&
           tiff_write_in_steps(edit->editor->file->source, offset, bytes, size, &edit->unsynced_size, error);
}

uint64_t tiff_edit_most_room(const struct tiff_edit *edit)
{
    const struct tiff_editor *editor = edit->editor;
    if (editor->file->header.format.bigtiff)
        return UINT64_MAX;
    uint64_t room = tiff_clip(editor->space.end, UINT64_MAX, TIFF_CLASSIC_MAX_SIZE) +
                    tiff_sum_tree_total(&editor->space.free.runs, UINT64_MAX);
    for (size_t i = 0; editor->space.zero_runs.gaps && i < editor->refcounts.gaps.count; i++)
        room += editor->refcounts.gaps.items[i].length;
    return room;
}

bool tiff_edit_pages(const struct tiff_edit *edit, tiff_dir_list *pages, struct tiff_error *error)
{
    const tiff_dir_list *all = edit->order.count ? &edit->order : tiff_tree_pages(edit->editor->file, error);
    for (size_t i = 0; all && i < all->count; i++) {
        const struct tiff_staged *staged = tiff_map_get(&edit->by_dir, all->items[i]->id);
        if (!all->items[i]->removed && !(staged && staged->removed) &&
            !tiff_vector_add(pages, all->items[i], error))
            return false;
    }
    return all != NULL;
}

bool tiff_edit_has_rearranged(const struct tiff_edit *edit)
{
    return edit->order.count > 0;
}

bool tiff_edit_order_pages(struct tiff_edit *edit, const tiff_dir_list *pages, struct tiff_error *error)
{
    if (!tiff_edit_prepare(edit, error))
        return false;
    edit->order.count = 0;
    for (size_t i = 0; i < pages->count; i++)
        if (!tiff_vector_add(&edit->order, pages->items[i], error))
            return false;
    return true;
}

static bool add_pending(struct tiff_edit *edit, const uint64_t *offsets, size_t count,
                        struct tiff_error *error)
{
    for (size_t i = 0; i < count; i++) {
        struct tiff_dir *page = tiff_tree_new_page(edit->editor->file, offsets[i], edit->added.count, error);
        if (!page || !tiff_vector_add(&edit->added, page, error) ||
            !tiff_vector_add(&edit->order, page, error))
            return false;
    }
    return true;
}

bool tiff_edit_add_pages(struct tiff_edit *edit, const struct tiff_dir *previous, const uint64_t *offsets,
                         size_t count, struct tiff_error *error)
{
    TIFF_AUTO_DIRS pages = {0};
    if (!tiff_edit_prepare(edit, error) || !tiff_edit_pages(edit, &pages, error))
        return false;
    edit->order.count = 0;
    for (size_t i = 0; i < pages.count; i++)
        if (!tiff_vector_add(&edit->order, pages.items[i], error) ||
            (pages.items[i] == previous && !add_pending(edit, offsets, count, error)))
            return false;
    return true;
}

static bool remove_child(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    struct tiff_edit *edit = context;
    if (tiff_map_get(&edit->by_dir, dir->id))
        return tiff_refuse_replaced(error);
    return dir->depth != 1 || tiff_edit_remove(edit, dir, error);
}

bool tiff_edit_replace_page(struct tiff_edit *edit, struct tiff_dir *page, uint64_t offset,
                            struct tiff_error *error)
{
    if (!tiff_edit_add_pages(edit, page, NULL, 0, error) || !tiff_dir_walk(page, remove_child, edit, error))
        return false;
    struct tiff_staged *staged = tiff_edit_stage(edit, page, error);
    if (!staged)
        return false;
    staged->replacement = offset;
    staged->reencoded = true;
    return true;
}
