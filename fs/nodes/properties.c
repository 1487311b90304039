/* fields/, xmp/, iptc/, geo/ and description/. A node's index is its format and the number of its path, so it
 * stays the same after any edit. */
#include "tiff/write/properties.h"
#include "fs/nodes/kinds.h"
#include "tiff/dialect/description.h"
#include "tiff/meta/geo/geo.h"
#include "tiff/meta/iptc/iptc.h"
#include "tiff/meta/xmp/xmp.h"
#include "tiff/write/fields/fields.h"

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

/* A node in the block as it is now. */
struct found {
    struct tiff_properties *properties;
    struct tiff_buffer path;
    uint32_t item;
};

#define AUTO_FOUND TIFF_CLEANUP(free_found) struct found

static void free_found(struct found *found)
{
    tiff_properties_release_at(&found->properties);
    tiff_buffer_free(&found->path);
}

static const char *path_of(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    paths_print(&node->volume->paths, (uint32_t)node->index, out);
    return tiff_buffer_check(out, error) ? tiff_buffer_text(out) : NULL;
}

static bool find(const struct node *node, struct found *found, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(node->dir, error);
    found->properties = image ? tiff_properties_of(image, format_of(node), error) : NULL;
    const char *path = found->properties ? path_of(node, &found->path, error) : NULL;
    if (!path)
        return false;
    int problem = found->properties->problem.code;
    uint32_t parent;
    return ((problem == 0 || (problem == ENOENT && node->dir->kept_blocks & bit_of(node))) &&
            tiff_properties_find(found->properties, path, &parent, &found->item) && (found->item || !*path) &&
            found->properties->items.items[found->item].is_folder == node_is_folder(node)) ||
           node_absent(error);
}

static bool make_node(const struct node *folder, const char *name, bool is_folder, struct node *made,
                      struct tiff_error *error)
{
    uint32_t path = paths_add(&folder->volume->paths, (uint32_t)folder->index, name, error);
    *made = node_in(folder, is_folder ? &property_folder : &property_file, folder->dir,
                    folder->index >> 32 << 32 | path);
    return path != 0;
}

static bool node_of_item(const struct node *folder, const struct tiff_properties *properties, uint32_t item,
                         struct node *made, struct tiff_error *error)
{
    return make_node(folder, tiff_property_name(properties, item), properties->items.items[item].is_folder,
                     made, error);
}

static bool resolve(const struct found *folder, const char *name, char out[TIFF_PROPERTY_NAME_SIZE],
                    struct tiff_error *error)
{
    const struct tiff_block_format *format = folder->properties->format;
    return format->resolve ? format->resolve(folder->properties, folder->item, name, out, error)
                           : node_absent(error);
}

static bool look_up(const struct node *folder, const char *name, struct node *made, struct tiff_error *error)
{
    AUTO_FOUND found = {0};
    if (!find(folder, &found, error))
        return false;
    char meant[TIFF_PROPERTY_NAME_SIZE];
    uint32_t item = tiff_properties_child(found.properties, found.item, name);
    if (!item && resolve(&found, name, meant, error))
        item = tiff_properties_child(found.properties, found.item, meant);
    return item ? node_of_item(folder, found.properties, item, made, error) : node_absent(error);
}

/* A position is an item's index, so a long listing goes on from the item before it without a search. */
static bool list(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    AUTO_FOUND found = {0};
    if (!find(folder, &found, error))
        return false;
    const struct tiff_properties *properties = found.properties;
    const struct tiff_property *items = properties->items.items;
    uint64_t last = listing->start - 1;
    bool resumes = last > 0 && last < properties->items.count && items[last].parent == found.item;
    for (uint32_t item = resumes ? items[last].next : items[found.item].first_child; item;
         item = items[item].next) {
        struct node node;
        if (items[item].unlisted || item < listing->start)
            continue;
        if (!node_of_item(folder, properties, item, &node, error))
            return false;
        if (!listing_add(listing, item, tiff_property_name(properties, item), node))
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
    TIFF_AUTO_BUFFER path = {0};
    return path_of(node, &path, error) &&
           tiff_property_save(edit, node->dir, format_of(node), tiff_buffer_text(&path), text, part, error);
}

/* The folder outlasts its last property, so that the next can be saved in it. */
static bool remove_property(const struct node *node, struct tiff_edit *edit, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER path = {0};
    bool staged = path_of(node, &path, error) &&
                  tiff_property_remove(edit, node->dir, format_of(node), tiff_buffer_text(&path), error);
    if (path.size == 0 && (staged || error->code == ENOENT))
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
