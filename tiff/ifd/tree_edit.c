#include "tiff/ifd/tree_edit.h"

#include "tiff/ifd/tree_state.h"

bool tiff_tree_can_lose_pages(const struct tiff_file *file, size_t count, struct tiff_error *error)
{
    return count < file->tree->pages.count - file->tree->removed_pages ||
           tiff_fail(error, EPERM,
                     "a TIFF needs a page, so the last one cannot be removed; delete the file instead");
}

bool tiff_tree_can_gain_dirs(const struct tiff_file *file, size_t count, struct tiff_error *error)
{
    return count + file->tree->live.count <= TIFF_MAX_DIRS ||
           tiff_fail(error, EFBIG,
                     "the file would pass the limit of 1,000,000 directories; keep the two files apart");
}

struct tiff_dir *tiff_tree_add_child(struct tiff_dir *parent, enum tiff_dir_kind kind,
                                     struct tiff_error *error)
{
    struct tiff_children *children = tiff_dir_children(parent, error);
    if (!children)
        return NULL;
    const struct tiff_dir model = {.parent = parent,
                                   .link = {parent, tiff_dir_kind_tag(kind), 0},
                                   .kind = kind,
                                   .depth = parent->depth + 1};
    children->named[kind] = tiff_tree_new_dir(parent->file->tree, model, error);
    return children->named[kind];
}

struct tiff_dir *tiff_tree_new_page(struct tiff_file *file, uint64_t offset, size_t earlier,
                                    struct tiff_error *error)
{
    struct tiff_tree *tree = file->tree;
    pthread_mutex_lock(&tree->lock);
    const struct tiff_dir model = {
        .offset = offset, .number = tree->pages.count + earlier, .kind = TIFF_DIR_PAGE, .pending = true};
    struct tiff_dir *page = tiff_tree_new_dir(tree, model, error);
    pthread_mutex_unlock(&tree->lock);
    return page;
}

bool tiff_tree_add_page(struct tiff_dir *page, struct tiff_error *error)
{
    page->pending = false;
    return tiff_tree_list_page(page->file->tree, page, error) && tiff_tree_move(page, page->offset, error);
}

void tiff_tree_order_pages(struct tiff_file *file, const tiff_dir_list *order)
{
    tiff_dir_list *pages = &file->tree->pages;
    for (size_t place = 0, taken = 0; place < pages->count && taken < order->count; place++)
        if (!pages->items[place]->removed) {
            pages->items[place] = order->items[taken++];
            pages->items[place]->number = place;
        }
}

bool tiff_tree_move(struct tiff_dir *dir, uint64_t offset, struct tiff_error *error)
{
    struct tiff_map *live = &dir->file->tree->live;
    tiff_map_remove(live, dir->offset, dir);
    dir->offset = offset;
    return offset == 0 || tiff_map_add(live, offset, dir, error);
}

void tiff_tree_drop(struct tiff_dir *dir)
{
    struct tiff_tree *tree = dir->file->tree;
    tiff_map_remove(&tree->live, dir->offset, dir);
    tree->removed_pages += dir->kind == TIFF_DIR_PAGE;
    dir->removed = true;
    dir->generation++;
}

bool tiff_tree_follow(struct tiff_dir *dir, tiff_dir_visitor *visit, void *context, struct tiff_error *error)
{
    struct tiff_tree *tree = dir->file->tree;
    const uint32_t first_id = tree->dir_count;
    const uint64_t bytes_searched = tree->bytes_searched;
    const bool searched = tiff_tree_search_again(tree, dir, error);
    tree->bytes_searched = bytes_searched;
    for (uint32_t id = first_id; searched && id < tree->dir_count; id++)
        if (!visit(tiff_tree_dir_by_id(tree, id), context, error))
            return false;
    return searched;
}

void tiff_tree_changed(struct tiff_file *file)
{
    tiff_tree_forget_orphans(file->tree);
    tiff_tree_forget_lookahead(file->tree);
    file->tree->strays.count = 0;
    file->tree->strays_stale = true;
}

/* Replaces a directory of another tree with the live one at the same offset. False if there is none. */
static bool to_live_dir(const struct tiff_tree *tree, struct tiff_dir **dir)
{
    if (!*dir)
        return true;
    *dir = tiff_map_get(&tree->live, (*dir)->offset);
    return *dir != NULL;
}

static void adopt_links(struct tiff_tree *tree, struct tiff_tree *fresh)
{
    for (uint32_t id = 0; id < fresh->dir_count; id++) {
        struct tiff_dir *dir = tiff_tree_dir_by_id(fresh, id);
        struct tiff_link link = dir->link;
        if (to_live_dir(tree, &dir) && to_live_dir(tree, &link.from))
            dir->link = link;
    }
    free(tree->strays.items);
    tree->strays = fresh->strays;
    tree->strays.count = 0;
    const struct tiff_stray *found = tiff_steal(&fresh->strays.items);
    for (size_t i = 0; i < fresh->strays.count; i++) {
        struct tiff_stray stray = found[i];
        if (to_live_dir(tree, &stray.link.from) && to_live_dir(tree, &stray.target))
            tree->strays.items[tree->strays.count++] = stray;
    }
}

/* Searches the whole file again: that costs no more than the check that calls it, and keeps edits simple. */
bool tiff_tree_refresh_strays(struct tiff_tree *tree, struct tiff_error *error)
{
    if (!tree->strays_stale)
        return true;
    struct tiff_tree *fresh = tiff_tree_new(tree->file, error);
    if (!fresh)
        return false;
    fresh->quiet = true;
    if (tiff_tree_search_pages(fresh, UINT64_MAX, error)) {
        adopt_links(tree, fresh);
        tree->strays_stale = false;
    }
    tiff_tree_free(fresh);
    return !tree->strays_stale;
}
