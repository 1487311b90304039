/* fields/, xmp/, iptc/, geo/ and description/. A node's index is its format and the number of its path, so it
 * stays the same after any edit. */
#include <stdio.h>

#include "fs/nodes/kinds.h"
#include "fs/volume/folder.h"
#include "tiff/dialect/description.h"
#include "tiff/meta/geo/geo.h"
#include "tiff/meta/iptc/iptc.h"
#include "tiff/meta/xmp/xmp.h"
#include "tiff/write/fields/fields.h"
#include "tiff/write/properties.h"

static const struct tiff_block_format *const formats[] = {
    &tiff_fields_format, &tiff_xmp_format,         &tiff_iptc_format,
    &tiff_geo_format,    &tiff_description_format, NULL,
};

static const struct node_kind property_folder, property_file;

static const struct tiff_block_format *format_of(const struct node *node)
{
    return formats[node->index >> 32];
}

static uint8_t bit_of(const struct node *node)
{
    return 1U << (node->index >> 32);
}

/* A node in one state of its block. */
struct found {
    struct tiff_properties *properties;
    struct tiff_buffer path, stored_path; /* the second has each list item's place instead of its number */
    uint32_t parent, item;
    size_t name_at; /* in `path` */
    bool is_emptied;
};

#define AUTO_FOUND TIFF_CLEANUP(free_found) struct found

static void free_found(struct found *found)
{
    tiff_properties_release_at(&found->properties);
    tiff_buffer_free(&found->path);
    tiff_buffer_free(&found->stored_path);
}

static uint32_t place_of(const struct tiff_properties *properties, uint32_t item)
{
    return strtoul(tiff_property_name(properties, item), NULL, 10);
}

static uint64_t block_of(const struct node *node)
{
    return (uint64_t)node->dir->id << 32 | node->index >> 32;
}

static struct gaps_list list_at(const struct node *node, const struct tiff_properties *properties,
                                uint32_t folder, const char *path)
{
    uint32_t last = properties->items.items[folder].last_child;
    return (struct gaps_list){block_of(node), path, last ? place_of(properties, last) + 1 : 0};
}

/* The name in the block of `name`, in the folder that has this `path`. */
static const char *stored_name(const struct node *node, const struct found *folder, const char *path,
                               const char *name, char out[NODE_NAME_SIZE])
{
    uint64_t number;
    if (!folder->properties->items.items[folder->item].is_list || !node_parse_number(name, "", &number) ||
        number >= GAPS_NO_PLACE || (name[0] == '0' && name[1]))
        return name;
    snprintf(
        out, NODE_NAME_SIZE, "%u",
        gaps_place_of(&node->volume->gaps, list_at(node, folder->properties, folder->item, path), number));
    return out;
}

/* A list that loses its last item is gone from its block, or reads as an empty text. It stays an empty
 * folder, so that rm -r can finish. */
static bool is_emptied(const struct node *node, const struct tiff_properties *properties, uint32_t item,
                       const char *path)
{
    const struct tiff_property *property = &properties->items.items[item];
    struct gaps_list list = {block_of(node), path, 0};
    return (!item || (!property->is_folder && property->text_size == 0)) &&
           gaps_emptied(&node->volume->gaps, list);
}

static bool shows_as_folder(const struct node *node, struct found *folder, uint32_t item, const char *name)
{
    TIFF_AUTO_BUFFER path = {0};
    const struct tiff_property *property = &folder->properties->items.items[item];
    if (item && (property->is_folder || property->text_size > 0))
        return property->is_folder;
    tiff_buffer_printf(&path, "%s%s%s", tiff_buffer_text(&folder->path), folder->path.size ? "/" : "", name);
    return is_emptied(node, folder->properties, item, tiff_buffer_text(&path));
}

/* Fails only if a folder on the way is missing. Takes over the image. */
static bool follow(const struct node *node, struct tiff_image *loaded, struct found *found,
                   struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = loaded;
    found->properties = image ? tiff_properties_of(image, format_of(node), error) : NULL;
    TIFF_AUTO_BUFFER whole = {0};
    paths_print(&node->volume->paths, (uint32_t)node->index, &whole);
    if (!found->properties || !tiff_buffer_check(&whole, error))
        return false;
    size_t length;
    for (const char *rest = tiff_buffer_text(&whole); *rest; rest += length + (rest[length] == '/')) {
        char name[NODE_NAME_SIZE], place[NODE_NAME_SIZE];
        length = strcspn(rest, "/");
        snprintf(name, sizeof name, "%.*s", (int)length, rest);
        const char *slash = found->path.size ? "/" : "";
        if (*slash && !(found->item && found->properties->items.items[found->item].is_folder))
            return found->properties->problem.code ? tiff_fail_as(error, &found->properties->problem)
                                                   : node_absent(error);
        const char *stored = stored_name(node, found, tiff_buffer_text(&found->path), name, place);
        found->parent = found->item;
        found->item = tiff_properties_child(found->properties, found->parent, stored);
        found->name_at = found->path.size + strlen(slash);
        tiff_buffer_printf(&found->path, "%s%s", slash, name);
        tiff_buffer_printf(&found->stored_path, "%s%s", slash, stored);
    }
    found->is_emptied = is_emptied(node, found->properties, found->item, tiff_buffer_text(&found->path));
    return tiff_buffer_check(&found->path, error) && tiff_buffer_check(&found->stored_path, error);
}

static bool find(const struct node *node, struct found *found, struct tiff_error *error)
{
    bool followed = follow(node, tiff_image_load(node->dir, error), found, error);
    if (!found->properties)
        return false;
    int problem = found->properties->problem.code;
    if (problem && !(problem == ENOENT && node->dir->kept_blocks & bit_of(node)))
        return node_absent(error);
    if (followed && found->is_emptied)
        return node_is_folder(node) || node_absent(error);
    return followed && (((found->item || !found->path.size) &&
                         found->properties->items.items[found->item].is_folder == node_is_folder(node)) ||
                        node_absent(error));
}

static bool is_in_list(const struct found *found)
{
    return found->properties->items.items[found->parent].is_list;
}

/* The list that the node is in. Cuts the node's name from `path`. */
static struct gaps_list list_around(const struct node *node, struct found *found)
{
    found->path.size = found->name_at - 1;
    return list_at(node, found->properties, found->parent, tiff_buffer_text(&found->path));
}

static bool make_node(const struct node *folder, const char *name, bool is_folder, struct node *made,
                      struct tiff_error *error)
{
    uint32_t path = paths_add(&folder->volume->paths, (uint32_t)folder->index, name, error);
    *made = node_in(folder, is_folder ? &property_folder : &property_file, folder->dir,
                    folder->index >> 32 << 32 | path);
    return path != 0;
}

static const char *shown_name(const struct node *node, struct found *folder, uint32_t item,
                              char out[NODE_NAME_SIZE])
{
    const struct tiff_properties *properties = folder->properties;
    if (!properties->items.items[folder->item].is_list)
        return tiff_property_name(properties, item);
    struct gaps_list list = list_at(node, properties, folder->item, tiff_buffer_text(&folder->path));
    snprintf(out, NODE_NAME_SIZE, "%u",
             gaps_number_of(&node->volume->gaps, list, place_of(properties, item)));
    return out;
}

static bool resolve(const struct found *folder, const char *name, char out[TIFF_PROPERTY_NAME_SIZE],
                    struct tiff_error *error)
{
    const struct tiff_block_format *format = folder->properties->format;
    return format->resolve && !folder->is_emptied
               ? format->resolve(folder->properties, folder->item, name, out, error)
               : node_absent(error);
}

static bool look_up(const struct node *folder, const char *name, struct node *made, struct tiff_error *error)
{
    AUTO_FOUND found = {0};
    if (!find(folder, &found, error))
        return false;
    if (found.is_emptied)
        return node_absent(error);
    char meant[TIFF_PROPERTY_NAME_SIZE], number[NODE_NAME_SIZE];
    const char *stored = stored_name(folder, &found, tiff_buffer_text(&found.path), name, number);
    uint32_t item = tiff_properties_child(found.properties, found.item, stored);
    if (!item && resolve(&found, stored, meant, error))
        item = tiff_properties_child(found.properties, found.item, meant);
    name = item ? shown_name(folder, &found, item, number) : name;
    bool is_folder = shows_as_folder(folder, &found, item, name);
    return item || is_folder ? make_node(folder, name, is_folder, made, error) : node_absent(error);
}

/* A position is an item's index, so a long listing goes on from the item before it without a search. */
static bool list(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    AUTO_FOUND found = {0};
    if (!find(folder, &found, error))
        return false;
    if (found.is_emptied)
        return true;
    const struct tiff_properties *properties = found.properties;
    const struct tiff_property *items = properties->items.items;
    uint64_t last = listing->start - 1;
    bool resumes = last > 0 && last < properties->items.count && items[last].parent == found.item;
    for (uint32_t item = resumes ? items[last].next : items[found.item].first_child; item;
         item = items[item].next) {
        struct node node;
        if (items[item].unlisted || item < listing->start)
            continue;
        char number[NODE_NAME_SIZE];
        const char *name = shown_name(folder, &found, item, number);
        if (!make_node(folder, name, shows_as_folder(folder, &found, item, name), &node, error))
            return false;
        if (!listing_add(listing, item, name, node))
            break;
    }
    return true;
}

static bool render(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    AUTO_FOUND found = {0};
    if (!find(node, &found, error))
        return false;
    struct tiff_span text = tiff_property_text(found.properties, found.item);
    tiff_buffer_add(out, text.at, text.size);
    tiff_buffer_add_byte(out, '\n');
    return true;
}

static bool create(const struct node *folder, const char *name, bool temporary, struct node *made,
                   struct tiff_error *error)
{
    AUTO_FOUND found = {0};
    char meant[TIFF_PROPERTY_NAME_SIZE];
    if (!find(folder, &found, error))
        return false;
    /* mv creates its target as mkstemp does. So such a name is a property's, unless this folder would also
     * take a random name, and has never had this one. */
    temporary = temporary && !paths_has(&folder->volume->paths, (uint32_t)folder->index, name) &&
                (resolve(&found, "sedA1b2C3", meant, error) || !resolve(&found, name, meant, error));
    if (node_is_editors_file(folder, name, temporary))
        return node_absent(error);
    return resolve(&found, name, meant, error) && make_node(folder, meant, false, made, error);
}

/* A format that gives no reason against a name may have it in another file. */
static bool could_exist(const struct node *folder, const char *name)
{
    AUTO_FOUND found = {0};
    struct tiff_error error;
    char meant[TIFF_PROPERTY_NAME_SIZE];
    return !find(folder, &found, &error) || resolve(&found, name, meant, &error) || error.code != EINVAL;
}

static bool save(const struct node *node, struct tiff_edit *edit, struct tiff_span text,
                 enum tiff_text_part part, struct tiff_error *error)
{
    AUTO_FOUND found = {0};
    if (!follow(node, tiff_edit_load(edit, node->dir, error), &found, error))
        return false;
    if (!found.item && is_in_list(&found) && !gaps_forget(&node->volume->gaps, list_around(node, &found)))
        return tiff_fail(error, EINVAL,
                         "items were removed from this list, and the others keep their numbers for now; to "
                         "add one, mount the file again or use a second command");
    return tiff_property_save(edit, node->dir, format_of(node), tiff_buffer_text(&found.stored_path), text,
                              part, error);
}

/* The folder outlasts its last property, so that the next can be saved in it. */
static bool remove_property(const struct node *node, struct tiff_edit *edit, struct tiff_error *error)
{
    AUTO_FOUND found = {0};
    bool staged =
        follow(node, tiff_edit_load(edit, node->dir, error), &found, error) &&
        ((found.is_emptied && !found.item) ||
         tiff_property_remove(edit, node->dir, format_of(node), tiff_buffer_text(&found.stored_path), error));
    if (staged && found.is_emptied)
        gaps_forget(&node->volume->gaps,
                    (struct gaps_list){block_of(node), tiff_buffer_text(&found.path), 0});
    if (staged && is_in_list(&found)) {
        uint32_t number = strtoul(tiff_buffer_text(&found.path) + found.name_at, NULL, 10);
        folder_keep(node->volume);
        staged = gaps_add(&node->volume->gaps, list_around(node, &found), number, error);
    }
    if ((uint32_t)node->index == 0 && (staged || error->code == ENOENT))
        node->dir->kept_blocks &= ~bit_of(node);
    else if (staged && format_of(node)->can_be_made)
        node->dir->kept_blocks |= bit_of(node);
    return staged;
}

static bool move_property(const struct node *node, const struct node *to, struct tiff_edit *edit,
                          struct tiff_error *error)
{
    if (to->kind != node->kind || format_of(to) != format_of(node))
        return tiff_fail(error, EPERM, "this can only be renamed within folders of the same name; use cp");
    TIFF_AUTO_BUFFER text = {0};
    return node_equal(node, to) || (render(node, &text, error) && tiff_buffer_check(&text, error) &&
                                    save(to, edit, tiff_span_of(&text), TIFF_TEXT_WHOLE, error) &&
                                    remove_property(node, edit, error));
}

static const struct node_kind property_folder = {
    "property_folder",        .lookup = look_up,      .list = list,
    .create = create,         .takes_any_name = true, .could_exist = could_exist,
    .remove = remove_property};
static const struct node_kind property_file = {"property_file", .render = render, .save = save,
                                               .remove = remove_property, .move = move_property};

static bool find_block(const struct node *directory, uint64_t number, struct node *block,
                       struct tiff_error *error)
{
    AUTO_FOUND found = {0};
    *block = node_in(directory, &property_folder, directory->dir, number << 32);
    return directory->dir->kind >= TIFF_DIR_SUB && formats[number] ? find(block, &found, error)
                                                                   : node_absent(error);
}

static uint64_t number_of(const char *name)
{
    uint64_t number = 0;
    while (formats[number] && strcmp(formats[number]->name, name) != 0)
        number++;
    return number;
}

bool blocks_lookup(const struct node *directory, const char *name, struct node *found,
                   struct tiff_error *error)
{
    return find_block(directory, number_of(name), found, error);
}

bool blocks_list(const struct node *directory, uint64_t position, struct listing *listing,
                 struct tiff_error *error)
{
    for (uint64_t i = 0; formats[i]; i++) {
        struct node block;
        struct tiff_error cause;
        if (position + i < listing->start)
            continue;
        if (find_block(directory, i, &block, &cause)) {
            if (!listing_add(listing, position + i, formats[i]->name, block))
                break;
        } else if (cause.code == ENOMEM || cause.code == EINTR) {
            return tiff_fail_as(error, &cause);
        }
    }
    return true;
}

bool blocks_make(const struct node *directory, const char *name, struct node *made, struct tiff_error *error)
{
    const struct tiff_block_format *format = formats[number_of(name)];
    if (!format || !format->can_be_made || directory->dir->kind < TIFF_DIR_SUB)
        return node_absent(error);
    TIFF_AUTO_IMAGE *image = tiff_image_load(directory->dir, error);
    TIFF_AUTO_PROPERTIES *properties = image ? tiff_properties_of(image, format, error) : NULL;
    if (!properties)
        return false;
    if (properties->problem.code && properties->problem.code != ENOENT)
        return tiff_fail(error, properties->problem.code,
                         "the page has such a block already, which cannot be shown: %s",
                         properties->problem.message);
    *made = node_in(directory, &property_folder, directory->dir, number_of(name) << 32);
    made->dir->kept_blocks |= bit_of(made);
    return true;
}

bool blocks_have_name(const char *name)
{
    return formats[number_of(name)] != NULL;
}
