/* Reading a list of series. */
#include "tiff/dialect/series.h"

#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/base/sorted.h"

struct tiff_series_list *tiff_series_retain(struct tiff_series_list *list)
{
    list->references++;
    return list;
}

void tiff_series_release(struct tiff_series_list *list)
{
    if (!list || --list->references)
        return;
    tiff_series_clear(list);
    free(list->series.items);
    free(list->mismatches.items);
    free(list);
}

const struct tiff_series *tiff_series_find(struct tiff_file *file, uint64_t number, struct tiff_error *error)
{
    const struct tiff_series_list *list = tiff_series_of(file, error);
    if (!list)
        return NULL;
    for (size_t i = tiff_min(tiff_add(number, 1), list->series.count); i--;)
        if (list->series.items[i]->number == number)
            return list->series.items[i];
    return tiff_fail_null(error, ENOENT, "there is no such series");
}

const char *tiff_series_role_name(enum tiff_series_role role)
{
    static const char *const names[TIFF_SERIES_ROLES] = {"image", "label", "macro", "thumbnail", "mask"};
    return names[role];
}

unsigned tiff_series_shape(const struct tiff_series *series, size_t level,
                           struct tiff_axis out[TIFF_MAX_AXES + 3])
{
    unsigned count = series->axis_count;
    memcpy(out, series->axes, count * sizeof *out);
    out[count++] = (struct tiff_axis){'Y', series->levels.items[level].height};
    out[count++] = (struct tiff_axis){'X', series->levels.items[level].width};
    if (series->samples > 1)
        out[count++] = (struct tiff_axis){series->sample_letter, series->samples};
    return count;
}

struct tiff_plane tiff_series_plane(const struct tiff_series *series, size_t level, uint64_t number)
{
    const struct tiff_page_run *runs = series->levels.items[level].runs.items;
    uint64_t page = number / series->planes_per_page;
    size_t after = tiff_first_from(runs, series->levels.items[level].runs.count, sizeof *runs, page + 1);
    struct tiff_plane plane = {.sample = series->planes_per_page > 1 ? (int)(number % series->planes_per_page)
                                                                     : TIFF_ALL_SAMPLES};
    if (after > 0 && page - runs[after - 1].first < runs[after - 1].count) {
        plane.dir = runs[after - 1].dir;
        plane.frame = page - runs[after - 1].first;
    }
    return plane;
}

struct tiff_image *tiff_series_load(const struct tiff_series *series, size_t level, uint64_t number,
                                    struct tiff_error *error)
{
    struct tiff_dir *dir = tiff_series_plane(series, level, number).dir;
    if (!dir && series->missing_files.count > 0)
        return tiff_fail_null(
            error, EIO, "plane %ju of %ju is not in this file; info.json lists the other files of its set",
            (uintmax_t)number, (uintmax_t)series->plane_count);
    if (!dir || dir->removed)
        return tiff_fail_null(
            error, EIO, "plane %ju of %ju is not in this file; mount with -o salvage to read it as zeros",
            (uintmax_t)number, (uintmax_t)series->plane_count);
    TIFF_AUTO_IMAGE *page = tiff_image_load_pixels(dir, error);
    if (page && !tiff_series_has_layout(series, level, &page->layout))
        return tiff_fail_null(error, EIO, "an edit has changed the size or the samples of plane %ju",
                              (uintmax_t)number);
    return tiff_steal(&page);
}

uint64_t tiff_series_page_after(const struct tiff_series_removal *removal, uint64_t place)
{
    return place - tiff_first_from(removal->pages.items, removal->pages.count, sizeof place, place);
}
