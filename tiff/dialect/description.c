#include "tiff/dialect/description.h"

#include <fnmatch.h>
#include <inttypes.h>
#include <stdio.h>

#include "tiff/dialect/frame_stack.h"
#include "tiff/meta/description/part.h"
#include "tiff/tags/tags.h"

enum { LARGEST_PART = 256 << 20 };

static void free_description(void *parsed)
{
    struct tiff_description *description = parsed;
    free(description->places.items);
    free(description);
}

static bool read_part(const struct tiff_ifd *ifd, const struct tiff_part *part, struct tiff_buffer *bytes,
                      struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find_repeat(ifd, part->tag->code, part->repeat);
    if (entry && entry->size > LARGEST_PART)
        return tiff_fail(error, EFBIG, "the text is longer than the limit of 256 MiB");
    return !entry || tiff_entry_read(ifd, entry, bytes, error);
}

static bool holds_bytes(const struct tiff_entry *entry)
{
    return entry->state == TIFF_ENTRY_OK && tiff_type_size(entry->type) == 1 && entry->size > 0;
}

bool tiff_description_uses_tag(uint16_t code)
{
    TIFF_EACH_DIALECT (dialect, TIFF_ALL_DIALECTS)
        for (const struct tiff_keyed_tag *tag = dialect->keyed_tags; tag && tag->code; tag++)
            if (tag->code == code)
                return true;
    return false;
}

static const struct tiff_keyed_tag *find_keyed_tag(const struct tiff_ifd *ifd, const struct tiff_entry *entry)
{
    char start[TIFF_DESCRIPTION_SIZE];
    bool is_read = false;
    TIFF_EACH_DIALECT (dialect, TIFF_ALL_DIALECTS)
        for (const struct tiff_keyed_tag *tag = dialect->keyed_tags; tag && tag->code; tag++) {
            if (tag->code != entry->code)
                continue;
            size_t size = tiff_min(entry->size, sizeof start - 1);
            if (!is_read)
                start[tiff_entry_read_part(ifd, entry, 0, start, size, NULL) ? size : 0] = '\0';
            is_read = true;
            if (!tag->matches || tag->matches(ifd, start))
                return tag;
        }
    return NULL;
}

bool tiff_description_is_structured(const struct tiff_ifd *ifd, const struct tiff_entry *entry)
{
    if (!holds_bytes(entry))
        return false;
    if (entry->code != TIFF_TAG_IMAGE_DESCRIPTION)
        return find_keyed_tag(ifd, entry) != NULL;
    char start[TIFF_DESCRIPTION_SIZE];
    size_t size = tiff_min(entry->size, sizeof start - 1);
    start[tiff_entry_read_part(ifd, entry, 0, start, size, NULL) ? size : 0] = '\0';
    TIFF_EACH_DIALECT (dialect, TIFF_ALL_DIALECTS)
        /* It marks the image by itself, or has a text for each frame. */
        if (dialect->marks_image && dialect->marks_image(ifd, start) &&
            (!dialect->marks_image(ifd, "") ||
             (dialect->explain && dialect->explain(ifd, entry, TIFF_HABIT_FURTHER_TEXT))))
            return true;
    return strncmp(start, "<?xml", 5) == 0 || find_keyed_tag(ifd, entry);
}

/* A bad part costs only its own keys, and is noted in `fault`. */
static bool add_part(const struct tiff_ifd *ifd, struct tiff_part part, struct tiff_properties *out,
                     struct tiff_error *fault, struct tiff_error *error)
{
    struct tiff_description *description = out->parsed;
    if (description->part_count == TIFF_MAX_PARTS)
        return true;
    TIFF_AUTO_BUFFER bytes = {0};
    struct tiff_part_reader reader = {ifd, &description->parts[description->part_count], {"", 0}, out, error};
    size_t count = out->items.count;
    *reader.part = part;
    if (read_part(ifd, &part, &bytes, error)) {
        reader.bytes = tiff_span_of(&bytes);
        if (part.tag->syntax->parse(&reader)) {
            description->part_count++;
            return true;
        }
    }
    char name[TIFF_TAG_NAME_SIZE];
    tiff_error_prepend(error, "%s: ", tiff_tag_name(TIFF_DIR_PAGE, part.tag->code, part.repeat, name));
    if (fault->code == 0 || fault->code == ENOTSUP)
        *fault = *error;
    return out->items.count == count &&
           (error->code == EINVAL || error->code == EFBIG || error->code == ENOTSUP);
}

static bool has_part(const struct tiff_description *description, const struct tiff_keyed_tag *tag)
{
    for (size_t i = 0; i < description->part_count; i++)
        if (description->parts[i].tag == tag)
            return true;
    return false;
}

static bool parse(struct tiff_image *image, struct tiff_properties *out, struct tiff_error *error)
{
    const struct tiff_ifd *ifd = image->ifd;
    struct tiff_description *description = out->parsed = tiff_allocate_zeroed(1, sizeof *description, error);
    if (!description || !tiff_vector_add(&description->places, (struct tiff_place){0}, error))
        return false;
    struct tiff_error fault = {0};
    for (size_t i = 0; i < ifd->count; i++) {
        const struct tiff_entry *entry = &ifd->entries[ifd->by_code[i]];
        /* Micro-Manager writes two descriptions. */
        bool may_hold_keys =
            holds_bytes(entry) && entry->repeat <= (entry->code == TIFF_TAG_IMAGE_DESCRIPTION);
        struct tiff_part part = {.tag = may_hold_keys ? find_keyed_tag(ifd, entry) : NULL,
                                 .repeat = entry->repeat};
        if (part.tag && !add_part(ifd, part, out, &fault, error))
            return false;
    }
    TIFF_EACH_DIALECT (dialect, TIFF_ALL_DIALECTS)
        for (const struct tiff_keyed_tag *tag = dialect->keyed_tags; tag && tag->code; tag++)
            if (tag->names && has_part(description, dialect->keyed_tags) && !tiff_ifd_find(ifd, tag->code) &&
                !add_part(ifd, (struct tiff_part){.tag = tag}, out, &fault, error))
                return false;
    if (out->items.count > 1) {
        out->partial_problem = fault;
        return true;
    }
    return fault.code ? tiff_fail_as(error, &fault)
                      : tiff_fail(error, ENOENT, "the page has no description with keys");
}

static const struct tiff_part *part_of(const struct tiff_properties *properties, uint32_t item)
{
    const struct tiff_description *description = properties->parsed;
    return &description->parts[tiff_place_of(properties, item)->part];
}

/* Adds the names from the root down, each with a slash. `as_stored` leaves out the suffix of a repeated name.
 */
static void add_path(const struct tiff_properties *properties, uint32_t item, bool as_stored,
                     struct tiff_buffer *path)
{
    if (item == 0)
        return;
    add_path(properties, properties->items.items[item].parent, as_stored, path);
    const char *name = tiff_property_name(properties, item);
    tiff_buffer_add(path, name,
                    strnlen(name, as_stored ? tiff_place_of(properties, item)->name_size : SIZE_MAX >> 1));
    tiff_buffer_add_byte(path, '/');
}

/* Whether the path of `name` in `folder`, or of the folder with a `name` of "", is or lies in a layout key.
 */
static bool states_layout(const struct tiff_properties *properties, const struct tiff_part *part,
                          uint32_t folder, const char *name)
{
    TIFF_AUTO_BUFFER path = {0};
    add_path(properties, folder, true, &path);
    tiff_buffer_add_text(&path, name);
    const char *list = part->tag->layout;
    for (size_t length; list && *list; list += length + (list[length] == ' ')) {
        char pattern[TIFF_PROPERTY_NAME_SIZE];
        length = strcspn(list, " ");
        *(char *)mempcpy(pattern, list, length) = '\0';
        /* A new key is found in any letter case, so it would pose as the layout key. */
        int flags = FNM_PATHNAME | FNM_LEADING_DIR | (*name ? FNM_CASEFOLD : 0);
        if (path.failed || fnmatch(pattern, tiff_buffer_text(&path), flags) == 0)
            return true;
    }
    return false;
}

/* The first layout key that `item` is or holds, or 0. */
static uint32_t find_layout_key(const struct tiff_properties *properties, uint32_t item)
{
    const struct tiff_property *items = properties->items.items;
    uint32_t found = item && states_layout(properties, part_of(properties, item), item, "") ? item : 0;
    for (uint32_t child = items[item].first_child; child && !found; child = items[child].next)
        found = find_layout_key(properties, child);
    return found;
}

static bool check_layout(const struct tiff_part_editor *editor)
{
    const struct tiff_property_change *change = editor->change;
    bool is_new = !change->item && !change->remove;
    uint32_t key = is_new ? 0 : find_layout_key(editor->properties, change->item);
    if (is_new ? !states_layout(editor->properties, editor->part, change->parent, change->name) : !key)
        return true;
    TIFF_AUTO_BUFFER path = {0};
    char tag[TIFF_TAG_NAME_SIZE];
    const struct tiff_part *part = key ? part_of(editor->properties, key) : editor->part;
    add_path(editor->properties, key ? editor->properties->items.items[key].parent : change->parent, false,
             &path);
    return tiff_fail(
        editor->error, EPERM,
        "%s%s states the layout, by which readers find the frames; to change it all the same, edit tags/%s",
        tiff_buffer_text(&path), key ? tiff_property_name(editor->properties, key) : change->name,
        tiff_tag_name(TIFF_DIR_PAGE, part->tag->code, part->repeat, tag));
}

/* How well a part suits a new key in the root. */
static int rank(const struct tiff_keyed_tag *tag, const char *name)
{
    if (tag->names)
        return tiff_list_has(tag->names, name) ? 5 : 0;
    if (tag->read_only)
        return 1;
    if (tag->syntax != &tiff_pairs_syntax)
        return 2;
    return (tag->pairs == TIFF_PAIRS_SECTIONS) == (strchr(name, '.') != NULL) ? 4 : 3;
}

static const struct tiff_part *part_for(const struct tiff_properties *properties,
                                        const struct tiff_property_change *change)
{
    if (change->item || change->parent)
        return part_of(properties, change->item ? change->item : change->parent);
    const struct tiff_description *description = properties->parsed;
    const struct tiff_part *best = description->parts;
    for (size_t i = 1; i < description->part_count; i++)
        if (rank(description->parts[i].tag, change->name) > rank(best->tag, change->name))
            best = &description->parts[i];
    return best;
}

static bool change_part(struct tiff_part_editor editor, const struct tiff_part *part)
{
    const struct tiff_property_change *change = editor.change;
    const struct tiff_keyed_tag *tag = part->tag;
    TIFF_AUTO_BUFFER bytes = {0};
    TIFF_AUTO_BUFFER text = {0};
    editor.part = part;
    editor.place = change->item ? tiff_place_of(editor.properties, change->item) : NULL;
    editor.parent = change->parent ? tiff_place_of(editor.properties, change->parent) : &part->root;
    if (tag->read_only)
        return tiff_fail(editor.error, EPERM, "%s", tag->read_only);
    if (!check_layout(&editor) || !read_part(editor.ifd, part, &bytes, editor.error))
        return false;
    editor.bytes = tiff_span_of(&bytes);
    if (tag->warning)
        tiff_error_set(&editor.out->warning, EINVAL, "%s", tag->warning);
    if (change->remove)
        return tag->syntax->remove(&editor);
    return tiff_part_add_typed(&editor, &text) && tiff_buffer_check(&text, editor.error) &&
           tag->syntax->save(&editor, tiff_span_of(&text));
}

static bool change_key(struct tiff_image *image, const struct tiff_properties *properties,
                       const struct tiff_property_change *change, struct tiff_block_edit *out,
                       struct tiff_error *error)
{
    const struct tiff_description *description = properties->parsed;
    struct tiff_part_editor editor = {
        .ifd = image->ifd, .properties = properties, .change = change, .out = out, .error = error};
    if (properties->problem.code)
        return tiff_fail_as(error, &properties->problem);
    bool removes_all = !change->item && change->remove;
    for (size_t i = 0; i < (removes_all ? description->part_count : 1); i++)
        if (!change_part(editor, removes_all ? &description->parts[i] : part_for(properties, change)))
            return false;
    TIFF_EACH_DIALECT (dialect, change->item || change->remove ? tiff_dialects_of(image) : 0) {
        if (dialect->copies_warning && out->warning.code)
            tiff_error_append(&out->warning, "; %s", dialect->copies_warning);
        else if (dialect->copies_warning)
            tiff_error_set(&out->warning, EINVAL, "%s", dialect->copies_warning);
    }
    return true;
}

/* Any name can be a key. One that the dialect knows gets its own letter case. */
static bool resolve(const struct tiff_properties *properties, uint32_t parent, const char *name,
                    char out[TIFF_PROPERTY_NAME_SIZE], struct tiff_error *error TIFF_UNUSED)
{
    const struct tiff_keyed_tag *tag =
        part_for(properties, &(struct tiff_property_change){.parent = parent, .name = name})->tag;
    const char *const lists[] = {tag->names, tag->numbers, tag->positive_numbers, tag->integers, tag->dates};
    const char *known = NULL;
    for (size_t i = 0; i < TIFF_LENGTH(lists) && !known; i++)
        known = tiff_list_find(lists[i], name);
    snprintf(out, TIFF_PROPERTY_NAME_SIZE, "%.*s", (int)strlen(name), known ? known : name);
    return true;
}

const struct tiff_block_format tiff_description_format = {.name = "description",
                                                          .slot = 4,
                                                          .parse = parse,
                                                          .free_parsed = free_description,
                                                          .resolve = resolve,
                                                          .change = change_key};

/* Lists the first few layout keys under `folder` that `after` lacks, or has with another value. `twin` is the
 * same folder in `after`, or UINT32_MAX. */
static void list_lost_keys(const struct tiff_properties *before, uint32_t folder,
                           const struct tiff_properties *after, uint32_t twin, struct tiff_buffer *out)
{
    enum { ENOUGH = 220 };
    const struct tiff_property *items = before->items.items;
    for (uint32_t item = items[folder].first_child; item && out->size < ENOUGH; item = items[item].next) {
        const char *name = tiff_property_name(before, item);
        struct tiff_span text = tiff_property_text(before, item);
        uint32_t same = tiff_properties_child(after, twin, name);
        if (items[item].is_folder)
            list_lost_keys(before, item, after, same ? same : UINT32_MAX, out);
        else if ((!same || strcmp(text.at, tiff_property_text(after, same).at) != 0) &&
                 states_layout(before, part_of(before, item), item, ""))
            tiff_buffer_printf(out, "%s%.40s%s%.40s=%.*s", out->size ? ", " : " (it had ",
                               tiff_property_name(before, folder), folder ? "/" : "", name, TIFF_QUOTE(text));
    }
}

static void list_layout_changes(struct tiff_image *before, struct tiff_image *after, struct tiff_buffer *out)
{
    struct tiff_error ignored;
    TIFF_AUTO_PROPERTIES *old = tiff_properties_of(before, &tiff_description_format, &ignored);
    TIFF_AUTO_PROPERTIES *new = tiff_properties_of(after, &tiff_description_format, &ignored);
    if (old && new)
        list_lost_keys(old, 0, new, 0, out);
    tiff_buffer_add_text(out, out->size ? ")" : "");
}

void tiff_description_find_loss(struct tiff_image *before, struct tiff_image *after, bool by_keys,
                                struct tiff_error *loss)
{
    char old[TIFF_DESCRIPTION_SIZE], new[TIFF_DESCRIPTION_SIZE];
    tiff_description_of(before->ifd, old);
    tiff_description_of(after->ifd, new);
    TIFF_EACH_DIALECT (dialect, tiff_dialects_of(before)) {
        if (!dialect->marks_image || !dialect->marks_image(before->ifd, old))
            continue;
        bool has_frames =
            dialect->describes_stack && dialect->describes_stack(before, TIFF_TAG_IMAGE_DESCRIPTION, old);
        bool has_levels = (dialect->role && tiff_page_is_first(before) && tiff_page_has_next(before)) ||
                          (dialect->description_is_xml && tiff_ifd_find(before->ifd, TIFF_TAG_SUB_IFDS));
        TIFF_AUTO_BUFFER keys = {0};
        if (by_keys && (has_frames || has_levels))
            list_layout_changes(before, after, &keys);
        if (!(has_frames || has_levels) || (keys.size == 0 && dialect->marks_image(after->ifd, new)))
            continue;
        struct tiff_frame_stack was, is;
        tiff_error_set(loss, EINVAL,
                       "the %s description that stated the layout is changed or gone%s, so readers may no "
                       "longer find the %s",
                       dialect->name, tiff_buffer_text(&keys),
                       !has_levels  ? "frames and their axes"
                       : has_frames ? "frames and levels"
                                    : "levels");
        if (tiff_frame_stack_find(before, &was) && !tiff_frame_stack_find(after, &is))
            tiff_error_append(
                loss,
                "; %" PRIu64
                " frames have no directory of their own, and are lost until the description is put back",
                was.frames - 1);
        return;
    }
}
