/* tags/, rawtags/ and tags.txt. */
#include <inttypes.h>

#include "fs/nodes/kinds.h"
#include "tiff/meta/tag_text/page_print.h"
#include "tiff/meta/tag_text/value_print.h"
#include "tiff/write/tags/files.h"

static const struct node_kind tag_file, raw_tag_file;

/* A tag's node is its code and its repeat, so it is the same under every spelling and after any edit. */
static struct node tag_node(const struct node *folder, uint16_t code, uint16_t repeat)
{
    return node_in(folder, folder->kind == &raw_tags_folder ? &raw_tag_file : &tag_file, folder->dir,
                   (uint64_t)repeat << 16 | code);
}

static uint16_t code_of(const struct node *node)
{
    return node->index & UINT16_MAX;
}

static uint16_t repeat_of(const struct node *node)
{
    return node->index >> 16;
}

/* `image` is NULL where it did not load. A tag whose value cannot be read has no file. */
static const struct tiff_entry *find_entry(const struct tiff_image *image, const struct node *node,
                                           struct tiff_error *error)
{
    if (!image)
        return NULL;
    const struct tiff_entry *entry = tiff_ifd_find_repeat(image->ifd, code_of(node), repeat_of(node));
    if (entry && entry->state == TIFF_ENTRY_OK)
        return entry;
    (void)node_absent(error);
    return NULL;
}

static bool look_up_tag(const struct node *folder, const char *name, struct node *found,
                        struct tiff_error *error)
{
    uint16_t code, repeat;
    if (!tiff_tag_resolve(folder->dir->kind, name, &code, &repeat))
        return node_absent(error);
    *found = tag_node(folder, code, repeat);
    TIFF_AUTO_IMAGE *image = tiff_image_load(folder->dir, error);
    return find_entry(image, found, error) != NULL;
}

/* In the order of the codes, which are the positions: deleting tags during a listing skips no others. */
static bool list_tags(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(folder->dir, error);
    if (!image)
        return false;
    for (size_t i = 0; i < image->ifd->count; i++) {
        const struct tiff_entry *entry = &image->ifd->entries[image->ifd->by_code[i]];
        uint64_t position = (uint64_t)entry->code << 16 | entry->repeat;
        if (position < listing->start || entry->state != TIFF_ENTRY_OK)
            continue;
        char name[TIFF_TAG_NAME_SIZE];
        tiff_tag_name(folder->dir->kind, entry->code, entry->repeat, name);
        if (!listing_add(listing, position, name, tag_node(folder, entry->code, entry->repeat)))
            break;
    }
    return true;
}

static struct tiff_view *open_tag(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(node->dir, error);
    const struct tiff_entry *entry = find_entry(image, node, error);
    return entry ? tiff_tag_open(image, entry, error) : NULL;
}

static bool locate_raw_tag(const struct node *node, struct tiff_extent *extent, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(node->dir, error);
    const struct tiff_entry *entry = find_entry(image, node, error);
    if (!entry)
        return false;
    *extent = (struct tiff_extent){entry->offset, entry->size};
    return true;
}

static bool describe_tag(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(node->dir, error);
    const struct tiff_entry *entry = find_entry(image, node, error);
    if (!entry)
        return false;
    node_add_attribute(out, "user.tiff.offset", "%" PRIu64, entry->offset);
    node_add_attribute(out, "user.tiff.tag", "%u", entry->code);
    node_add_attribute(out, "user.tiff.type", "%s", tiff_type_name(entry->type));
    node_add_attribute(out, "user.tiff.count", "%" PRIu64, entry->count);
    return true;
}

static bool render_page(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(node->dir, error);
    return image && tiff_tags_page(image, out, error);
}

static struct tiff_tag_file file_of(const struct node *node, struct tiff_edit *edit)
{
    enum tiff_tag_file_kind kind = node->kind == &tag_file       ? TIFF_TAG_FILE_TEXT
                                   : node->kind == &raw_tag_file ? TIFF_TAG_FILE_RAW
                                                                 : TIFF_TAG_FILE_PAGE;
    return (struct tiff_tag_file){edit, node->dir, kind, code_of(node), repeat_of(node)};
}

static bool save_content(const struct node *node, struct tiff_edit *edit, struct tiff_span text,
                         enum tiff_text_part part, struct tiff_error *error)
{
    struct tiff_tag_file file = file_of(node, edit);
    return tiff_tag_file_save(&file, text, part, error);
}

static bool remove_tag(const struct node *node, struct tiff_edit *edit, struct tiff_error *error)
{
    struct tiff_tag_file file = file_of(node, edit);
    return tiff_tag_file_remove(&file, error);
}

static bool move_tag(const struct node *node, const struct node *to, struct tiff_edit *edit,
                     struct tiff_error *error)
{
    if (to->kind != node->kind)
        return tiff_fail(error, EPERM,
                         "a tag can only be renamed to another tag, in a folder of the same name; use cp");
    struct tiff_tag_file origin = file_of(node, edit), target = file_of(to, edit);
    return tiff_tag_file_move(&origin, &target, error);
}

static bool create_tag(const struct node *folder, const char *name, bool temporary, struct node *made,
                       struct tiff_error *error)
{
    enum tiff_dir_kind kind = folder->dir->kind;
    uint16_t code, repeat;
    /* A repeat is never made: Artist.2 is then a numbered backup. */
    if (tiff_tag_resolve(kind, name, &code, &repeat) && repeat == 0) {
        *made = tag_node(folder, code, 0);
        return true;
    }
    if (!node_is_plain_word(name) || (temporary && !tiff_tag_is_near_miss(kind, name)))
        return node_absent(error);
    tiff_tag_explain_unknown(kind, name, error);
    return false;
}

static const struct node_kind tag_file = {
    "tag_file",           .open = open_tag,     .attributes = describe_tag,
    .save = save_content, .remove = remove_tag, .move = move_tag};
static const struct node_kind raw_tag_file = {
    "raw_tag_file",       .extent = locate_raw_tag, .attributes = describe_tag,
    .save = save_content, .remove = remove_tag,     .move = move_tag};

/* Costly, since the size of a list of numbers is known only by rendering it. */
const struct node_kind tags_folder = {"tags_folder", .lookup = look_up_tag, .list = list_tags, .costly = true,
                                      .create = create_tag};
const struct node_kind raw_tags_folder = {"raw_tags_folder", .lookup = look_up_tag, .list = list_tags,
                                          .create = create_tag};
const struct node_kind tags_page_file = {"tags_page_file", .render = render_page, .save = save_content};
