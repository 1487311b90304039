#include "tiff/pages/pages.h"

#include "tiff/base/map.h"
#include "tiff/ifd/tree_edit.h"
#include "tiff/pages/import.h"
#include "tiff/pages/rules.h"
#include "tiff/write/remove.h"

static bool check_one_at_a_time(const struct tiff_edit *edit, struct tiff_error *error)
{
    return !tiff_edit_has_rearranged(edit) ||
           tiff_fail(
               error, EINVAL,
               "this edit has already moved, added or replaced pages; reorder them in an edit of its own");
}

static bool split(const tiff_dir_list *pages, const tiff_dir_list *wanted, tiff_dir_list *kept,
                  tiff_dir_list *dropped, struct tiff_error *error)
{
    TIFF_CLEANUP(tiff_map_free) struct tiff_map is_wanted = {0};
    for (size_t i = 0; i < wanted->count; i++)
        if (!tiff_map_add(&is_wanted, wanted->items[i]->id, wanted->items[i], error))
            return false;
    for (size_t i = 0; i < pages->count; i++) {
        tiff_dir_list *list = tiff_map_get(&is_wanted, pages->items[i]->id) ? kept : dropped;
        if (!tiff_vector_add(list, pages->items[i], error))
            return false;
    }
    return kept->count == wanted->count ||
           tiff_fail(error, EINVAL, "it lists a page that this edit deletes; remove that line");
}

bool tiff_pages_order(struct tiff_edit *edit, struct tiff_file *file, const tiff_dir_list *wanted,
                      struct tiff_error *error)
{
    TIFF_AUTO_DIRS pages = {0}, kept = {0}, dropped = {0};
    if (!check_one_at_a_time(edit, error) || !tiff_edit_pages(edit, &pages, error) ||
        !split(&pages, wanted, &kept, &dropped, error))
        return false;
    bool moves = false;
    for (size_t i = 0; i < kept.count; i++)
        moves |= kept.items[i] != wanted->items[i];
    if (!moves && dropped.count == 0)
        return true;
    return tiff_tree_can_lose_pages(file, dropped.count, error) && tiff_edit_prepare(edit, error) &&
           (!moves || tiff_dialects_allow_order(&kept, wanted, error)) &&
           tiff_companions_allow_order(file, wanted, moves, error) &&
           tiff_remove_pages(edit, &dropped, error) && (!moves || tiff_edit_order_pages(edit, wanted, error));
}

bool tiff_pages_check_append(struct tiff_edit *edit, struct tiff_file *file, struct tiff_error *error)
{
    return tiff_edit_prepare(edit, error) && tiff_dialects_allow_append(file, error);
}

bool tiff_pages_check_replace(struct tiff_edit *edit, struct tiff_dir *page, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_edit_prepare(edit, error) ? tiff_edit_load(edit, page, error) : NULL;
    return image && tiff_dialects_allow_replacement(page, NULL, error);
}

bool tiff_pages_append(struct tiff_edit *edit, struct tiff_file *file, struct tiff_file *other, size_t *count,
                       struct tiff_error *error)
{
    TIFF_AUTO_DIRS pages = {0};
    TIFF_AUTO_IMPORT import = {.file = file};
    if (!tiff_pages_check_append(edit, file, error) || !tiff_edit_pages(edit, &pages, error) ||
        !tiff_import_plan(&import, other, false, error) ||
        !tiff_companions_allow_newcomer(&pages, pages.count, import.first, error) ||
        !tiff_import_write(&import, edit, error))
        return false;
    *count = import.pages.count;
    return tiff_edit_add_pages(edit, pages.items[pages.count - 1], import.pages.items, import.pages.count,
                               error);
}

static bool remove_companions(struct tiff_edit *edit, struct tiff_dir *page, const tiff_dir_list *companions,
                              struct tiff_error *error)
{
    for (size_t i = 0; i < companions->count; i++) {
        if (!tiff_edit_remove(edit, companions->items[i], error))
            return false;
        tiff_edit_report(edit, companions->items[i], NULL,
                         "this overview or mask was deleted with the old ifd/%u", page->name);
    }
    return true;
}

bool tiff_pages_replace(struct tiff_edit *edit, struct tiff_dir *page, struct tiff_file *other,
                        struct tiff_error *error)
{
    TIFF_AUTO_DIRS pages = {0}, companions = {0};
    TIFF_AUTO_IMPORT import = {.file = page->file};
    if (!tiff_pages_check_replace(edit, page, error) || !tiff_edit_pages(edit, &pages, error) ||
        !tiff_import_plan(&import, other, true, error) ||
        !tiff_dialects_allow_replacement(page, import.first, error) ||
        !tiff_companions_allow_replacement(&pages, page, import.first, &companions, error))
        return false;
    return tiff_import_write(&import, edit, error) && remove_companions(edit, page, &companions, error) &&
           tiff_edit_replace_page(edit, page, import.pages.items[0], error) &&
           tiff_edit_add_pages(edit, page, import.pages.items + 1, import.pages.count - 1, error);
}
