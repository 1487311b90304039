/* The series of a file that no dialect describes. A run of alike pages is one, and the reduced images and
 * masks among and below those pages are its levels, or series of their own. */
#include "tiff/base/checked.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/map.h"
#include "tiff/base/sorted.h"
#include "tiff/dialect/series.h"
#include "tiff/dialect/subfile.h"

enum { MAX_GROUPS = 128 };

/* Alike directories, at most one for each page of the run. */
struct group {
    struct tiff_image *first;
    enum tiff_series_role role;
    bool is_run;    /* it holds the run's pages themselves */
    uint64_t owner; /* how many pages the run had when the last directory came */
    size_t order;
    tiff_dir_list dirs;
    struct tiff_series *series; /* that it starts */
};

struct builder {
    struct tiff_series_list *list;
    struct tiff_map used, earlier_starts; /* sets of directories */
    struct group groups[MAX_GROUPS];
    size_t count;
    struct group *run;
    struct tiff_image *bare_first; /* the first run's page, if no reduced page follows that run */
    bool has_ended_run, at_end;
    bool after_deleted; /* a page was deleted since the run's last one */
};

static void drop_groups(struct builder *builder)
{
    while (builder->count) {
        struct group *group = &builder->groups[--builder->count];
        tiff_image_release(group->first);
        free(group->dirs.items);
    }
    builder->run = NULL;
}

static void free_builder(struct builder *builder)
{
    drop_groups(builder);
    tiff_image_release(builder->bare_first);
    tiff_map_free(&builder->used);
    tiff_map_free(&builder->earlier_starts);
}

static uint64_t area_of(const struct group *group)
{
    return (uint64_t)group->first->layout.width * group->first->layout.height;
}

/* The run first, masks last, and otherwise the largest first. */
static int compare_groups(const void *first, const void *second)
{
    const struct group *a = first, *b = second;
    if (a->is_run != b->is_run)
        return b->is_run - a->is_run;
    if ((a->role == TIFF_SERIES_MASK) != (b->role == TIFF_SERIES_MASK))
        return a->role == TIFF_SERIES_MASK ? 1 : -1;
    return area_of(a) != area_of(b) ? tiff_compare(area_of(b), area_of(a)) : tiff_compare(a->order, b->order);
}

static bool is_level_of(const struct group *group, const struct group *full)
{
    return full->series && full->dirs.count == group->dirs.count && full->role != TIFF_SERIES_THUMBNAIL &&
           (full->role == TIFF_SERIES_MASK) == (group->role == TIFF_SERIES_MASK) &&
           !tiff_overview_obstacle(group->first, full->first)[0] &&
           tiff_series_fits(full->series, group->first);
}

/* The directories are known to be alike, so they are not loaded again. */
static bool fill_last_level(struct tiff_series *series, const struct group *group, struct tiff_error *error)
{
    struct tiff_level *level = &series->levels.items[series->levels.count - 1];
    level->runs.items = tiff_allocate(group->dirs.count, sizeof *level->runs.items, error);
    if (!level->runs.items)
        return false;
    level->runs.count = level->runs.capacity = group->dirs.count;
    for (size_t i = 0; i < group->dirs.count; i++)
        level->runs.items[i] = (struct tiff_page_run){i, 1, group->dirs.items[i]};
    return true;
}

/* gdaladdo puts the first page's overviews at the end of the chain. Only their pixels could tell them from
 * the last page's. */
static bool may_be_first_pages(const struct builder *builder, const struct group *group)
{
    return builder->at_end && builder->bare_first && !group->first->dir->parent &&
           !tiff_overview_obstacle(group->first, builder->bare_first)[0];
}

static bool add_group(struct builder *builder, struct group *group, struct tiff_error *error)
{
    for (struct group *full = builder->groups; full < group; full++)
        if (is_level_of(group, full) && !may_be_first_pages(builder, group))
            return tiff_series_begin_level(full->series, group->first, error) &&
                   fill_last_level(full->series, group, error);
    /* Some writers mark every page as reduced. */
    if (builder->list->series.count == 0 && group->role == TIFF_SERIES_THUMBNAIL)
        group->role = TIFF_SERIES_IMAGE;
    group->series = tiff_series_begin(builder->list, group->first, group->role, error);
    if (!group->series)
        return false;
    tiff_series_add_axis(group->series, 'I', group->dirs.count);
    tiff_series_use_resolution(group->series, group->first);
    return fill_last_level(group->series, group, error);
}

static bool end_run(struct builder *builder, struct tiff_error *error)
{
    tiff_sort(builder->groups, builder->count, sizeof *builder->groups, compare_groups);
    for (size_t i = 0; i < builder->count; i++)
        if (!add_group(builder, &builder->groups[i], error))
            return false;
    bool is_bare = builder->run && !builder->has_ended_run;
    for (size_t i = 1; i < builder->count; i++)
        is_bare &= builder->groups[i].role != TIFF_SERIES_THUMBNAIL;
    if (is_bare)
        builder->bare_first = tiff_image_retain(builder->groups[0].first);
    builder->has_ended_run = true;
    drop_groups(builder);
    return true;
}

static struct group *start_group(struct builder *builder, struct tiff_image *image,
                                 enum tiff_series_role role, struct tiff_error *error)
{
    if (builder->count == MAX_GROUPS && !end_run(builder, error))
        return NULL;
    struct group *group = &builder->groups[builder->count];
    *group = (struct group){tiff_image_retain(image), role, .order = builder->count++};
    return group;
}

/* Deleting the pages between two runs does not join them, since their numbers must not change. */
static bool add_page(struct builder *builder, struct tiff_image *page, struct tiff_error *error)
{
    bool was_apart = builder->after_deleted && tiff_map_get(&builder->earlier_starts, (uintptr_t)page->dir);
    builder->after_deleted = false;
    if (builder->run && (was_apart || !tiff_pages_are_alike(builder->run->first, page)) &&
        !end_run(builder, error))
        return false;
    if (!builder->run && !(builder->run = start_group(builder, page, TIFF_SERIES_IMAGE, error)))
        return false;
    builder->run->is_run = true;
    return tiff_vector_add(&builder->run->dirs, page->dir, error);
}

/* A page's own SubIFDs are different images. Reduced pages may all come after the run, a level at a time. */
static bool has_room(const struct group *group, const struct tiff_dir *dir, uint64_t pages)
{
    return pages == 0 || (dir->parent ? group->owner != pages : group->dirs.count < pages);
}

static bool add_companion(struct builder *builder, struct tiff_image *image, enum tiff_series_role role,
                          struct tiff_error *error)
{
    uint64_t owner = builder->run ? builder->run->dirs.count : 0;
    struct group *group = builder->groups, *end = group + builder->count;
    while (group < end && (group->is_run || group->role != role || !has_room(group, image->dir, owner) ||
                           !tiff_pages_are_alike(group->first, image)))
        group++;
    if (group == end && !(group = start_group(builder, image, role, error)))
        return false;
    group->owner = owner;
    return tiff_vector_add(&group->dirs, image->dir, error);
}

static bool visit(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    struct builder *builder = context;
    if (dir->kind < TIFF_DIR_SUB || tiff_map_get(&builder->used, (uintptr_t)dir))
        return true;
    TIFF_AUTO_IMAGE *image = tiff_may_continue(error) ? tiff_image_load(dir, error) : NULL;
    if (!image || !tiff_series_takes(image))
        return image != NULL;
    if (tiff_image_is_mask(image))
        return add_companion(builder, image, TIFF_SERIES_MASK, error);
    if (tiff_image_is_reduced(image))
        return add_companion(builder, image, TIFF_SERIES_THUMBNAIL, error);
    /* TIFF/EP keeps the image below its thumbnail. */
    bool below_page =
        dir->parent && builder->run && builder->run->dirs.items[builder->run->dirs.count - 1] == dir->parent;
    return below_page ? add_companion(builder, image, TIFF_SERIES_IMAGE, error)
                      : add_page(builder, image, error);
}

static bool add_to_set(struct tiff_map *set, struct tiff_dir *dir, struct tiff_error *error)
{
    return tiff_map_get(set, (uintptr_t)dir) || tiff_map_add(set, (uintptr_t)dir, dir, error);
}

static bool note_used(struct builder *builder, const struct tiff_series *series, struct tiff_error *error)
{
    for (size_t i = 0; i < series->levels.count; i++)
        for (size_t run = 0; run < series->levels.items[i].runs.count; run++)
            if (!add_to_set(&builder->used, series->levels.items[i].runs.items[run].dir, error))
                return false;
    return true;
}

bool tiff_series_add_plain(struct tiff_series_list *list, struct tiff_error *error)
{
    TIFF_CLEANUP(free_builder) struct builder builder = {.list = list};
    const tiff_dir_list *pages = tiff_tree_pages(list->file, error);
    if (!pages)
        return false;
    for (size_t i = 0; i < list->series.count; i++)
        if (!note_used(&builder, list->series.items[i], error))
            return false;
    for (size_t i = 0; list->earlier && i < list->earlier->series.count; i++)
        if (!add_to_set(&builder.earlier_starts, list->earlier->series.items[i]->levels.items[0].first_page,
                        error))
            return false;
    for (size_t i = 0; i < pages->count; i++) {
        builder.after_deleted |= pages->items[i]->removed;
        if (!pages->items[i]->removed && !tiff_dir_walk(pages->items[i], visit, &builder, error))
            return false;
    }
    builder.at_end = true;
    return end_run(&builder, error);
}
