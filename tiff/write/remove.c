#include "tiff/write/remove.h"

#include "tiff/base/interrupt.h"
#include "tiff/base/map.h"
#include "tiff/dialect/dialect.h"
#include "tiff/dialect/stack.h"
#include "tiff/dialect/subfile.h"
#include "tiff/ifd/tree_edit.h"

static bool warn_if_counted(struct tiff_edit *edit, struct tiff_dir *page)
{
    TIFF_EACH_DIALECT (dialect, page->file->dialects)
        if (dialect->counts_page && dialect->counts_page(page)) {
            tiff_edit_report(
                edit, page, NULL,
                "the %s metadata counted this page, so readers may now show the others in the "
                "wrong place, or not as a stack; correct it, or delete whole series under series/",
                dialect->name);
            return true;
        }
    return false;
}

bool tiff_remove_pages(struct tiff_edit *edit, const tiff_dir_list *pages, struct tiff_error *error)
{
    bool warned = false;
    for (size_t i = 0; i < pages->count; i++) {
        if (!tiff_edit_remove(edit, pages->items[i], error))
            return false;
        warned = warned || warn_if_counted(edit, pages->items[i]);
    }
    return true;
}

/* The nearest page before (-1) or after (1) this one. Leaves `*found` NULL if there is none. */
static bool load_neighbour(const struct tiff_dir *page, int step, struct tiff_image **found,
                           struct tiff_error *error)
{
    const tiff_dir_list *pages = tiff_tree_pages(page->file, error);
    for (size_t i = (size_t)page->number + step; pages && i < pages->count; i += step)
        if (!pages->items[i]->removed)
            return (*found = tiff_image_load(pages->items[i], error)) != NULL;
    return pages != NULL;
}

/* This is no refusal, since `rmdir` may be given their names next. */
static bool warn_of_companions(struct tiff_edit *edit, struct tiff_dir *dir, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *page = tiff_image_load(dir, error), *before = NULL, *after = NULL;
    if (!page || !load_neighbour(dir, -1, &before, error) || !load_neighbour(dir, 1, &after, error))
        return false;
    if (before && after && !tiff_image_is_companion(page) && tiff_image_is_companion(after))
        tiff_edit_report(
            edit, after->dir, NULL,
            "this overview or mask followed the deleted ifd/%u, and readers now take it for an earlier "
            "page's; delete it too, with any others after it",
            dir->name);
    return true;
}

bool tiff_remove_directory(struct tiff_edit *edit, struct tiff_dir *dir, struct tiff_error *error)
{
    if (dir->kind != TIFF_DIR_PAGE)
        return tiff_edit_remove(edit, dir, error);
    return tiff_remove_pages(edit, &(tiff_dir_list){&dir, 1, 1}, error) &&
           warn_of_companions(edit, dir, error);
}

struct removal {
    struct tiff_series_removal request;
    struct tiff_edit *edit;
    struct tiff_map going;       /* a set of directories */
    struct tiff_dir *first_kept; /* among the pages */
};

static void free_removal(struct removal *removal)
{
    free(removal->request.pages.items);
    tiff_buffer_free(&removal->request.description);
    tiff_map_free(&removal->going);
}

static bool goes(const struct removal *removal, const struct tiff_dir *dir)
{
    return tiff_map_get(&removal->going, (uintptr_t)dir) != NULL;
}

typedef bool step(struct removal *removal, const struct tiff_series *series, struct tiff_dir *dir,
                  struct tiff_error *error);

static bool each_dir(struct removal *removal, const struct tiff_series *series, step *call,
                     struct tiff_error *error)
{
    for (size_t i = 0; i < series->levels.count; i++)
        for (size_t run = 0; run < series->levels.items[i].runs.count; run++)
            if (!call(removal, series, series->levels.items[i].runs.items[run].dir, error))
                return false;
    return tiff_may_continue(error);
}

static bool take(struct removal *removal, const struct tiff_series *series, struct tiff_dir *dir,
                 struct tiff_error *error)
{
    return dir->file != series->list->file || goes(removal, dir) ||
           tiff_map_add(&removal->going, (uintptr_t)dir, dir, error);
}

static bool keep(struct removal *removal, const struct tiff_series *series TIFF_UNUSED, struct tiff_dir *dir,
                 struct tiff_error *error TIFF_UNUSED)
{
    tiff_map_remove(&removal->going, (uintptr_t)dir, dir);
    return true;
}

static bool has_parent_that_goes(const struct removal *removal, const struct tiff_dir *dir)
{
    do
        dir = dir->parent;
    while (dir && !goes(removal, dir));
    return dir != NULL;
}

/* A page's own thumbnails and masks go with it, but a raw file keeps its image below a thumbnail. */
static bool check_kept(struct removal *removal, const struct tiff_series *series, struct tiff_dir *dir,
                       struct tiff_error *error)
{
    char path[TIFF_PATH_SIZE];
    return series->role != TIFF_SERIES_IMAGE || !has_parent_that_goes(removal, dir) ||
           tiff_fail(error, EPERM,
                     "%s of series/%u lies below these pages, and would go with them; delete it first",
                     tiff_dir_path(dir, path), series->number);
}

static bool choose(struct removal *removal, struct tiff_error *error)
{
    const struct tiff_series *series = removal->request.series;
    const struct tiff_series_list *list = series->list;
    const tiff_dir_list *pages = tiff_tree_pages(list->file, error);
    if (!pages || !each_dir(removal, series, take, error))
        return false;
    for (int pass = 0; pass < 2; pass++)
        for (size_t i = 0; i < list->series.count; i++)
            if (list->series.items[i] != series &&
                !each_dir(removal, list->series.items[i], pass ? check_kept : keep, error))
                return false;
    for (size_t i = 0, place = 0; i < pages->count; i++) {
        struct tiff_dir *page = pages->items[i];
        if (page->removed)
            continue;
        if (!goes(removal, page))
            removal->first_kept = removal->first_kept ? removal->first_kept : page;
        else if (!tiff_vector_add(&removal->request.pages, place, error))
            return false;
        place++;
    }
    return tiff_tree_can_lose_pages(list->file, removal->request.pages.count, error);
}

static bool inherit_tag(const struct removal *removal, struct tiff_edit *edit, struct tiff_error *error)
{
    TIFF_AUTO_STACK_PAGES pages = {0};
    TIFF_AUTO_BUFFER value = {0};
    if (!tiff_stack_pages_read(removal->first_kept->file, &pages, error))
        return false;
    const struct tiff_entry *entry = tiff_ifd_find(pages.first->ifd, removal->request.inherited_tag);
    return !entry ||
           (tiff_entry_read(pages.first->ifd, entry, &value, error) &&
            tiff_edit_change(
                edit, removal->first_kept,
                &(struct tiff_change){
                    .code = entry->code, .type = entry->type, .count = entry->count, .bytes = value.data},
                error));
}

static bool redescribe(struct removal *removal, struct tiff_edit *edit, struct tiff_error *error)
{
    struct tiff_series_removal *request = &removal->request;
    TIFF_EACH_DIALECT (dialect, request->series->list->file->dialects)
        if (dialect->describe_without && !request->rewritten && !dialect->describe_without(request, error))
            return false;
    if (request->inherited_tag && !inherit_tag(removal, edit, error))
        return false;
    if (request->software &&
        !tiff_edit_change(edit, removal->first_kept,
                          &(struct tiff_change){.code = TIFF_TAG_SOFTWARE,
                                                .type = TIFF_TYPE_ASCII,
                                                .count = strlen(request->software) + 1,
                                                .bytes = (const uint8_t *)request->software},
                          error))
        return false;
    if (request->warning)
        tiff_edit_report(edit, removal->first_kept, NULL, "%s", request->warning);
    bool empty = request->description.size == 0,
         first_goes = request->pages.count && request->pages.items[0] == 0;
    if (!request->rewritten || (empty && first_goes))
        return removal->going.count > 0 ||
               tiff_fail(error, EPERM,
                         "all its pages belong to other series too; delete those, or the pages under ifd/");
    struct tiff_change change = {.code = TIFF_TAG_IMAGE_DESCRIPTION,
                                 .remove = empty,
                                 .type = TIFF_TYPE_ASCII,
                                 .count = request->description.size + 1,
                                 .bytes = (const uint8_t *)tiff_buffer_text(&request->description)};
    return tiff_edit_change(edit, removal->first_kept, &change, error);
}

static bool stage(struct removal *removal, const struct tiff_series *series TIFF_UNUSED, struct tiff_dir *dir,
                  struct tiff_error *error)
{
    return !goes(removal, dir) || has_parent_that_goes(removal, dir) ||
           tiff_edit_remove(removal->edit, dir, error);
}

bool tiff_remove_series(struct tiff_edit *edit, const struct tiff_series *series, struct tiff_error *error)
{
    TIFF_CLEANUP(free_removal) struct removal removal = {.request.series = series, .edit = edit};
    return choose(&removal, error) && redescribe(&removal, edit, error) &&
           each_dir(&removal, series, stage, error);
}
