#include "tiff/ifd/tree.h"

#include <stdio.h>
#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/ifd/codes.h"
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
    tiff_dir_map_free(&tree->live);
    tiff_dir_map_free(&tree->orphans);
    tiff_tree_drop_dirs(tree, 0);
    for (size_t i = 0; i < tree->block_count; i++)
        free(tree->blocks[i]);
    free(tree->blocks);
    free(tree->pages.dirs);
    free(tree->strays);
    free(tree);
}

struct tiff_dir *tiff_tree_dir_by_id(const struct tiff_tree *tree, uint32_t id)
{
    return &tree->blocks[id / BLOCK_DIRS][id % BLOCK_DIRS];
}

struct tiff_dir *tiff_tree_new_dir(struct tiff_tree *tree, struct tiff_dir model, struct tiff_error *error)
{
    if (tree->dir_count == tree->block_count * BLOCK_DIRS) {
        if (!tiff_reserve(&tree->blocks, &tree->block_capacity, tree->block_count + 1, sizeof(void *), error))
            return NULL;
        tree->blocks[tree->block_count] = tiff_allocate(BLOCK_DIRS, sizeof model, error);
        if (!tree->blocks[tree->block_count])
            return NULL;
        tree->block_count++;
    }
    model.file = tree->file;
    model.id = tree->dir_count++;
    struct tiff_dir *dir = tiff_tree_dir_by_id(tree, model.id);
    *dir = model;
    return dir;
}

void tiff_tree_drop_dirs(struct tiff_tree *tree, uint32_t first_id)
{
    while (tree->dir_count > first_id) {
        struct tiff_dir *dir = tiff_tree_dir_by_id(tree, --tree->dir_count);
        tiff_dir_map_remove(&tree->live, dir);
        if (dir->children)
            free(dir->children->subs.dirs);
        free(dir->children);
    }
}

bool tiff_dir_list_add(struct tiff_dir_list *list, struct tiff_dir *dir, struct tiff_error *error)
{
    if (!tiff_reserve(&list->dirs, &list->capacity, list->count + 1, sizeof(struct tiff_dir *), error))
        return false;
    list->dirs[list->count++] = dir;
    return true;
}

struct tiff_children *tiff_dir_children(struct tiff_dir *dir, struct tiff_error *error)
{
    if (!dir->children)
        dir->children = tiff_allocate_zeroed(1, sizeof *dir->children, error);
    return dir->children;
}

struct tiff_dir *tiff_tree_page(struct tiff_file *file, uint64_t number, struct tiff_error *error)
{
    struct tiff_tree *tree = file->tree;
    pthread_mutex_lock(&tree->lock);
    bool searched = tiff_tree_search_pages(tree, tiff_add(number, 1), error);
    struct tiff_dir *dir = number < tree->pages.count ? tree->pages.dirs[number] : NULL;
    pthread_mutex_unlock(&tree->lock);
    if (!searched)
        return NULL;
    return dir && !dir->removed ? dir
                                : tiff_fail_null(error, ENOENT, "there is no page %ju", (uintmax_t)number);
}

const struct tiff_dir_list *tiff_tree_pages(struct tiff_file *file, struct tiff_error *error)
{
    pthread_mutex_lock(&file->tree->lock);
    bool searched = tiff_tree_search_pages(file->tree, UINT64_MAX, error);
    pthread_mutex_unlock(&file->tree->lock);
    return searched ? &file->tree->pages : NULL;
}

bool tiff_tree_strays(struct tiff_file *file, const struct tiff_stray **strays, size_t *count,
                      struct tiff_error *error)
{
    struct tiff_tree *tree = file->tree;
    pthread_mutex_lock(&tree->lock);
    bool searched = tiff_tree_search_pages(tree, UINT64_MAX, error) && tiff_tree_refresh_strays(tree, error);
    *strays = tree->strays;
    *count = tree->stray_count;
    pthread_mutex_unlock(&tree->lock);
    return searched;
}

struct tiff_dir *tiff_tree_at(struct tiff_file *file, uint64_t offset)
{
    pthread_mutex_lock(&file->tree->lock);
    struct tiff_dir *dir = tiff_dir_map_find(&file->tree->live, offset);
    pthread_mutex_unlock(&file->tree->lock);
    return dir;
}

struct tiff_dir *tiff_tree_orphan(struct tiff_file *file, uint64_t offset, enum tiff_dir_kind kind,
                                  struct tiff_error *error)
{
    struct tiff_tree *tree = file->tree;
    pthread_mutex_lock(&tree->lock);
    struct tiff_dir *dir = tiff_dir_map_find(&tree->orphans, offset);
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
        if (tree->orphans.slots[i])
            tiff_dir_walk(tree->orphans.slots[i], mark_removed, NULL, NULL);
    tiff_dir_map_free(&tree->orphans);
}

static bool walk_all(struct tiff_dir *const *dirs, size_t count, tiff_dir_visitor *visit, void *context,
                     struct tiff_error *error)
{
    for (size_t i = 0; i < count; i++)
        if (dirs[i] && !dirs[i]->removed && !tiff_dir_walk(dirs[i], visit, context, error))
            return false;
    return true;
}

bool tiff_dir_walk(struct tiff_dir *dir, tiff_dir_visitor *visit, void *context, struct tiff_error *error)
{
    if (!visit(dir, context, error))
        return false;
    const struct tiff_children *children = dir->children;
    return !children || (walk_all(children->named, TIFF_NAMED_CHILDREN, visit, context, error) &&
                         walk_all(children->subs.dirs, children->subs.count, visit, context, error));
}

bool tiff_tree_walk(struct tiff_file *file, tiff_dir_visitor *visit, void *context, struct tiff_error *error)
{
    const struct tiff_dir_list *pages = tiff_tree_pages(file, error);
    return pages && walk_all(pages->dirs, pages->count, visit, context, error);
}

struct tiff_dir *tiff_dir_child(const struct tiff_dir *dir, enum tiff_dir_kind kind)
{
    struct tiff_dir *child = dir->children ? dir->children->named[kind] : NULL;
    return child && !child->removed ? child : NULL;
}

static const struct {
    uint16_t tag;
    const char *name;
} kinds[] = {
    [TIFF_DIR_EXIF] = {TIFF_TAG_EXIF_IFD, "exif"},
    [TIFF_DIR_GPS] = {TIFF_TAG_GPS_IFD, "gps"},
    [TIFF_DIR_INTEROP] = {TIFF_TAG_INTEROP_IFD, "interop"},
    [TIFF_DIR_SUB] = {TIFF_TAG_SUB_IFDS, "sub"},
    [TIFF_DIR_PAGE] = {0, "ifd"},
};

uint16_t tiff_dir_kind_tag(enum tiff_dir_kind kind)
{
    return kinds[kind].tag;
}

const char *tiff_dir_kind_name(enum tiff_dir_kind kind)
{
    return kinds[kind].name;
}

const char *tiff_dir_path(const struct tiff_dir *dir, char out[TIFF_PATH_SIZE])
{
    if (dir->orphan && !dir->parent) {
        snprintf(out, TIFF_PATH_SIZE, "forensics/orphans/%ju", (uintmax_t)dir->offset);
        return out;
    }
    size_t used = dir->parent ? strlen(tiff_dir_path(dir->parent, out)) : 0;
    const char *slash = dir->parent ? "/" : "";
    if (dir->kind < TIFF_NAMED_CHILDREN)
        snprintf(out + used, TIFF_PATH_SIZE - used, "%s%s", slash, kinds[dir->kind].name);
    else
        snprintf(out + used, TIFF_PATH_SIZE - used, "%s%s/%u", slash, kinds[dir->kind].name, dir->number);
    return out;
}
