/* exif/makernote/. Its nodes have the `dir` that holds the note, and say in their index which of the note's
 * directories they belong to. */
#include "tiff/meta/maker_note.h"

#include "fs/nodes/kinds.h"

enum { NUMBER_SHIFT = 32 };

static const struct node_kind note_directory_folder;

static struct node note_node(const struct node *folder, const struct node_kind *kind, unsigned number)
{
    return node_in(folder, kind, folder->dir, (number + UINT64_C(1)) << NUMBER_SHIFT);
}

static unsigned number_of(const struct node *node)
{
    return (node->index >> NUMBER_SHIFT) - 1;
}

const char *in_maker_note(const struct node *node)
{
    return node->index >> NUMBER_SHIFT == 0 && node->kind != &maker_note_folder
               ? NULL
               : "a maker note's tags are read-only; to erase them all, delete the tag MakerNote";
}

struct tiff_image *load_tags(const struct node *node, bool decoded, struct tiff_error *error)
{
    return in_maker_note(node) ? tiff_maker_note_load(node->dir, number_of(node), decoded, error)
                               : tiff_image_load(node->dir, error);
}

static bool has_directory(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_tags(node, false, error);
    return image != NULL;
}

static bool find_preview(const struct node *node, struct tiff_extent *extent, struct tiff_error *error)
{
    return tiff_maker_note_preview(node->dir, number_of(node), extent, error);
}

static bool has_preview(const struct node *node, struct tiff_error *error)
{
    struct tiff_extent extent;
    return find_preview(node, &extent, error);
}

static bool has_subs(const struct node *folder, struct tiff_error *error)
{
    struct node first = note_node(folder, &note_directory_folder, 1);
    return number_of(folder) == 0 ? has_directory(&first, error) : node_absent(error);
}

static bool find_sub(const struct node *folder, const char *name, struct node *found,
                     struct tiff_error *error)
{
    uint64_t number;
    if (!node_parse_number(name, "", &number) || number >= TIFF_MAX_NOTE_DIRS)
        return node_absent(error);
    *found = note_node(folder, &note_directory_folder, number + 1);
    return has_directory(found, error);
}

static bool list_subs(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    unsigned count = 0;
    for (struct node sub;
         sub = note_node(folder, &note_directory_folder, count + 1), has_directory(&sub, error);)
        count++;
    if (error->code != ENOENT)
        return false;
    char name[NODE_NAME_SIZE];
    for (unsigned i = 0; i < count; i++)
        if (!listing_add(listing, i, node_spell_number(i, count, "", name),
                         note_node(folder, &note_directory_folder, i + 1)))
            break;
    return true;
}

static const struct node_kind preview_file = {"note_preview_file", .exists = has_preview,
                                              .extent = find_preview, .read_only = in_maker_note};
static const struct node_kind subs_folder = {"note_subs_folder", .exists = has_subs, .lookup = find_sub,
                                             .list = list_subs, .read_only = in_maker_note};

static const struct node_child parts[] = {{"info.json", &info_file},
                                          {"tags", &tags_folder},
                                          {"tags.txt", &tags_page_file},
                                          {"rawtags", &raw_tags_folder},
                                          {"thumbnail.jpg", &preview_file},
                                          {"sub", &subs_folder},
                                          {NULL, NULL}};

static const struct node_kind note_directory_folder = {"note_directory_folder", .children = parts,
                                                       .read_only = in_maker_note};

/* makernote/ itself inherits its parent's index, so it stands in for the note's first directory. */

static bool has_note(const struct node *folder, struct tiff_error *error)
{
    struct node first = note_node(folder, &note_directory_folder, 0);
    return has_directory(&first, error);
}

static bool find_in_note(const struct node *folder, const char *name, struct node *found,
                         struct tiff_error *error)
{
    struct node first = note_node(folder, &note_directory_folder, 0);
    return has_directory(&first, error) && node_lookup(&first, name, found, error);
}

static bool list_note(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    struct node first = note_node(folder, &note_directory_folder, 0);
    return has_directory(&first, error) && node_list(&first, listing, error);
}

const struct node_kind maker_note_folder = {"maker_note_folder", .exists = has_note, .lookup = find_in_note,
                                            .list = list_note, .read_only = in_maker_note};

bool find_in_maker_note_subs(const struct node *folder, const char *name, struct node *found,
                             struct tiff_error *error)
{
    for (unsigned number = 1; number_of(folder) == 0 && number < TIFF_MAX_NOTE_DIRS; number++) {
        struct node same_folder = note_node(folder, folder->kind, number);
        if (!has_directory(&same_folder, error))
            return false;
        if (node_lookup(&same_folder, name, found, error))
            return true;
        if (error->code != ENOENT)
            return false;
    }
    return node_absent(error);
}
