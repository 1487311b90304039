/* photoshop/: the image resources, the blocks, and the layers. A node's index is its place in their list. */
#include <string.h>

#include "fs/nodes/kinds.h"
#include "tiff/ifd/types.h"
#include "tiff/meta/photoshop/info.h"
#include "tiff/view/photoshop_layer.h"
#include "tiff/write/tags/files.h"

/* The parsed index of a directory's blocks, which lasts as long as its image is held. */
struct held {
    struct tiff_image *image;
    const struct tiff_photoshop *index;
};

#define AUTO_HELD TIFF_CLEANUP(let_go) struct held

static void let_go(struct held *held)
{
    tiff_image_release_at(&held->image);
}

static struct held hold(const struct node *node, struct tiff_error *error)
{
    struct tiff_image *image = tiff_image_load(node->dir, error);
    return (struct held){image, image ? tiff_photoshop_of(image, error) : NULL};
}

/* Resources and blocks. */

static const struct node_kind resources_folder, resource_file, block_file;

static const tiff_photoshop_parts *parts_of(struct held held, const struct node *node)
{
    bool is_resource = node->kind == &resources_folder || node->kind == &resource_file;
    return is_resource ? &held.index->resources : &held.index->blocks;
}

static struct node part_node(const struct node *folder, size_t index)
{
    return node_in(folder, folder->kind == &resources_folder ? &resource_file : &block_file, folder->dir,
                   index);
}

static bool find_part(const struct node *node, struct tiff_extent *extent, struct tiff_error *error)
{
    AUTO_HELD held = hold(node, error);
    if (!held.index)
        return false;
    if (node->index >= parts_of(held, node)->count)
        return node_absent(error);
    *extent = parts_of(held, node)->items[node->index].data;
    return true;
}

static bool part_attributes(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    struct tiff_extent extent;
    if (!find_part(node, &extent, error))
        return false;
    node_add_attribute(out, "user.tiff.offset", "%ju", (uintmax_t)extent.offset);
    return true;
}

static bool has_parts(const struct node *folder, struct tiff_error *error)
{
    AUTO_HELD held = hold(folder, error);
    return held.index && (parts_of(held, folder)->count > 0 || node_absent(error));
}

/* A resource also answers to its ID alone. */
static bool look_up_part(const struct node *folder, const char *name, struct node *found,
                         struct tiff_error *error)
{
    AUTO_HELD held = hold(folder, error);
    if (!held.index)
        return false;
    const tiff_photoshop_parts *parts = parts_of(held, folder);
    uint64_t id = 0;
    bool is_id = folder->kind == &resources_folder && node_parse_number(name, "", &id);
    for (size_t i = 0; i < parts->count; i++) {
        if (is_id ? parts->items[i].key == id : strcmp(parts->items[i].file_name, name) == 0) {
            *found = part_node(folder, i);
            return true;
        }
    }
    return node_absent(error);
}

static bool list_parts(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    AUTO_HELD held = hold(folder, error);
    if (!held.index)
        return false;
    const tiff_photoshop_parts *parts = parts_of(held, folder);
    for (uint64_t i = listing->start; i < parts->count; i++)
        if (!listing_add(listing, i, parts->items[i].file_name, part_node(folder, i)))
            break;
    return true;
}

static const struct node_kind resource_file = {"resource_file", .extent = find_part,
                                               .attributes = part_attributes};
static const struct node_kind block_file = {"block_file", .extent = find_part, .attributes = part_attributes};
static const struct node_kind resources_folder = {"resources_folder", .exists = has_parts,
                                                  .lookup = look_up_part, .list = list_parts};
static const struct node_kind blocks_folder = {"blocks_folder", .exists = has_parts, .lookup = look_up_part,
                                               .list = list_parts};

/* The thumbnail. */

static bool find_thumbnail(const struct node *node, struct tiff_extent *extent, struct tiff_error *error)
{
    AUTO_HELD held = hold(node, error);
    return held.index &&
           (tiff_photoshop_find_thumbnail(held.index, held.image->ifd->source, extent) || node_absent(error));
}

static bool has_thumbnail(const struct node *node, struct tiff_error *error)
{
    struct tiff_extent extent;
    return find_thumbnail(node, &extent, error);
}

static bool remove_thumbnail(const struct node *node, struct tiff_edit *edit, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_edit_load(edit, node->dir, error);
    TIFF_AUTO_BUFFER rest = {0};
    if (!image || !tiff_photoshop_without_resource(image, TIFF_PHOTOSHOP_THUMBNAIL, &rest, error))
        return false;
    const struct tiff_entry *entry = tiff_ifd_find(image->ifd, TIFF_TAG_PHOTOSHOP);
    if (!entry || rest.size == entry->size)
        return node_absent(error);
    const struct tiff_tag_file tag = {edit, node->dir, TIFF_TAG_FILE_RAW, TIFF_TAG_PHOTOSHOP, 0};
    if (rest.size == 0)
        return tiff_tag_file_remove(&tag, error);
    tiff_buffer_add_zeros(&rest, -rest.size % tiff_type_size(entry->type));
    return tiff_buffer_check(&rest, error) &&
           tiff_tag_file_save(&tag, tiff_span_of(&rest), TIFF_TEXT_WHOLE, error);
}

static const struct node_kind resource_thumbnail_file = {
    "resource_thumbnail_file", .exists = has_thumbnail, .extent = find_thumbnail, .remove = remove_thumbnail};

/* Layers. */

static const struct node_kind mask_file;

static const struct tiff_photoshop_layer *layer_of(struct held held, uint64_t number,
                                                   struct tiff_error *error)
{
    if (!held.index || !(number < held.index->layer_count || node_absent(error)))
        return NULL;
    return &held.index->layers[number];
}

static bool render_info(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    AUTO_HELD held = hold(node, error);
    const struct tiff_photoshop_layer *layer = layer_of(held, node->index, error);
    if (layer)
        tiff_photoshop_describe(layer, out);
    return layer != NULL;
}

static enum tiff_photoshop_picture picture_of(const struct node *node)
{
    return node->kind == &mask_file ? TIFF_PHOTOSHOP_MASK : TIFF_PHOTOSHOP_COLOURS;
}

static bool has_picture(const struct node *node, struct tiff_error *error)
{
    AUTO_HELD held = hold(node, error);
    const struct tiff_photoshop_layer *layer = layer_of(held, node->index, error);
    return layer && (!tiff_photoshop_lacks(layer, picture_of(node)) || node_absent(error));
}

static struct tiff_view *open_picture(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(node->dir, error);
    if (!image || !has_picture(node, error))
        return NULL;
    return tiff_photoshop_view(image, node->index, picture_of(node), error);
}

static const struct node_kind layer_info_file = {"layer_info_file", .render = render_info};
static const struct node_kind colours_file = {"colours_file", .exists = has_picture, .open = open_picture};
static const struct node_kind mask_file = {"mask_file", .exists = has_picture, .open = open_picture};

static const struct node_child layer_children[] = {
    {"info.json", &layer_info_file}, {"image.png", &colours_file}, {"mask.png", &mask_file}, {0}};
static const struct node_kind layer_folder = {"layer_folder", .children = layer_children};

static bool has_layers(const struct node *folder, struct tiff_error *error)
{
    AUTO_HELD held = hold(folder, error);
    return layer_of(held, 0, error) != NULL;
}

static bool look_up_layer(const struct node *folder, const char *name, struct node *found,
                          struct tiff_error *error)
{
    AUTO_HELD held = hold(folder, error);
    *found = node_in(folder, &layer_folder, folder->dir, 0);
    return node_parse_number(name, "", &found->index) ? layer_of(held, found->index, error) != NULL
                                                      : node_absent(error);
}

static bool list_layers(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    AUTO_HELD held = hold(folder, error);
    if (!held.index)
        return false;
    char name[NODE_NAME_SIZE];
    for (uint64_t i = listing->start, count = held.index->layer_count; i < count; i++)
        if (!listing_add(listing, i, node_spell_number(i, count, "", name),
                         node_in(folder, &layer_folder, folder->dir, i)))
            break;
    return true;
}

static const struct node_kind layers_folder = {"layers_folder", .exists = has_layers, .lookup = look_up_layer,
                                               .list = list_layers};

static bool has_either_tag(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(node->dir, error);
    return image && (tiff_photoshop_applies(image->ifd) || node_absent(error));
}

static const struct node_child children[] = {{"resources", &resources_folder},
                                             {"thumbnail.jpg", &resource_thumbnail_file},
                                             {"blocks", &blocks_folder},
                                             {"layers", &layers_folder},
                                             {0}};

const struct node_kind photoshop_folder = {"photoshop_folder", .exists = has_either_tag,
                                           .children = children};
