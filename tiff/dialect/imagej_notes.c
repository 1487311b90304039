/* One tag holds a header and then the items, and another holds the size of each. The header is a magic
 * number, and a type and a count for each group of items. Info is one item of UTF-16, and Labels has one for
 * each frame. */
#include "tiff/dialect/imagej_notes.h"

#include <inttypes.h>

#include "tiff/base/bytes.h"
#include "tiff/base/utf16.h"
#include "tiff/ifd/value.h"

enum { MAGIC = 0x494A494A, WORD = 4, ROW = 8 };
enum key { INFO, LABELS, KEY_COUNT };

static const struct {
    const char *name;
    uint32_t type;
} keys[] = {{"Info", 0x696E666F}, {"Labels", 0x6C61626C}};

/* A group that is absent has no items, and lies where ImageJ would put it. */
struct group {
    bool exists;
    size_t row, first_item, items; /* `first_item` is an index of `sizes` */
    size_t start, end;
};

struct notes {
    const uint8_t *bytes;
    bool big_endian;
    uint64_t *sizes; /* the header's, then the items' */
    size_t size_count;
    struct group groups[KEY_COUNT];
};

static void free_notes(struct notes *notes)
{
    free(notes->sizes);
}

static bool bad(struct tiff_error *error)
{
    return tiff_fail(error, EINVAL, "its header does not agree with the sizes in IJMetadataByteCounts");
}

static bool find_groups(struct notes *notes, size_t size, struct tiff_error *error)
{
    uint64_t header = notes->sizes[0];
    if (header < WORD || header > size)
        return bad(error);
    struct group group = {.exists = true, .first_item = 1, .end = header};
    for (group.row = WORD; group.row + ROW <= header; group.row += ROW, group.first_item += group.items) {
        group.items = tiff_load(notes->bytes + group.row + WORD, WORD, notes->big_endian);
        group.start = group.end;
        if (group.items > notes->size_count - group.first_item)
            return bad(error);
        for (size_t i = 0; i < group.items; i++)
            group.end = tiff_add(group.end, notes->sizes[group.first_item + i]);
        if (group.end > size)
            return bad(error);
        for (size_t key = 0; key < KEY_COUNT; key++)
            if (tiff_load(notes->bytes + group.row, WORD, notes->big_endian) == keys[key].type)
                notes->groups[key] = group;
    }
    struct group *info = &notes->groups[INFO],
                 first = {.row = WORD, .first_item = 1, .start = header, .end = header};
    if (!notes->groups[LABELS].exists)
        notes->groups[LABELS] = !info->exists ? first
                                              : (struct group){.row = info->row + ROW,
                                                               .first_item = info->first_item + info->items,
                                                               .start = info->end,
                                                               .end = info->end};
    if (!info->exists)
        *info = first;
    return true;
}

/* An absent tag is read as a header with no groups. */
static bool read_notes(const struct tiff_ifd *ifd, struct tiff_span *bytes, struct notes *notes,
                       struct tiff_error *error)
{
    const struct tiff_entry *sizes = tiff_ifd_find(ifd, TIFF_TAG_IMAGEJ_BYTE_COUNTS);
    bool is_absent = bytes->size == 0;
    if (is_absent)
        *bytes = (struct tiff_span){ifd->format.big_endian ? "IJIJ" : "JIJI", WORD};
    notes->bytes = (const uint8_t *)bytes->at;
    notes->big_endian = notes->bytes[0] == 'I';
    if (bytes->size < WORD || tiff_load(notes->bytes, WORD, notes->big_endian) != MAGIC)
        return tiff_fail(error, EINVAL, "it does not start with ImageJ's magic number");
    notes->size_count = is_absent ? 1 : tiff_entry_integers_held(ifd, sizes);
    if (notes->size_count == 0)
        return bad(error);
    notes->sizes = tiff_allocate(notes->size_count, sizeof *notes->sizes, error);
    if (!notes->sizes)
        return false;
    notes->sizes[0] = WORD;
    return (is_absent || tiff_entry_integers(ifd, sizes, 0, notes->size_count, notes->sizes, error)) &&
           find_groups(notes, bytes->size, error);
}

/* Adds the items, one a line. Where a label has line ends of its own, as DICOM's do, these are shown as \n
 * and \r, and so every backslash is doubled. Returns whether that is so. */
static bool add_text(const struct notes *notes, enum key key, struct tiff_buffer *out)
{
    const struct group *group = &notes->groups[key];
    TIFF_AUTO_BUFFER escaped = {0};
    bool has_line_ends = false;
    for (size_t i = 0, at = group->start; i < group->items; at += notes->sizes[group->first_item + i++]) {
        tiff_buffer_add_text(out, i ? "\n" : "");
        tiff_buffer_add_text(&escaped, i ? "\n" : "");
        size_t start = out->size;
        (void)tiff_utf16_decode(out, notes->bytes + at, notes->sizes[group->first_item + i],
                                notes->big_endian);
        for (size_t j = start; key == LABELS && j < out->size; j++) {
            uint8_t letter = out->data[j];
            bool is_line_end = letter == '\n' || letter == '\r';
            has_line_ends |= is_line_end;
            tiff_buffer_add_text(&escaped, is_line_end || letter == '\\' ? "\\" : "");
            tiff_buffer_add_byte(&escaped, !is_line_end ? letter : letter == '\n' ? 'n' : 'r');
        }
    }
    if (has_line_ends) {
        out->size = 0;
        out->failed |= escaped.failed;
        tiff_buffer_add(out, escaped.data, escaped.size);
    }
    return has_line_ends;
}

static bool parse(const struct tiff_part_reader *reader)
{
    TIFF_CLEANUP(free_notes) struct notes notes = {0};
    struct tiff_span bytes = reader->bytes;
    if (!read_notes(reader->ifd, &bytes, &notes, reader->error))
        return false;
    for (enum key key = 0; key < KEY_COUNT; key++) {
        TIFF_AUTO_BUFFER shown = {0};
        struct tiff_place place = {.kind = key};
        reader->part->is_escaped |= add_text(&notes, key, &shown);
        struct tiff_span name = {keys[key].name, strlen(keys[key].name)}, text = tiff_span_of(&shown);
        if (!tiff_buffer_check(&shown, reader->error) ||
            (notes.groups[key].items > 0 && !tiff_part_add(reader, 0, name, &text, place)))
            return false;
    }
    return true;
}

/* A group's new items, and their sizes as the text of a tag. */
struct items {
    struct tiff_buffer bytes, sizes;
    size_t count;
};

static void free_items(struct items *items)
{
    tiff_buffer_free(&items->bytes);
    tiff_buffer_free(&items->sizes);
}

static void add_item(struct items *items, struct tiff_span text, bool is_escaped, bool big_endian)
{
    TIFF_AUTO_BUFFER plain = {0};
    for (size_t i = 0; i < text.size; i++) {
        bool escapes =
            is_escaped && text.at[i] == '\\' &&
            tiff_span_count(tiff_span_head(tiff_span_from(text, i + 1), i + 1 < text.size), "\\nr");
        char letter = text.at[i += escapes];
        tiff_buffer_add_byte(&plain, !escapes || letter == '\\' ? letter : letter == 'n' ? '\n' : '\r');
    }
    size_t start = items->bytes.size;
    tiff_utf16_encode(&items->bytes, plain.data, plain.size, big_endian);
    tiff_buffer_printf(&items->sizes, " %zu", items->bytes.size - start);
    items->bytes.failed |= plain.failed;
    items->count++;
}

/* Requests both tags, with `items` in place of the key's. */
static bool replace_group(struct tiff_part_editor editor, const struct notes *notes, enum key key,
                          struct items *items)
{
    const struct group *group = &notes->groups[key];
    size_t rest = group->row + (group->exists ? ROW : 0);
    uint64_t header = notes->sizes[0] - (rest - group->row) + (items->count ? ROW : 0);
    if (header < WORD + ROW)
        return tiff_part_remove_tag(&editor, TIFF_TAG_IMAGEJ_METADATA) &&
               tiff_part_remove_tag(&editor, TIFF_TAG_IMAGEJ_BYTE_COUNTS);
    TIFF_AUTO_BUFFER middle = {0};
    TIFF_AUTO_BUFFER sizes = {0};
    if (items->count) {
        tiff_buffer_add_integer(&middle, WORD, notes->big_endian, keys[key].type);
        tiff_buffer_add_integer(&middle, WORD, notes->big_endian, items->count);
    }
    tiff_buffer_add(&middle, notes->bytes + rest, group->start - rest);
    tiff_buffer_add(&middle, tiff_buffer_text(&items->bytes), items->bytes.size);
    tiff_buffer_add_decimal(&sizes, header);
    for (size_t i = 1; i <= notes->size_count; i++) {
        if (i == group->first_item)
            tiff_buffer_add_text(&sizes, tiff_buffer_text(&items->sizes));
        if (i < notes->size_count && i - group->first_item >= group->items)
            tiff_buffer_printf(&sizes, " %" PRIu64, notes->sizes[i]);
    }
    struct tiff_request request = {.code = TIFF_TAG_IMAGEJ_BYTE_COUNTS, .text = tiff_span_of(&sizes)};
    return tiff_buffer_check(&items->bytes, editor.error) && tiff_buffer_check(&items->sizes, editor.error) &&
           tiff_buffer_check(&sizes, editor.error) &&
           tiff_block_edit_add(editor.out, request, editor.error) &&
           tiff_part_replace(&editor, group->row, group->end, &middle);
}

static void add_labels(const struct tiff_part_editor *editor, const struct notes *notes,
                       struct tiff_span text, struct items *items)
{
    for (bool has_more = true; has_more;) {
        struct tiff_span line = tiff_span_head(text, tiff_span_until(text, "\r\n"));
        add_item(items, line, editor->part->is_escaped, notes->big_endian);
        text = tiff_span_from(text, line.size);
        has_more = text.size > 0;
        tiff_span_skip(&text, "\r");
        tiff_span_skip(&text, "\n");
    }
    size_t had = notes->groups[LABELS].items;
    if (had > 0 && had != items->count)
        tiff_error_set(&editor->out->warning, EINVAL,
                       "there were %zu labels and now there are %zu; ImageJ expects one for each frame", had,
                       items->count);
}

static bool save(const struct tiff_part_editor *given, struct tiff_span text)
{
    struct tiff_part_editor editor = *given;
    TIFF_CLEANUP(free_notes) struct notes notes = {0};
    TIFF_CLEANUP(free_items) struct items items = {0};
    if (!editor.place && !tiff_list_has(editor.part->tag->names, editor.change->name))
        return tiff_fail(editor.error, EPERM,
                         "this page has no description to add a key to; only Info and Labels can be saved");
    enum key key = editor.place                                       ? editor.place->kind
                   : strcasecmp(editor.change->name, keys[INFO].name) ? LABELS
                                                                      : INFO;
    if (!read_notes(editor.ifd, &editor.bytes, &notes, editor.error))
        return false;
    if (key == INFO)
        add_item(&items, text, false, notes.big_endian);
    else
        add_labels(&editor, &notes, text, &items);
    return replace_group(editor, &notes, key, &items);
}

static bool remove_keys(const struct tiff_part_editor *given)
{
    struct tiff_part_editor editor = *given;
    TIFF_CLEANUP(free_notes) struct notes notes = {0};
    if (!editor.place)
        return tiff_fail(editor.error, EPERM,
                         "IJMetadata can hold more than these keys; remove Info and Labels one by one");
    return read_notes(editor.ifd, &editor.bytes, &notes, editor.error) &&
           replace_group(editor, &notes, editor.place->kind, &(struct items){0});
}

const struct tiff_syntax tiff_imagej_notes_syntax = {parse, save, remove_keys};
