/* Asks the dialects for a file's series, checks what they built, and numbers it. */
#include <math.h>

#include "tiff/base/map.h"
#include "tiff/base/sorted.h"
#include "tiff/dialect/dialect.h"
#include "tiff/dialect/series.h"

static bool is_too_large(const struct tiff_series *series)
{
    const struct tiff_level *full = &series->levels.items[0];
    uint64_t plane =
        tiff_mul((uint64_t)full->width * full->height, (uint64_t)series->samples * series->sample_size);
    return tiff_mul(plane, series->plane_count) >= UINT64_C(1) << 62;
}

/* Orders the runs, and drops what lies past the last page or is claimed twice. Returns the pages left. */
static uint64_t order_runs(const struct tiff_file *file, struct tiff_level *level, uint64_t pages)
{
    struct tiff_page_run *runs = level->runs.items;
    tiff_sort(runs, level->runs.count, sizeof *runs, tiff_compare_keys);
    uint64_t present = 0, end = 0;
    size_t kept = 0;
    for (size_t i = 0, next; i < level->runs.count && runs[i].first < pages; i = next) {
        struct tiff_page_run run = runs[i];
        bool disputed = run.first < end;
        for (next = i + 1; next < level->runs.count && runs[next].first == run.first; next++)
            disputed |= runs[next].dir != run.dir;
        if (disputed)
            continue;
        run.count = tiff_min(run.count, pages - run.first);
        end = run.first + run.count;
        present += run.count;
        runs[kept++] = run;
    }
    level->runs.count = kept;
    for (size_t i = kept; i--;)
        if (runs[i].dir->file == file)
            level->first_page = runs[i].dir;
    return present;
}

static void drop_if_invalid(double *length)
{
    if (!(*length > 0 && isfinite(*length)))
        *length = 0;
}

static bool finish(struct tiff_series *series, struct tiff_error *error)
{
    uint64_t pages = series->plane_count / series->planes_per_page, channels = series->samples;
    for (unsigned i = 0; i < series->axis_count; i++)
        if (series->axes[i].letter == 'C')
            channels = series->axes[i].length;
    if (series->channels.count != channels)
        tiff_text_list_free(&series->channels);
    drop_if_invalid(&series->pixel_size.x);
    drop_if_invalid(&series->pixel_size.y);
    drop_if_invalid(&series->pixel_size.z);
    drop_if_invalid(&series->time_step);
    bool explained = series->continues_elsewhere;
    for (size_t i = 0; i < series->levels.count; i++) {
        uint64_t present = order_runs(series->list->file, &series->levels.items[i], pages);
        if (present == pages || explained)
            continue;
        explained = true;
        if (!tiff_series_mismatch(series->list, series->levels.items[i].first_page, error,
                                  "the %s metadata promises %ju planes, but the file has only %ju of them",
                                  series->dialect, (uintmax_t)series->plane_count,
                                  (uintmax_t)(present * series->planes_per_page)))
            return false;
    }
    return true;
}

static bool ask(struct tiff_series_list *list, const struct tiff_dialect *dialect, struct tiff_error *error)
{
    list->dialect = dialect->id;
    if (!dialect->build_series(list, error))
        return false;
    for (size_t i = 0; i < list->series.count; i++) {
        const struct tiff_series *series = list->series.items[i];
        if (series->plane_count > 0 && !is_too_large(series))
            continue;
        struct tiff_dir *dir = series->levels.items[0].first_page;
        tiff_series_clear(list);
        return tiff_series_mismatch(list, dir, error, "the %s metadata states sizes that no image can have",
                                    dialect->id);
    }
    bool usable = true;
    for (size_t i = 0; i < list->series.count; i++) {
        if (!finish(list->series.items[i], error))
            return false;
        usable &= list->series.items[i]->levels.items[0].runs.count > 0;
    }
    if (!usable)
        tiff_series_clear(list);
    return true;
}

static bool build(struct tiff_series_list *list, struct tiff_error *error)
{
    const char *unasked = NULL;
    TIFF_EACH_DIALECT (dialect, list->file->dialects) {
        if (dialect->build_series && list->series.count == 0 && !ask(list, dialect, error))
            return false;
        if (!dialect->build_series && !unasked)
            unasked = dialect->id;
    }
    list->dialect = unasked && list->series.count == 0 ? unasked : "plain";
    size_t finished = list->series.count;
    if (!tiff_series_add_plain(list, error))
        return false;
    for (size_t i = finished; i < list->series.count; i++)
        if (!finish(list->series.items[i], error))
            return false;
    return true;
}

static int compare_numbers(const void *a, const void *b)
{
    return tiff_compare((*(struct tiff_series *const *)a)->number, (*(struct tiff_series *const *)b)->number);
}

static struct tiff_dir *first_live_page(const struct tiff_series *series)
{
    const struct tiff_level *full = &series->levels.items[0];
    for (size_t i = 0; i < full->runs.count; i++)
        if (!full->runs.items[i].dir->removed && full->runs.items[i].dir->file == series->list->file)
            return full->runs.items[i].dir;
    return full->first_page;
}

/* A series keeps the number of the earlier one that began with the same page, and others get unused ones. */
static bool keep_numbers(struct tiff_series_list *list, struct tiff_error *error)
{
    TIFF_CLEANUP(tiff_map_free) struct tiff_map by_page = {0};
    for (size_t i = 0; i < list->earlier->series.count; i++) {
        struct tiff_series *old = list->earlier->series.items[i];
        if (!tiff_map_add(&by_page, (uintptr_t)first_live_page(old), old, error))
            return false;
    }
    list->numbers_used = list->earlier->numbers_used;
    for (size_t i = 0; i < list->series.count; i++) {
        struct tiff_series *series = list->series.items[i];
        uintptr_t key = (uintptr_t)first_live_page(series);
        const struct tiff_series *old = tiff_map_get(&by_page, key);
        series->number = old ? old->number : list->numbers_used++;
        if (old)
            tiff_map_remove(&by_page, key, old);
    }
    tiff_sort(list->series.items, list->series.count, sizeof(struct tiff_series *), compare_numbers);
    return true;
}

static bool note_removed(struct tiff_dir *dir, void *found, struct tiff_error *error TIFF_UNUSED)
{
    for (size_t i = 0; dir->children && i < dir->children->subs.count; i++)
        *(bool *)found |= dir->children->subs.items[i]->removed;
    return true;
}

static bool has_lost_or_moved_images(const tiff_dir_list *pages)
{
    bool found = false;
    for (size_t i = 0; i < pages->count && !found; i++)
        if (pages->items[i]->removed || pages->items[i]->name != i ||
            !tiff_dir_walk(pages->items[i], note_removed, &found, NULL))
            return true;
    return found;
}

static void *make_list(void *context, struct tiff_error *error)
{
    struct tiff_file *file = context;
    const tiff_dir_list *pages = tiff_tree_pages(file, error);
    struct tiff_series_list *list = pages ? tiff_allocate(1, sizeof *list, error) : NULL;
    if (!list)
        return NULL;
    *list = (struct tiff_series_list){.file = file, .references = 1};
    list->earlier = file->earlier_series && has_lost_or_moved_images(pages) ? file->earlier_series : NULL;
    if (!build(list, error) || (list->earlier && !keep_numbers(list, error))) {
        tiff_series_release(list);
        return NULL;
    }
    for (size_t i = 0; !list->earlier && i < list->series.count; i++)
        list->series.items[i]->number = list->numbers_used++;
    list->earlier = NULL;
    return list;
}

struct tiff_series_list *tiff_series_of(struct tiff_file *file, struct tiff_error *error)
{
    return tiff_lazy_get_interruptible(&file->series, make_list, NULL, file, error);
}

void tiff_series_forget(struct tiff_file *file)
{
    if (!file->series.value)
        return;
    tiff_series_release(file->earlier_series);
    file->earlier_series = file->series.value;
    tiff_lazy_clear(&file->series);
}

void tiff_series_close(struct tiff_file *file)
{
    tiff_series_forget(file);
    tiff_series_release(file->earlier_series);
}
