/* ifd/, sub/, and the folder of each directory. */
#include <string.h>

#include "fs/nodes/incoming.h"
#include "fs/nodes/kinds.h"
#include "tiff/write/remove.h"

static bool list_dirs(const struct node *folder, const tiff_dir_list *list, struct listing *listing)
{
    char name[NODE_NAME_SIZE];
    for (uint64_t i = listing->start; i < list->count; i++)
        if (!list->items[i]->removed && !listing_add(listing, i, node_spell_number(i, list->count, "", name),
                                                     node_in(folder, &directory_folder, list->items[i], 0)))
            break;
    return true;
}

static bool list_pages(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    const tiff_dir_list *pages = tiff_tree_pages_by_name(folder->volume->file, error);
    return pages && list_dirs(folder, pages, listing);
}

static bool find_page(const struct node *folder, const char *name, struct node *found,
                      struct tiff_error *error)
{
    uint64_t number;
    if (!node_parse_number(name, "", &number))
        return incoming_lookup(folder, name, found, error);
    *found = node_in(folder, &directory_folder, tiff_tree_page_named(folder->volume->file, number, error), 0);
    return found->dir != NULL;
}

const struct node_kind pages_folder = {"pages_folder",
                                       .lookup = find_page,
                                       .list = list_pages,
                                       .draft = incoming_draft,
                                       .never_mapped = true,
                                       .create = incoming_create,
                                       .takes_content = incoming_takes_content,
                                       .takes_any_name = true};

static const tiff_dir_list *subs_of(const struct tiff_dir *dir)
{
    static const tiff_dir_list none = {0};
    return dir->children ? &dir->children->subs : &none;
}

static bool has_subs(const struct node *node, struct tiff_error *error)
{
    const tiff_dir_list *subs = subs_of(node->dir);
    for (size_t i = subs->count; i--;)
        if (!subs->items[i]->removed)
            return true;
    return node_absent(error);
}

static bool list_subs(const struct node *folder, struct listing *listing,
                      struct tiff_error *error TIFF_UNUSED)
{
    return list_dirs(folder, subs_of(folder->dir), listing);
}

static bool find_sub(const struct node *folder, const char *name, struct node *found,
                     struct tiff_error *error)
{
    const tiff_dir_list *subs = subs_of(folder->dir);
    uint64_t number;
    if (!node_parse_number(name, "", &number) || number >= subs->count || subs->items[number]->removed)
        return node_absent(error);
    *found = node_in(folder, &directory_folder, subs->items[number], 0);
    return true;
}

static const struct node_kind subs_folder = {"subs_folder", .exists = has_subs, .lookup = find_sub,
                                             .list = list_subs};

static const struct node_child parts[] = {
    {"info.json", &info_file},
    {"tags", &tags_folder},
    {"tags.txt", &tags_page_file},
    {"rawtags", &raw_tags_folder},
    {"strips", &strips_folder},
    {"tiles", &tiles_folder},
    {"decoded", &decoded_folder},
    {"planes", &planes_folder},
    {"image.npy", &npy_file},
    {"stack.npy", &stack_file},
    {"image.png", &picture_file},
    {"jpeg", &jpeg_folder},
    {"thumbnail.jpg", &thumbnail_file},
    {"page.tif", &page_file},
    {"sub", &subs_folder},
    {"photoshop", &photoshop_folder},
    {"makernote", &maker_note_folder},
    {"changes.diff", &changes_file},
    {NULL, NULL},
};

/* A directory's folder has these parts, its named children, and its folders of metadata. */
static const struct node_kind parts_folder = {"parts_folder", .children = parts};

/* TIFF_NAMED_CHILDREN for any other name. */
static enum tiff_dir_kind kind_of_name(const char *name)
{
    int kind = 0;
    while (kind < TIFF_NAMED_CHILDREN && strcmp(name, tiff_dir_kind_name(kind)) != 0)
        kind++;
    return kind;
}

static bool find_in_directory(const struct node *folder, const char *name, struct node *found,
                              struct tiff_error *error)
{
    enum tiff_dir_kind kind = kind_of_name(name);
    if ((int)kind == TIFF_NAMED_CHILDREN)
        return blocks_lookup(folder, name, found, error) ||
               (error->code == ENOENT &&
                node_lookup(&(struct node){folder->volume, &parts_folder, folder->dir, 0}, name, found,
                            error));
    *found = node_in(folder, &directory_folder, tiff_dir_child(folder->dir, kind), 0);
    return found->dir || node_absent(error);
}

/* Notes where a listing ended, so that more entries can follow it. */
struct relay {
    struct listing listing;
    struct listing *to;
    bool full;
};

static bool relay_entry(struct listing *listing, uint64_t position, const char *name, const struct node *node)
{
    struct relay *relay = (struct relay *)listing;
    relay->full = !listing_add(relay->to, position, name, *node);
    return !relay->full;
}

static bool list_directory(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    struct relay relay = {{listing->start, relay_entry}, listing, false};
    if (!node_list(&(struct node){folder->volume, &parts_folder, folder->dir, 0}, &relay.listing, error))
        return false;
    for (int kind = 0; kind < TIFF_NAMED_CHILDREN && !relay.full; kind++) {
        struct node child = {folder->volume, &directory_folder, tiff_dir_child(folder->dir, kind), 0};
        if (child.dir)
            relay_entry(&relay.listing, TIFF_LENGTH(parts) + kind, tiff_dir_kind_name(kind), &child);
    }
    return relay.full || blocks_list(folder, TIFF_LENGTH(parts) + TIFF_NAMED_CHILDREN, listing, error);
}

static bool make_child(const struct node *folder, const char *name, struct node *made,
                       struct tiff_error *error)
{
    enum tiff_dir_kind kind = kind_of_name(name), parent = folder->dir->kind;
    bool belongs = kind == TIFF_DIR_INTEROP ? parent == TIFF_DIR_EXIF : (int)parent >= TIFF_NAMED_CHILDREN;
    if ((int)kind == TIFF_NAMED_CHILDREN || !belongs)
        return blocks_make(folder, name, made, error) ||
               (error->code == ENOENT && tiff_fail(error, ENOTSUP,
                                                   "the folders that can be made are an image's exif, gps, "
                                                   "xmp, iptc and geo, and exif/interop"));
    *made = node_in(folder, &directory_folder,
                    tiff_editor_make_child(folder->volume->editor, folder->dir, kind, error), 0);
    return made->dir != NULL;
}

static bool could_be_in_directory(const struct node *folder, const char *name)
{
    return (int)kind_of_name(name) < TIFF_NAMED_CHILDREN || blocks_have_name(name) ||
           node_could_exist(&(struct node){folder->volume, &parts_folder, folder->dir, 0}, name);
}

static bool remove_directory(const struct node *node, struct tiff_edit *edit, struct tiff_error *error)
{
    return tiff_remove_directory(edit, node->dir, error);
}

const struct node_kind directory_folder = {
    "directory_folder",       .lookup = find_in_directory,          .list = list_directory,
    .costly = true,           .could_exist = could_be_in_directory, .remove = remove_directory,
    .make_folder = make_child};
