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
                   folder->index | (uint64_t)repeat << 16 | code);
}

static uint16_t code_of(const struct node *node)
{
    return node->index & UINT16_MAX;
}

static uint16_t repeat_of(const struct node *node)
{
    return node->index >> 16 & UINT16_MAX;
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
    TIFF_AUTO_IMAGE *image = load_tags(folder, false, error);
    uint16_t code, repeat;
    if (!image)
        return false;
    if (tiff_dir_tag_resolve(image->dir, name, &code, &repeat)) {
        *found = tag_node(folder, code, repeat);
        if (find_entry(image, found, error))
            return true;
    }
    return in_maker_note(folder) ? find_in_maker_note_subs(folder, name, found, error) : node_absent(error);
}

/* In the order of the codes, which are the positions: deleting tags during a listing skips no others. */
static bool list_tags(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_tags(folder, false, error);
    if (!image)
        return false;
    for (size_t i = 0; i < image->ifd->count; i++) {
        const struct tiff_entry *entry = &image->ifd->entries[image->ifd->by_code[i]];
        uint64_t position = (uint64_t)entry->code << 16 | entry->repeat;
        if (position < listing->start || entry->state != TIFF_ENTRY_OK)
            continue;
        char name[TIFF_TAG_NAME_SIZE];
        tiff_dir_tag_name(image->dir, entry->code, entry->repeat, name);
        if (!listing_add(listing, position, name, tag_node(folder, entry->code, entry->repeat)))
            break;
    }
    return true;
}

static struct tiff_view *open_tag(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_tags(node, true, error);
    const struct tiff_entry *entry = find_entry(image, node, error);
    return entry ? tiff_tag_open(image, entry, error) : NULL;
}

static bool locate_raw_tag(const struct node *node, struct tiff_extent *extent, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_tags(node, false, error);
    const struct tiff_entry *entry = find_entry(image, node, error);
    if (!entry)
        return false;
    *extent = (struct tiff_extent){entry->offset, entry->size};
    return true;
}

static bool describe_tag(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_tags(node, false, error);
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
    TIFF_AUTO_IMAGE *image = load_tags(node, true, error);
    return image && tiff_tags_page(image, out, error);
}

static struct tiff_tag_file file_of(const struct node *node, struct tiff_edit *edit)
{
    enum tiff_tag_file_kind kind = node->kind == &tag_file       ? TIFF_TAG_FILE_TEXT
                                   : node->kind == &raw_tag_file ? TIFF_TAG_FILE_RAW
                                                                 : TIFF_TAG_FILE_PAGE;
    return (struct tiff_tag_file){edit, node->dir, kind, code_of(node), repeat_of(node)};
}

/* A tag that is in the wrong directory can still be replaced, also by a program that first deletes it. */
static bool is_or_was_there(const struct node *tag)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(tag->dir, &(struct tiff_error){0});
    return (image && tiff_ifd_find(image->ifd, code_of(tag))) ||
           (tag->volume->editor && tiff_editor_has_deleted(tag->volume->editor, tag->dir, code_of(tag)));
}

static bool save_content(const struct node *node, struct tiff_edit *edit, struct tiff_span text,
                         enum tiff_text_part part, struct tiff_error *error)
{
    struct tiff_tag_file file = file_of(node, edit);
    char name[TIFF_TAG_NAME_SIZE];
    struct tiff_error misplaced;
    if (file.kind != TIFF_TAG_FILE_PAGE && !is_or_was_there(node) &&
        tiff_tag_belongs_elsewhere(node->dir, tiff_dir_tag_name(node->dir, file.code, 0, name), &misplaced))
        tiff_edit_report(edit, node->dir, "tags", "warning: saved, but most programs will not find it: %s",
                         misplaced.message);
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
    const struct tiff_dir *dir = folder->dir;
    uint16_t code, repeat;
    if (in_maker_note(folder))
        return tiff_fail(error, EROFS, "%s", in_maker_note(folder));
    /* A repeat is never made: Artist.2 is then a numbered backup. */
    if (tiff_dir_tag_resolve(dir, name, &code, &repeat) && repeat == 0) {
        *made = tag_node(folder, code, 0);
        return true;
    }
    if (tiff_tag_belongs_elsewhere(dir, name, error))
        return false;
    if (!node_is_plain_word(name) || (temporary && !tiff_tag_is_near_miss(dir, name)))
        return node_absent(error);
    tiff_tag_explain_unknown(dir, name, error);
    return false;
}

static const struct node_kind tag_file = {
    "tag_file",           .open = open_tag, .attributes = describe_tag, .save = save_content,
    .remove = remove_tag, .move = move_tag, .read_only = in_maker_note};
static const struct node_kind raw_tag_file = {
    "raw_tag_file",       .extent = locate_raw_tag, .attributes = describe_tag, .save = save_content,
    .remove = remove_tag, .move = move_tag,         .read_only = in_maker_note};

/* Costly, since the size of a list of numbers is known only by rendering it. */
const struct node_kind tags_folder = {"tags_folder",  .lookup = look_up_tag, .list = list_tags,
                                      .costly = true, .create = create_tag,  .read_only = in_maker_note};
const struct node_kind raw_tags_folder = {"raw_tags_folder", .lookup = look_up_tag, .list = list_tags,
                                          .create = create_tag, .read_only = in_maker_note};
const struct node_kind tags_page_file = {"tags_page_file", .render = render_page, .save = save_content,
                                         .read_only = in_maker_note};
