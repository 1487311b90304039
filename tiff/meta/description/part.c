#include "tiff/meta/description/part.h"

const char *tiff_list_find(const char *list, const char *word)
{
    size_t size = strlen(word);
    for (size_t length; list && *list; list += length + (list[length] == ' ')) {
        length = strcspn(list, " ");
        if (length == size && strncasecmp(list, word, size) == 0)
            return list;
    }
    return NULL;
}

uint32_t tiff_part_add(const struct tiff_part_reader *reader, uint32_t parent, struct tiff_span name,
                       const struct tiff_span *text, struct tiff_place place)
{
    struct tiff_description *description = reader->out->parsed;
    uint32_t ref = description->places.count;
    place.part = reader->part - description->parts;
    place.name_size = tiff_min(name.size, UINT8_MAX);
    if (!tiff_vector_add(&description->places, place, reader->error))
        return 0;
    return text ? tiff_properties_add(reader->out, parent, name, *text, ref, reader->error)
                : tiff_properties_add_folder(reader->out, parent, name, ref, reader->error);
}

/* The file of this part that has exactly this name, or 0. */
static uint32_t find_key(const struct tiff_part_reader *reader, uint32_t parent, struct tiff_span name)
{
    const struct tiff_description *description = reader->out->parsed;
    char wanted[TIFF_PROPERTY_NAME_SIZE] = {0};
    memcpy(wanted, name.at, tiff_min(name.size, sizeof wanted - 1));
    uint32_t item = tiff_properties_child(reader->out, parent, wanted);
    const struct tiff_place *place = tiff_place_of(reader->out, item);
    return item && !reader->out->items.items[item].is_folder && place->name_size == name.size &&
                   &description->parts[place->part] == reader->part &&
                   strcmp(tiff_property_name(reader->out, item), wanted) == 0
               ? item
               : 0;
}

bool tiff_part_add_key(const struct tiff_part_reader *reader, uint32_t parent, struct tiff_span name,
                       struct tiff_span text, struct tiff_place place)
{
    uint32_t first = find_key(reader, parent, name);
    place.earlier = first ? reader->out->items.items[first].ref : 0;
    uint32_t added = tiff_part_add(reader, parent, name, &text, place);
    if (first && added) {
        struct tiff_property *plain = &reader->out->items.items[first], old = *plain;
        struct tiff_property *suffixed = &reader->out->items.items[added];
        plain->text = suffixed->text;
        plain->text_size = suffixed->text_size;
        plain->ref = suffixed->ref;
        suffixed->text = old.text;
        suffixed->text_size = old.text_size;
        suffixed->ref = old.ref;
    }
    return added != 0;
}

static bool request(const struct tiff_part_editor *editor, struct tiff_buffer *bytes)
{
    struct tiff_request request = {.kind = TIFF_REQUEST_BYTES,
                                   .code = editor->part->tag->code,
                                   .repeat = editor->part->repeat,
                                   .text = tiff_span_of(bytes)};
    return tiff_buffer_check(bytes, editor->error) &&
           tiff_block_edit_add(editor->out, request, editor->error);
}

bool tiff_part_replace(const struct tiff_part_editor *editor, size_t start, size_t end,
                       struct tiff_buffer *with)
{
    TIFF_AUTO_BUFFER bytes = {0};
    tiff_buffer_add(&bytes, editor->bytes.at, start);
    tiff_buffer_add(&bytes, tiff_buffer_text(with), with->size);
    tiff_buffer_add(&bytes, editor->bytes.at + end, editor->bytes.size - end);
    return tiff_buffer_check(with, editor->error) && request(editor, &bytes);
}

bool tiff_part_remove_tag(const struct tiff_part_editor *editor, uint16_t code)
{
    struct tiff_request request = {.kind = TIFF_REQUEST_REMOVE, .code = code, .repeat = editor->part->repeat};
    return tiff_block_edit_add(editor->out, request, editor->error);
}

bool tiff_part_cut(const struct tiff_part_editor *editor,
                   void (*mend)(struct tiff_buffer *kept, struct tiff_span *rest))
{
    const struct tiff_description *description = editor->properties->parsed;
    const struct tiff_place *places = description->places.items;
    const char *name = editor->change->name;
    /* NAME.2 goes alone. */
    bool with_earlier = strlen(name) == editor->place->name_size;
    TIFF_VECTOR(uint32_t) cuts = {0};
    bool listed = true;
    for (uint32_t ref = editor->place - places; ref && listed; ref = with_earlier ? places[ref].earlier : 0)
        listed = tiff_vector_add(&cuts, ref, editor->error);
    TIFF_AUTO_BUFFER kept = {0};
    struct tiff_span rest = editor->bytes;
    for (size_t i = cuts.count; listed && i-- > 0;) {
        const struct tiff_place *place = &places[cuts.items[i]];
        tiff_buffer_add(&kept, rest.at, editor->bytes.at + place->cut_start - rest.at);
        rest = tiff_span_from(editor->bytes, place->cut_end);
        if (mend)
            mend(&kept, &rest);
    }
    free(cuts.items);
    tiff_buffer_add(&kept, rest.at, rest.size);
    return listed && request(editor, &kept);
}
