/* series/N/image.zarr/. */
#include <stdio.h>
#include <string.h>

#include "fs/nodes/kinds.h"
#include "tiff/base/interrupt.h"
#include "tiff/view/zarr/chunk.h"
#include "tiff/view/zarr/metadata.h"

enum { DEPTHS = 8 };

/* A node's index, taken apart. A level's folder has depth 0, and a chunk has the array's rank. */
struct key {
    uint64_t level, depth;
    uint64_t number; /* among all of its depth; so a chunk's is the chunk's number */
};

static struct key key_of(const struct node *node)
{
    uint64_t rest = node->index / TIFF_MAX_SERIES;
    return (struct key){rest % TIFF_ZARR_MAX_LEVELS, rest / TIFF_ZARR_MAX_LEVELS % DEPTHS,
                        rest / TIFF_ZARR_MAX_LEVELS / DEPTHS};
}

static struct node node_of(const struct node *folder, const struct node_kind *kind, struct key key)
{
    uint64_t rest = (key.number * DEPTHS + key.depth) * TIFF_ZARR_MAX_LEVELS + key.level;
    return node_in(folder, kind, NULL, rest * TIFF_MAX_SERIES + folder->index % TIFF_MAX_SERIES);
}

/* An edit may have changed the array since the node was found. */
static bool array_of(const struct node *node, struct tiff_zarr_array *array, struct tiff_error *error)
{
    const struct tiff_series *series = series_of_node(node, error);
    struct key key = key_of(node);
    if (!series || !tiff_zarr_array(series, key.level, array, error))
        return false;
    uint64_t count = 1;
    for (unsigned i = 0; i < key.depth && i < array->rank; i++)
        count *= array->dimensions[i].chunks;
    return (key.depth <= array->rank && key.number < count) || node_absent(error);
}

/* What the files of all series share until the next edit. */
struct shared {
    struct tiff_series_readahead *ahead;
    struct tiff_zarr_fills *fills;
};

static void free_shared(void *value)
{
    struct shared *shared = value;
    tiff_series_readahead_free(shared->ahead);
    tiff_zarr_fills_free(shared->fills);
    free(shared);
}

static void *make_shared(void *list, struct tiff_error *error)
{
    struct shared *shared = tiff_allocate(1, sizeof *shared, error);
    if (!shared)
        return NULL;
    *shared = (struct shared){tiff_series_readahead_new(list, error), tiff_zarr_fills_new(error)};
    if (shared->ahead && shared->fills)
        return shared;
    free_shared(shared);
    return NULL;
}

static const struct shared *shared_of(const struct node *node, struct tiff_zarr_array *array,
                                      struct tiff_error *error)
{
    return array_of(node, array, error)
               ? tiff_lazy_get(&node->volume->zarr, make_shared, free_shared, array->series->list, error)
               : NULL;
}

static bool render_group(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    tiff_zarr_add_group(out);
    return series_of_node(node, error) != NULL;
}

static bool render_attributes(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    const struct tiff_series *series = series_of_node(node, error);
    return series && tiff_zarr_add_attributes(out, series, error);
}

static bool render_consolidated(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    struct tiff_zarr_array array;
    const struct shared *shared = shared_of(node, &array, error);
    return shared && tiff_zarr_add_consolidated(out, array.series, shared->fills, error);
}

static bool render_array(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    struct tiff_zarr_array array;
    const struct shared *shared = shared_of(node, &array, error);
    return shared && tiff_zarr_add_array(out, &array, shared->fills, error);
}

static bool render_array_attributes(const struct node *node, struct tiff_buffer *out,
                                    struct tiff_error *error)
{
    struct tiff_zarr_array array;
    if (!array_of(node, &array, error))
        return false;
    tiff_zarr_add_array_attributes(out, &array);
    return true;
}

static const struct node_kind group_file = {"zarr_group_file", .render = render_group};
static const struct node_kind attributes_file = {"zarr_attributes_file", .render = render_attributes};
static const struct node_kind consolidated_file = {"zarr_consolidated_file", .render = render_consolidated};
static const struct node_kind array_file = {"zarr_array_file", .render = render_array};
static const struct node_kind array_attributes_file = {"zarr_array_attributes_file",
                                                       .render = render_array_attributes};

static const struct node_child group_files[] = {{".zgroup", &group_file},
                                                {".zattrs", &attributes_file},
                                                {".zmetadata", &consolidated_file},
                                                {NULL, NULL}};
static const struct node_child array_files[] = {
    {".zarray", &array_file}, {".zattrs", &array_attributes_file}, {NULL, NULL}};

static bool chunk_size(const struct node *node, uint64_t *size, struct tiff_error *error)
{
    struct tiff_zarr_array array;
    if (!array_of(node, &array, error))
        return false;
    *size = array.chunk_size;
    return key_of(node).depth == array.rank || node_absent(error);
}

static struct tiff_view *open_chunk(const struct node *node, struct tiff_error *error)
{
    struct tiff_zarr_array array;
    const struct shared *shared = shared_of(node, &array, error);
    return shared && (key_of(node).depth == array.rank || node_absent(error))
               ? tiff_view_zarr_chunk(&array, key_of(node).number, shared->ahead, error)
               : NULL;
}

static const struct node_kind chunk_file = {"zarr_chunk_file", .open = open_chunk, .size = chunk_size,
                                            .read_whole = true};
static const struct node_kind chunks_folder;

/* Every folder has some JSON files, and then entries that are numbered from 0. */
struct contents {
    struct tiff_zarr_array array;
    const struct node_child *files;
    uint64_t count;
};

static bool contents_of(const struct node *folder, struct contents *contents, struct tiff_error *error)
{
    static const struct node_child no_files[] = {{NULL, NULL}};
    uint64_t depth = key_of(folder).depth;
    if (!array_of(folder, &contents->array, error) || (depth == contents->array.rank && !node_absent(error)))
        return false;
    bool is_top = folder->kind == &zarr_folder;
    contents->files = is_top ? group_files : depth == 0 ? array_files : no_files;
    contents->count =
        is_top ? tiff_zarr_levels(contents->array.series) : contents->array.dimensions[depth].chunks;
    return true;
}

static bool find_numbered(const struct node *folder, const struct contents *contents, uint64_t number,
                          struct node *found, bool *present, struct tiff_error *error)
{
    struct key key = key_of(folder);
    key = folder->kind == &zarr_folder
              ? (struct key){.level = number}
              : (struct key){key.level, key.depth + 1, key.number * contents->count + number};
    bool is_chunk = key.depth == contents->array.rank;
    *found = node_of(folder, is_chunk ? &chunk_file : &chunks_folder, key);
    *present = true;
    return !is_chunk || tiff_zarr_has_chunk(&contents->array, key.number, present, error);
}

static bool find_entry(const struct node *folder, const char *name, struct node *found,
                       struct tiff_error *error)
{
    struct contents contents;
    if (!contents_of(folder, &contents, error))
        return false;
    for (const struct node_child *file = contents.files; file->name; file++)
        if (strcmp(name, file->name) == 0) {
            *found = node_in(folder, file->kind, NULL, folder->index);
            return true;
        }
    uint64_t number;
    bool present;
    if (!node_parse_number(name, "", &number) || number >= contents.count)
        return node_absent(error);
    return find_numbered(folder, &contents, number, found, &present, error) &&
           (present || node_absent(error));
}

static bool list_entries(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    struct contents contents;
    if (!contents_of(folder, &contents, error))
        return false;
    uint64_t files = 0;
    for (const struct node_child *file = contents.files; file->name; file++)
        if (!listing_add(listing, files++, file->name, node_in(folder, file->kind, NULL, folder->index)))
            return true;
    for (uint64_t i = tiff_max(listing->start, files) - files; i < contents.count; i++) {
        char name[NODE_NAME_SIZE];
        struct node entry;
        bool present;
        if (!tiff_may_continue(error) || !find_numbered(folder, &contents, i, &entry, &present, error))
            return false;
        if (present && !listing_add(listing, files + i, node_spell_number(i, 1, "", name), entry))
            break;
    }
    return true;
}

static bool has_arrays(const struct node *node, struct tiff_error *error)
{
    struct tiff_zarr_array array;
    return array_of(node, &array, error);
}

static const char *why_read_only(const struct node *node TIFF_UNUSED)
{
    return "image.zarr is read-only; edit a page's image.npy in ifd/ instead";
}

static const struct node_kind chunks_folder = {"zarr_chunks_folder", .lookup = find_entry,
                                               .list = list_entries, .costly = true,
                                               .read_only = why_read_only};
const struct node_kind zarr_folder = {"zarr_folder",        .exists = has_arrays, .lookup = find_entry,
                                      .list = list_entries, .costly = true,       .read_only = why_read_only};
