/* The keys of JSON: objects and arrays are folders. */
#include <stdio.h>

#include "tiff/meta/description/part.h"
#include "tiff/meta/json.h"

static struct tiff_place place_of(const struct tiff_json_value *value)
{
    return (struct tiff_place){.start = value->start,
                               .end = value->end,
                               .cut_start = value->member_start,
                               .cut_end = value->end,
                               .kind = value->kind};
}

static bool add_children(const struct tiff_part_reader *reader, const struct tiff_json *json,
                         const struct tiff_json_value *parent, uint32_t folder)
{
    unsigned count = 0;
    reader->out->items.items[folder].is_list = parent->kind == TIFF_JSON_ARRAY;
    TIFF_EACH_JSON_CHILD(value, parent)
    {
        char number[sizeof "4294967295"];
        snprintf(number, sizeof number, "%u", count++);
        const char *key = parent->kind == TIFF_JSON_ARRAY ? number : tiff_json_key(json, value);
        struct tiff_span name = {key, strlen(key)};
        if (value->kind < TIFF_JSON_ARRAY) {
            if (!tiff_part_add_key(reader, folder, name, tiff_json_text(json, value), place_of(value)))
                return false;
            continue;
        }
        uint32_t item = tiff_part_add(reader, folder, name, NULL, place_of(value));
        if (!item || !add_children(reader, json, value, item))
            return false;
    }
    return true;
}

static bool parse(const struct tiff_part_reader *reader)
{
    TIFF_AUTO_JSON json = {0};
    struct tiff_span text = {reader->bytes.at, strnlen(reader->bytes.at, reader->bytes.size)};
    if (!tiff_json_parse(text, &json, reader->error))
        return false;
    if (tiff_json_root(&json)->kind != TIFF_JSON_OBJECT)
        return tiff_fail(reader->error, EINVAL, "the JSON is not an object");
    reader->part->root = place_of(tiff_json_root(&json));
    return add_children(reader, &json, tiff_json_root(&json), 0);
}

/* What the text would be as JSON; a string if it would be anything but a number, a boolean or null. */
static enum tiff_json_kind kind_of(struct tiff_span text)
{
    TIFF_AUTO_JSON json = {0};
    return !memchr(text.at, '\0', text.size) && tiff_json_parse(text, &json, NULL) &&
                   tiff_json_root(&json)->kind < TIFF_JSON_STRING
               ? tiff_json_root(&json)->kind
               : TIFF_JSON_STRING;
}

/* A value keeps its kind, which its readers expect. A null or a new value takes the kind of the text. */
static bool add_value(const struct tiff_part_editor *editor, struct tiff_buffer *out, struct tiff_span text)
{
    struct tiff_span word = tiff_span_trim(text);
    enum tiff_json_kind typed = kind_of(word);
    enum tiff_json_kind kind =
        editor->place && editor->place->kind != TIFF_JSON_NULL ? editor->place->kind : typed;
    if (kind == TIFF_JSON_STRING)
        return tiff_json_escape(out, text, editor->error);
    if (typed == kind || typed == TIFF_JSON_NULL)
        tiff_buffer_add(out, word.at, word.size);
    else if (kind == TIFF_JSON_NUMBER)
        return tiff_part_add_number(out, word, editor->error);
    else if (tiff_span_is(word, "true") || tiff_span_is(word, "false"))
        tiff_buffer_add_text(out, tiff_span_is(word, "true") ? "true" : "false");
    else
        return tiff_fail(editor->error, EINVAL, "this key is a boolean; give true or false");
    return true;
}

static bool add_member_start(const struct tiff_part_editor *editor, struct tiff_buffer *out)
{
    const struct tiff_place *parent = editor->parent;
    const char *name = editor->change->name;
    struct tiff_span inside = {editor->bytes.at + parent->start + 1, parent->end - parent->start - 2};
    tiff_buffer_add_text(out, tiff_span_count(inside, TIFF_SPACES) < inside.size ? ", " : "");
    if (parent->kind == TIFF_JSON_OBJECT) {
        bool added = tiff_json_escape(out, (struct tiff_span){name, strlen(name)}, editor->error);
        tiff_buffer_add_text(out, ": ");
        return added;
    }
    uint32_t last = editor->properties->items.items[editor->change->parent].last_child;
    char next[sizeof "18446744073709551615"];
    snprintf(next, sizeof next, "%lu",
             last ? strtoul(tiff_property_name(editor->properties, last), NULL, 10) + 1 : 0);
    return strcmp(name, next) == 0 ||
           tiff_fail(editor->error, EINVAL, "this folder is a list; name its next item %s", next);
}

static bool save(const struct tiff_part_editor *editor, struct tiff_span text)
{
    TIFF_AUTO_BUFFER value = {0};
    if (editor->place)
        return add_value(editor, &value, text) &&
               tiff_part_replace(editor, editor->place->start, editor->place->end, &value);
    editor->out->is_hopeless = !add_member_start(editor, &value);
    size_t end = editor->parent->end - 1;
    return !editor->out->is_hopeless && add_value(editor, &value, text) &&
           tiff_part_replace(editor, end, end, &value);
}

/* The comma after a member goes with it, or else the one before it. */
static void drop_comma(struct tiff_buffer *kept, struct tiff_span *rest)
{
    struct tiff_span after = tiff_span_from(*rest, tiff_span_count(*rest, TIFF_SPACES));
    if (tiff_span_skip(&after, ",")) {
        *rest = tiff_span_from(after, tiff_span_count(after, TIFF_SPACES));
        return;
    }
    size_t size = kept->size;
    while (size > 0 && strchr(TIFF_SPACES, kept->data[size - 1]))
        size--;
    if (size > 0 && kept->data[size - 1] == ',')
        kept->size = size - 1;
}

static bool remove_keys(const struct tiff_part_editor *editor)
{
    if (!editor->place)
        return tiff_part_remove_tag(editor, editor->part->tag->code);
    return tiff_part_cut(editor, drop_comma);
}

const struct tiff_syntax tiff_json_syntax = {parse, save, remove_keys};
