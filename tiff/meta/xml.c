/* Searches in a parsed tree, and escaping. */
#include "tiff/meta/xml.h"

#include "tiff/base/escape.h"

void tiff_xml_free(struct tiff_xml *xml)
{
    for (size_t i = 0; i < xml->names.capacity; i++)
        free(xml->names.slots[i].value);
    tiff_map_free(&xml->names);
    free(xml->elements.items);
    free(xml->attributes.items);
    free(xml->bindings.items);
    tiff_buffer_free(&xml->texts);
    *xml = (struct tiff_xml){0};
}

bool tiff_xml_name_is(const struct tiff_xml_name *name, const char *uri, const char *local)
{
    return strcmp(name->local, local) == 0 && (!uri || strcmp(name->uri, uri) == 0);
}

const struct tiff_xml_element *tiff_xml_find_child(const struct tiff_xml_element *element, const char *uri,
                                                   const char *local)
{
    const struct tiff_xml_element *child = tiff_xml_first_child(element);
    while (child && !tiff_xml_name_is(child->name, uri, local))
        child = tiff_xml_next(child);
    return child;
}

const struct tiff_xml_attribute *tiff_xml_find_attribute(const struct tiff_xml *xml,
                                                         const struct tiff_xml_element *element,
                                                         const char *uri, const char *local)
{
    for (size_t i = 0; i < element->attribute_count; i++)
        if (tiff_xml_name_is(tiff_xml_attribute_at(xml, element, i)->name, uri, local))
            return tiff_xml_attribute_at(xml, element, i);
    return NULL;
}

static bool is_in_scope(const struct tiff_xml *xml, const struct tiff_xml_binding *binding,
                        const struct tiff_xml_element *element)
{
    struct tiff_xml_range scope = xml->elements.items[binding->element].whole;
    return scope.start <= element->whole.start && element->whole.end <= scope.end;
}

const char *tiff_xml_uri_of(const struct tiff_xml *xml, const struct tiff_xml_element *element,
                            const char *prefix)
{
    for (size_t i = xml->bindings.count; i-- > 0;) {
        const struct tiff_xml_binding *binding = &xml->bindings.items[i];
        if (is_in_scope(xml, binding, element) && strcmp(binding->prefix, prefix) == 0)
            return binding->uri;
    }
    return NULL;
}

const char *tiff_xml_prefix_of(const struct tiff_xml *xml, const struct tiff_xml_element *element,
                               const char *uri)
{
    /* An inner declaration can give a prefix another meaning. The bound keeps the search linear. */
    unsigned tries = TIFF_XML_MAX_DEPTH;
    for (size_t i = xml->bindings.count; i-- > 0 && tries > 0;) {
        const struct tiff_xml_binding *binding = &xml->bindings.items[i];
        if (!is_in_scope(xml, binding, element) || strcmp(binding->uri, uri) != 0)
            continue;
        if (tiff_xml_uri_of(xml, element, binding->prefix) == binding->uri)
            return binding->prefix;
        tries--;
    }
    return NULL;
}

static const char *entity_for(uint32_t point, bool in_attribute)
{
    switch (point) {
    case '&':
        return "&amp;";
    case '<':
        return "&lt;";
    case '>':
        return "&gt;";
    case '"':
        return in_attribute ? "&quot;" : NULL;
    case '\'':
        return in_attribute ? "&apos;" : NULL;
    default:
        return NULL;
    }
}

bool tiff_xml_escape(struct tiff_buffer *out, struct tiff_span text, unsigned flags, struct tiff_error *error)
{
    bool in_attribute = flags & TIFF_XML_IN_ATTRIBUTE;
    for (size_t size; text.size > 0; text = tiff_span_from(text, size)) {
        uint32_t point;
        size = tiff_utf8_next((const uint8_t *)text.at, text.size, &point);
        if (size == 0)
            return tiff_fail(error, EINVAL, "the text is not UTF-8, so XML cannot hold it; save it as UTF-8");
        bool is_space = point == '\t' || point == '\n' || point == '\r';
        if ((point < ' ' && !is_space) || point == 0xFFFE || point == 0xFFFF)
            return tiff_fail(error, EINVAL, "XML cannot hold the character U+%04X; remove it", point);
        const char *entity = entity_for(point, in_attribute);
        /* A parser turns a literal CR into LF, and any of the three into a space in an attribute. */
        if (entity)
            tiff_buffer_add_text(out, entity);
        else if (point == '\r' || (is_space && in_attribute) || (size > 1 && flags & TIFF_XML_AS_ASCII))
            tiff_buffer_printf(out, "&#x%X;", point);
        else
            tiff_buffer_add(out, text.at, size);
    }
    return tiff_buffer_check(out, error);
}
