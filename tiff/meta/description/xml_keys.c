/* The keys of XML. An attribute is a file, and so is an element that has only text. Any other element is a
 * folder, with its text, if it has any, in the file `text`. */
#include <stdio.h>

#include "tiff/meta/description/part.h"
#include "tiff/meta/xml.h"

#define TEXT_NAME "text"
#define LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz_"

/* A list is the folder of the elements that have one name. Its place's `end` counts them. */
enum kind { ATTRIBUTE, CHILDLESS, PARENT, TEXT, LIST };

static bool is_blank(struct tiff_span text)
{
    return tiff_span_count(text, TIFF_SPACES) == text.size;
}

static struct tiff_place place_of(const struct tiff_xml_element *element)
{
    return (struct tiff_place){.start = element->content.start,
                               .end = element->content.end,
                               .cut_start = element->whole.start,
                               .cut_end = element->whole.end,
                               .kind = element->has_children ? PARENT : CHILDLESS};
}

static bool add_attribute(const struct tiff_part_reader *reader, const struct tiff_xml *xml,
                          const struct tiff_xml_attribute *attribute, uint32_t folder)
{
    char name[TIFF_PROPERTY_NAME_SIZE];
    const char *prefix = attribute->name->prefix;
    snprintf(name, sizeof name, "%.100s%s%.150s", prefix, *prefix ? ":" : "", attribute->name->local);
    struct tiff_span value = tiff_span_of_text(tiff_xml_value(xml, attribute));
    struct tiff_place place = {.start = attribute->value.start,
                               .end = attribute->value.end,
                               .cut_start = attribute->start - 1,
                               .cut_end = attribute->value.end + 1,
                               .kind = ATTRIBUTE};
    return tiff_part_add(reader, folder, tiff_span_of_text(name), &value, place) != 0;
}

static bool is_listed(const char *list, const struct tiff_xml_element *element)
{
    char path[TIFF_PROPERTY_NAME_SIZE];
    const struct tiff_xml_element *parent = tiff_xml_parent(element);
    snprintf(path, sizeof path, "%.100s/%.100s", parent ? parent->name->local : "", element->name->local);
    return tiff_list_has(list, element->name->local) || tiff_list_has(list, path);
}

/* For an element that may repeat, moves `folder` to its list and writes its number. */
static bool number_element(const struct tiff_part_reader *reader, const struct tiff_xml_element *element,
                           uint32_t *folder, char name[TIFF_PROPERTY_NAME_SIZE])
{
    snprintf(name, TIFF_PROPERTY_NAME_SIZE, "%s", element->name->local);
    if (!is_listed(reader->part->tag->numbered, element))
        return true;
    struct tiff_description *description = reader->out->parsed;
    uint32_t list = tiff_properties_child(reader->out, *folder, name);
    const struct tiff_place *place = tiff_place_of(reader->out, list);
    if (!list || &description->parts[place->part] != reader->part || place->kind != LIST)
        list =
            tiff_part_add(reader, *folder, tiff_span_of_text(name), NULL, (struct tiff_place){.kind = LIST});
    if (!list)
        return false;
    snprintf(name, TIFF_PROPERTY_NAME_SIZE, "%u",
             description->places.items[reader->out->items.items[list].ref].end++);
    reader->out->items.items[list].is_list = true;
    *folder = list;
    return true;
}

static bool add_element(const struct tiff_part_reader *reader, const struct tiff_xml *xml,
                        const struct tiff_xml_element *element, uint32_t folder)
{
    struct tiff_span text = tiff_span_of_text(tiff_xml_text(xml, element));
    struct tiff_place place = place_of(element);
    bool has_text =
        !element->has_children && (!is_blank(text) || is_listed(reader->part->tag->texts, element));
    if (tiff_xml_parent(element)) {
        char name[TIFF_PROPERTY_NAME_SIZE];
        if (!number_element(reader, element, &folder, name))
            return false;
        /* An item of a list stays a folder when it loses its last attribute, so that rm -r can finish. */
        bool is_file = !element->attribute_count && !reader->out->items.items[folder].is_list &&
                       (has_text || (!element->has_children && !tiff_xml_is_empty_tag(element)));
        folder = tiff_part_add(reader, folder, tiff_span_of_text(name), is_file ? &text : NULL, place);
        if (!folder || is_file)
            return folder != 0;
    }
    for (size_t i = 0; i < element->attribute_count; i++)
        if (!add_attribute(reader, xml, tiff_xml_attribute_at(xml, element, i), folder))
            return false;
    TIFF_EACH_XML_CHILD (child, element)
        if (!add_element(reader, xml, child, folder))
            return false;
    place.kind = TEXT;
    return !has_text || tiff_part_add(reader, folder, tiff_span_of_text(TEXT_NAME), &text, place);
}

static bool parse(const struct tiff_part_reader *reader)
{
    TIFF_AUTO_XML xml = {0};
    struct tiff_span text = {reader->bytes.at, strnlen(reader->bytes.at, reader->bytes.size)};
    if (!tiff_xml_parse(text, &xml, reader->error))
        return false;
    reader->part->is_escaped = !xml.is_utf8;
    reader->part->root = place_of(tiff_xml_root(&xml));
    return add_element(reader, &xml, tiff_xml_root(&xml), 0);
}

static bool add_escaped(const struct tiff_part_editor *editor, struct tiff_buffer *out, struct tiff_span text,
                        unsigned flags)
{
    return tiff_xml_escape(out, text, flags | (editor->part->is_escaped ? TIFF_XML_AS_ASCII : 0),
                           editor->error);
}

static bool is_empty_tag(const struct tiff_place *element)
{
    return element->start == element->cut_end;
}

static bool save_content(const struct tiff_part_editor *editor, const struct tiff_place *element,
                         struct tiff_span text)
{
    TIFF_AUTO_BUFFER content = {0};
    if (!is_empty_tag(element))
        return add_escaped(editor, &content, text, 0) &&
               tiff_part_replace(editor, element->start, element->end, &content);
    struct tiff_span name = tiff_span_from(editor->bytes, element->cut_start + 1);
    tiff_buffer_add_byte(&content, '>');
    if (!add_escaped(editor, &content, text, 0))
        return false;
    tiff_buffer_add_text(&content, "</");
    tiff_buffer_add(&content, name.at, tiff_span_until(name, "/" TIFF_SPACES));
    return tiff_part_replace(editor, element->cut_end - strlen("/>"), element->cut_end - 1, &content);
}

static bool check_new_attribute(const struct tiff_part_editor *editor)
{
    const char *name = editor->change->name;
    const struct tiff_keyed_tag *tag = editor->part->tag;
    if (editor->parent->kind == LIST || tiff_list_has(tag->texts, name) || tiff_list_has(tag->numbered, name))
        return tiff_fail(
            editor->error, EINVAL,
            "this would be a new element, and only attributes can be added here; add it to the XML in tags/");
    return (strspn(name, LETTERS) > 0 && !name[strspn(name, LETTERS TIFF_DIGITS ".-")] &&
            strncasecmp(name, "xml", 3) != 0) ||
           tiff_fail(editor->error, EINVAL, "an XML attribute cannot have this name; use letters and digits");
}

static bool add_new_attribute(const struct tiff_part_editor *editor, struct tiff_span text)
{
    TIFF_AUTO_BUFFER attribute = {0};
    editor->out->is_hopeless = !check_new_attribute(editor);
    tiff_buffer_printf(&attribute, " %s=\"", editor->change->name);
    if (editor->out->is_hopeless || !add_escaped(editor, &attribute, text, TIFF_XML_IN_ATTRIBUTE))
        return false;
    tiff_buffer_add_byte(&attribute, '"');
    size_t at = editor->parent->start - strlen(is_empty_tag(editor->parent) ? "/>" : ">");
    return tiff_part_replace(editor, at, at, &attribute);
}

static bool save(const struct tiff_part_editor *editor, struct tiff_span text)
{
    const struct tiff_place *place = editor->place;
    if (!place)
        return editor->parent->kind == CHILDLESS && strcmp(editor->change->name, TEXT_NAME) == 0
                   ? save_content(editor, editor->parent, text)
                   : add_new_attribute(editor, text);
    if (place->kind != ATTRIBUTE)
        return save_content(editor, place, text);
    TIFF_AUTO_BUFFER value = {0};
    return add_escaped(editor, &value, text, TIFF_XML_IN_ATTRIBUTE) &&
           tiff_part_replace(editor, place->start, place->end, &value);
}

/* An element that loses all of its content becomes <a/>, so that it is still a folder. */
static bool remove_content(const struct tiff_part_editor *editor, const struct tiff_place *owner)
{
    const struct tiff_property *items = editor->properties->items.items;
    bool is_list = editor->place->kind == LIST;
    TIFF_AUTO_BUFFER kept = {0};
    size_t at = editor->place->kind == TEXT ? owner->end : owner->start;
    for (uint32_t item = is_list ? items[editor->change->item].first_child : editor->change->item;
         item && at < owner->end; item = is_list ? items[item].next : 0) {
        const struct tiff_place *place = tiff_place_of(editor->properties, item);
        tiff_buffer_add(&kept, editor->bytes.at + at, place->cut_start - at);
        at = place->cut_end;
    }
    tiff_buffer_add(&kept, editor->bytes.at + at, owner->end - at);
    if (is_empty_tag(owner) || !is_blank(tiff_span_of(&kept)))
        return tiff_part_replace(editor, owner->start, owner->end, &kept);
    kept.size = 0;
    tiff_buffer_add_text(&kept, "/>");
    return tiff_part_replace(editor, owner->start - 1, owner->cut_end, &kept);
}

static bool remove_keys(const struct tiff_part_editor *editor)
{
    if (!editor->place)
        return tiff_part_remove_tag(editor, editor->part->tag->code);
    if (editor->place->kind == ATTRIBUTE)
        return tiff_part_cut(editor, NULL);
    if (editor->parent->kind != LIST)
        return remove_content(editor, editor->parent);
    uint32_t owner = editor->properties->items.items[editor->change->parent].parent;
    return remove_content(editor, owner ? tiff_place_of(editor->properties, owner) : &editor->part->root);
}

const struct tiff_syntax tiff_xml_syntax = {parse, save, remove_keys};
