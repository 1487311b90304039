/* Whatever a description claims, each plane that a series has is a page of that size, and a series can be
 * deleted with that still so. */
#include "fs/nodes/root.h"
#include "tiff/write/remove.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool condition)
{
    if (!condition)
        abort();
}

static void check_level(const struct tiff_series *series, size_t level)
{
    uint64_t end = 0;
    for (size_t i = 0; i < series->levels.items[level].runs.count; i++) {
        const struct tiff_page_run *run = &series->levels.items[level].runs.items[i];
        require(run->first >= end && run->count > 0);
        end = run->first + run->count;
        require(end * series->planes_per_page <= series->plane_count);
        TIFF_AUTO_IMAGE *page = tiff_series_load(series, level, end * series->planes_per_page - 1, NULL);
        require(page && page->dir == run->dir);
    }
}

static const struct tiff_series_list *check(struct tiff_file *file)
{
    const struct tiff_series_list *list = tiff_series_of(file, NULL);
    for (size_t i = 0; list && i < list->series.count; i++) {
        const struct tiff_series *series = list->series.items[i];
        uint64_t planes = 1;
        for (unsigned axis = 0; axis < series->axis_count; axis++)
            planes = tiff_mul(planes, series->axes[axis].length);
        require(planes > 0 && planes == series->plane_count &&
                tiff_series_find(file, series->number, NULL) == series);
        for (size_t level = 0; level < series->levels.count; level++)
            check_level(series, level);
    }
    return list;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct volume_options options = {
        .core = {.cache_size = 1 << 16, .max_segment = 1 << 18, .threads = 1}, .writable = true};
    struct tiff_source *source = tiff_source_from_memory(data, size, NULL);
    struct volume *volume = source ? volume_open(source, &options, NULL) : NULL;
    const struct tiff_series_list *list = volume ? check(volume->file) : NULL;
    if (list && list->series.count > 1) {
        struct tiff_error error;
        TIFF_AUTO_EDIT *edit = tiff_edit_begin(volume->editor, &error);
        if (edit && tiff_remove_series(edit, list->series.items[size % list->series.count], &error) &&
            tiff_edit_commit(edit, &error))
            check(volume->file);
    }
    volume_release(volume);
    return 0;
}
