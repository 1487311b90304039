/* series/, and the folder and info.json of each series. */
#include <stdio.h>
#include <string.h>

#include "fs/nodes/kinds.h"
#include "tiff/base/escape.h"
#include "tiff/write/remove.h"

const struct tiff_series *series_of_node(const struct node *node, struct tiff_error *error)
{
    return tiff_series_find(node->volume->file, node->index % TIFF_MAX_SERIES, error);
}

static void add_text(struct tiff_buffer *out, const char *before, const char *text)
{
    tiff_buffer_add_text(out, before);
    tiff_escape_json(out, text, strlen(text));
}

static void add_texts(struct tiff_buffer *out, const char *key, const tiff_text_list *list)
{
    if (list->count == 0)
        return;
    tiff_buffer_printf(out, ",\n \"%s\": ", key);
    for (size_t i = 0; i < list->count; i++)
        add_text(out, i ? ", " : "[", list->items[i]);
    tiff_buffer_add_byte(out, ']');
}

static void add_shape(struct tiff_buffer *out, const struct tiff_series *series, size_t level)
{
    struct tiff_axis axes[TIFF_MAX_AXES + 3];
    for (unsigned i = 0, count = tiff_series_shape(series, level, axes); i < count; i++)
        tiff_buffer_printf(out, "%s%ju", i ? ", " : "\"shape\": [", (uintmax_t)axes[i].length);
    tiff_buffer_add_byte(out, ']');
}

static void add_pixel_size(struct tiff_buffer *out, const struct tiff_series *series)
{
    const double sizes[] = {series->pixel_size.x, series->pixel_size.y, series->pixel_size.z};
    unsigned known = 0;
    for (unsigned i = 0; i < TIFF_LENGTH(sizes); i++)
        if (sizes[i] > 0)
            tiff_buffer_printf(out, "%s\"%c\": %.15g", known++ ? ", " : ",\n \"pixel_size\": {", "XYZ"[i],
                               sizes[i]);
    if (known && series->pixel_size.unit)
        add_text(out, ", \"unit\": ", series->pixel_size.unit);
    if (known)
        tiff_buffer_add_byte(out, '}');
}

static bool render_info(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    const struct tiff_series *series = series_of_node(node, error);
    if (!series)
        return false;
    struct tiff_axis axes[TIFF_MAX_AXES + 3];
    char letters[TIFF_LENGTH(axes) + 1] = "", path[TIFF_PATH_SIZE];
    for (unsigned i = tiff_series_shape(series, 0, axes); i--;)
        letters[i] = axes[i].letter;
    add_text(out, "{\"dialect\": ", series->dialect);
    add_text(out, ",\n \"role\": ", tiff_series_role_name(series->role));
    add_text(out, ",\n \"name\": ", series->name ? series->name : "");
    add_text(out, ",\n \"axes\": ", letters);
    tiff_buffer_add_text(out, ",\n ");
    add_shape(out, series, 0);
    add_text(out, ",\n \"dtype\": ", series->dtype);
    for (size_t i = 0; i < series->levels.count; i++) {
        tiff_buffer_add_text(out, i ? ",\n            {" : ",\n \"levels\": [{");
        add_shape(out, series, i);
        add_text(out, ", \"first_page\": ", tiff_dir_path(series->levels.items[i].first_page, path));
        tiff_buffer_add_byte(out, '}');
    }
    tiff_buffer_add_byte(out, ']');
    add_pixel_size(out, series);
    if (series->time_step > 0)
        tiff_buffer_printf(out, ",\n \"time_step\": %.15g", series->time_step);
    add_texts(out, "channels", &series->channels);
    add_texts(out, "missing_files", &series->missing_files);
    tiff_buffer_add_text(out, "}\n");
    return true;
}

static const struct node_kind series_info_file = {"series_info_file", .render = render_info};

/* info.json comes first, and so stops rm -r (delete_guard.h). */
static const struct node_child children[] = {
    {"info.json", &series_info_file},
    {"image.npy", &series_npy_file},
    {"image.zarr", &zarr_folder},
    {"preview.png", &series_preview_file},
    {NULL, NULL},
};

static bool remove_series(const struct node *node, struct tiff_edit *edit, struct tiff_error *error)
{
    const struct tiff_series *series = series_of_node(node, error);
    return series && tiff_remove_series(edit, series, error);
}

static const struct node_kind one_series_folder = {"one_series_folder", .remove = remove_series,
                                                   .children = children, .costly = true};

static bool list_series(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    const struct tiff_series_list *list = tiff_series_of(folder->volume->file, error);
    char name[NODE_NAME_SIZE];
    for (size_t i = 0; list && i < list->series.count; i++) {
        uint32_t number = list->series.items[i]->number;
        if (number >= listing->start && number < TIFF_MAX_SERIES &&
            !listing_add(listing, number, node_spell_number(number, list->numbers_used, "", name),
                         node_in(folder, &one_series_folder, NULL, number)))
            break;
    }
    return list != NULL;
}

/* The name of a role stands for the first series that has it. */
static const struct tiff_series *find_by_role(struct tiff_file *file, const char *name,
                                              struct tiff_error *error)
{
    int role = 0;
    while (role < TIFF_SERIES_ROLES && strcmp(name, tiff_series_role_name(role)) != 0)
        role++;
    const struct tiff_series_list *list = role < TIFF_SERIES_ROLES ? tiff_series_of(file, error) : NULL;
    for (size_t i = 0; list && i < list->series.count; i++)
        if ((int)list->series.items[i]->role == role)
            return list->series.items[i];
    if (list || role == TIFF_SERIES_ROLES)
        (void)node_absent(error);
    return NULL;
}

static bool find_series(const struct node *folder, const char *name, struct node *found,
                        struct tiff_error *error)
{
    uint64_t number;
    struct tiff_file *file = folder->volume->file;
    const struct tiff_series *series = node_parse_number(name, "", &number)
                                           ? tiff_series_find(file, number, error)
                                           : find_by_role(file, name, error);
    if (!series)
        return false;
    *found = node_in(folder, &one_series_folder, NULL, series->number);
    return series->number < TIFF_MAX_SERIES || node_absent(error);
}

static bool could_be_series(const struct node *folder TIFF_UNUSED, const char *name)
{
    uint64_t number;
    for (int role = 0; role < TIFF_SERIES_ROLES; role++)
        if (strcmp(name, tiff_series_role_name(role)) == 0)
            return true;
    return node_parse_number(name, "", &number);
}

const struct node_kind series_folder = {"series_folder", .could_exist = could_be_series,
                                        .lookup = find_series, .list = list_series};
