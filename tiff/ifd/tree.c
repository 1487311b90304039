#include "tiff/ifd/tree.h"

#include "tiff/base/checked.h"
#include "tiff/base/interrupt.h"
#include "tiff/ifd/tree_state.h"

enum { BLOCK_DIRS = 256 };

struct tiff_tree *tiff_tree_new(struct tiff_file *file, struct tiff_error *error)
{
    struct tiff_tree *tree = tiff_allocate(1, sizeof *tree, error);
    if (tree)
        *tree = (struct tiff_tree){
            .file = file, .lock = PTHREAD_MUTEX_INITIALIZER, .next_offset = file->header.first_offset};
    return tree;
}

void tiff_tree_free(struct tiff_tree *tree)
{
    if (!tree)
        return;
    tiff_map_free(&tree->live);
    tiff_map_free(&tree->orphans);
    tiff_tree_forget_lookahead(tree);
    tiff_tree_drop_dirs(tree, 0);
    for (size_t i = 0; i < tree->blocks.count; i++)
        free(tree->blocks.items[i]);
    free(tree->blocks.items);
    free(tree->pages.items);
    free(tree->pages_by_name.items);
    free(tree->strays.items);
    free(tree);
}

void tiff_tree_forget_lookahead(struct tiff_tree *tree)
{
    tiff_map_free(&tree->lookahead.pages);
    tiff_map_free(&tree->lookahead.listed);
    tree->lookahead = (struct tiff_lookahead){0};
}

struct tiff_dir *tiff_tree_dir_by_id(const struct tiff_tree *tree, uint32_t id)
{
    return &tree->blocks.items[id / BLOCK_DIRS][id % BLOCK_DIRS];
}

struct tiff_dir *tiff_tree_new_dir(struct tiff_tree *tree, struct tiff_dir model, struct tiff_error *error)
{
    if (tree->dir_count == tree->blocks.count * BLOCK_DIRS) {
        TIFF_AUTO_FREE struct tiff_dir *block = tiff_allocate(BLOCK_DIRS, sizeof model, error);
        if (!block || !tiff_vector_add(&tree->blocks, tiff_steal(&block), error))
            return NULL;
    }
    model.file = tree->file;
    model.name = model.number;
    model.id = tree->dir_count++;
    struct tiff_dir *dir = tiff_tree_dir_by_id(tree, model.id);
    *dir = model;
    return dir;
}

void tiff_tree_drop_dirs(struct tiff_tree *tree, uint32_t first_id)
{
    while (tree->dir_count > first_id) {
        struct tiff_dir *dir = tiff_tree_dir_by_id(tree, --tree->dir_count);
        tiff_map_remove(&tree->live, dir->offset, dir);
        if (dir->children)
            free(dir->children->subs.items);
        free(dir->children);
    }
}

bool tiff_tree_list_page(struct tiff_tree *tree, struct tiff_dir *page, struct tiff_error *error)
{
    return tiff_vector_reserve(&tree->pages, error) && tiff_vector_add(&tree->pages_by_name, page, error) &&
           tiff_vector_add(&tree->pages, page, error);
}

struct tiff_children *tiff_dir_children(struct tiff_dir *dir, struct tiff_error *error)
{
    if (!dir->children)
        dir->children = tiff_allocate_zeroed(1, sizeof *dir->children, error);
    return dir->children;
}

static struct tiff_dir *page_in(struct tiff_tree *tree, const tiff_dir_list *list, uint64_t number,
                                struct tiff_error *error)
{
    pthread_mutex_lock(&tree->lock);
    bool searched = tiff_tree_search_pages(tree, tiff_add(number, 1), error);
    struct tiff_dir *dir = number < list->count ? list->items[number] : NULL;
    pthread_mutex_unlock(&tree->lock);
    if (!searched)
        return NULL;
    return dir && !dir->removed ? dir
                                : tiff_fail_null(error, ENOENT, "there is no page %ju", (uintmax_t)number);
}

struct tiff_dir *tiff_tree_page(struct tiff_file *file, uint64_t number, struct tiff_error *error)
{
    return page_in(file->tree, &file->tree->pages, number, error);
}

struct tiff_dir *tiff_tree_page_named(struct tiff_file *file, uint64_t name, struct tiff_error *error)
{
    return page_in(file->tree, &file->tree->pages_by_name, name, error);
}

const tiff_dir_list *tiff_tree_pages(struct tiff_file *file, struct tiff_error *error)
{
    pthread_mutex_lock(&file->tree->lock);
    bool searched = tiff_tree_search_pages(file->tree, UINT64_MAX, error);
    pthread_mutex_unlock(&file->tree->lock);
    return searched ? &file->tree->pages : NULL;
}

const tiff_dir_list *tiff_tree_pages_by_name(struct tiff_file *file, struct tiff_error *error)
{
    return tiff_tree_pages(file, error) ? &file->tree->pages_by_name : NULL;
}

bool tiff_tree_strays(struct tiff_file *file, const struct tiff_stray **strays, size_t *count,
                      struct tiff_error *error)
{
    struct tiff_tree *tree = file->tree;
    pthread_mutex_lock(&tree->lock);
    bool searched = tiff_tree_search_pages(tree, UINT64_MAX, error) && tiff_tree_refresh_strays(tree, error);
    *strays = tree->strays.items;
    *count = tree->strays.count;
    pthread_mutex_unlock(&tree->lock);
    return searched;
}

struct tiff_dir *tiff_tree_at(struct tiff_file *file, uint64_t offset)
{
    pthread_mutex_lock(&file->tree->lock);
    struct tiff_dir *dir = tiff_map_get(&file->tree->live, offset);
    pthread_mutex_unlock(&file->tree->lock);
    return dir;
}

struct tiff_dir *tiff_tree_orphan(struct tiff_file *file, uint64_t offset, enum tiff_dir_kind kind,
                                  struct tiff_error *error)
{
    struct tiff_tree *tree = file->tree;
    pthread_mutex_lock(&tree->lock);
    struct tiff_dir *dir = tiff_map_get(&tree->orphans, offset);
    if (!dir && tiff_tree_search_pages(tree, UINT64_MAX, error))
        dir = tiff_tree_search_orphan(tree, offset, kind, error);
    pthread_mutex_unlock(&tree->lock);
    return dir;
}

static bool mark_removed(struct tiff_dir *dir, void *context TIFF_UNUSED,
                         struct tiff_error *error TIFF_UNUSED)
{
    dir->removed = true;
    return true;
}

void tiff_tree_forget_orphans(struct tiff_tree *tree)
{
    for (size_t i = 0; i < tree->orphans.capacity; i++)
        if (tree->orphans.slots[i].value)
            tiff_dir_walk(tree->orphans.slots[i].value, mark_removed, NULL, NULL);
    tiff_map_free(&tree->orphans);
}

bool tiff_tree_walk(struct tiff_file *file, tiff_dir_visitor *visit, void *context, struct tiff_error *error)
{
    const tiff_dir_list *pages = tiff_tree_pages(file, error);
    for (size_t i = 0; pages && i < pages->count; i++)
        if (!tiff_may_continue(error) || !tiff_dirs_walk(&pages->items[i], 1, visit, context, error))
            return false;
    return pages != NULL;
}
