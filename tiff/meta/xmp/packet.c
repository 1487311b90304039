#include "tiff/meta/xmp/packet.h"

#include <stdio.h>

#include "tiff/base/interrupt.h"
#include "tiff/base/utf16.h"
#include "tiff/meta/lines.h"
#include "tiff/meta/xmp/schema.h"

#define XML_URI "http://www.w3.org/XML/1998/namespace"

/* The id is the same in every packet; programs that scan files look for it. */
static const char EMPTY_PACKET[] = "<?xpacket begin=\"\xEF\xBB\xBF\" id=\"W5M0MpCehiHzreSzNTczkc9d\"?>\n"
                                   "<x:xmpmeta xmlns:x=\"adobe:ns:meta/\">\n"
                                   " <rdf:RDF xmlns:rdf=\"" XMP_RDF_URI "\">\n"
                                   " </rdf:RDF>\n"
                                   "</x:xmpmeta>\n"
                                   "<?xpacket end=\"w\"?>";

void xmp_packet_free(void *parsed)
{
    struct xmp_packet *packet = parsed;
    tiff_buffer_free(&packet->bytes);
    tiff_xml_free(&packet->xml);
    free(packet);
}

static bool is_rdf(const struct tiff_xml_element *element, const char *local)
{
    return tiff_xml_name_is(element->name, XMP_RDF_URI, local);
}

/* The other attributes are RDF's syntax. Early writers leave out its prefix, as in about="". */
static bool is_field(const struct tiff_xml_attribute *attribute)
{
    const char *uri = attribute->name->uri;
    return *uri && strcmp(uri, XMP_RDF_URI) != 0 && strcmp(uri, XML_URI) != 0;
}

static bool has_fields(const struct tiff_xml *xml, const struct tiff_xml_element *element)
{
    if (element->has_children)
        return true;
    if (tiff_span_trim(tiff_span_of_text(tiff_xml_text(xml, element))).size > 0)
        return false;
    for (size_t i = 0; i < element->attribute_count; i++)
        if (is_field(tiff_xml_attribute_at(xml, element, i)))
            return true;
    const struct tiff_xml_attribute *type = tiff_xml_find_attribute(xml, element, XMP_RDF_URI, "parseType");
    return type && strcmp(tiff_xml_value(xml, type), "Resource") == 0;
}

static const char *language_of(const struct tiff_xml *xml, const struct tiff_xml_element *item)
{
    const struct tiff_xml_attribute *language = tiff_xml_find_attribute(xml, item, XML_URI, "lang");
    return language ? tiff_xml_value(xml, language) : NULL;
}

const struct tiff_xml_element *xmp_default_language(const struct tiff_xml *xml,
                                                    const struct tiff_xml_element *alternatives)
{
    const struct tiff_xml_element *unnamed = NULL;
    TIFF_EACH_XML_CHILD (item, alternatives) {
        const char *language = language_of(xml, item);
        if (language && strcasecmp(language, "x-default") == 0)
            return item;
        if (!language && !unnamed)
            unnamed = item;
    }
    return unnamed;
}

static enum xmp_form form_of_array(const struct tiff_xml *xml, const struct tiff_xml_element *array)
{
    size_t count = 0;
    bool has_language = false;
    TIFF_EACH_XML_CHILD (item, array) {
        if (xmp_value_of(xml, item).form != XMP_TEXT)
            return XMP_ARRAY;
        has_language |= language_of(xml, item) != NULL;
        count++;
    }
    return is_rdf(array, "Alt") && (has_language || count < 2) ? XMP_LANGUAGES : XMP_LIST;
}

struct xmp_value xmp_value_of(const struct tiff_xml *xml, const struct tiff_xml_element *element)
{
    const struct tiff_xml_element *child = tiff_xml_first_child(element);
    if (child && (is_rdf(child, "Bag") || is_rdf(child, "Seq") || is_rdf(child, "Alt")))
        return (struct xmp_value){form_of_array(xml, child), child, NULL};
    const struct tiff_xml_element *holder = child && is_rdf(child, "Description") ? child : element;
    /* Beside an rdf:value, the other fields only qualify it. */
    const struct tiff_xml_element *qualified = tiff_xml_find_child(holder, XMP_RDF_URI, "value");
    if (qualified)
        return xmp_value_of(xml, qualified);
    const struct tiff_xml_attribute *attribute = tiff_xml_find_attribute(xml, holder, XMP_RDF_URI, "value");
    if (!attribute && !child)
        attribute = tiff_xml_find_attribute(xml, element, XMP_RDF_URI, "resource");
    return (struct xmp_value){attribute || !has_fields(xml, element) ? XMP_TEXT : XMP_STRUCTURE, holder,
                              attribute};
}

struct xmp_value xmp_value_of_property(const struct tiff_properties *properties, uint32_t item)
{
    const struct tiff_xml *xml = &((const struct xmp_packet *)properties->parsed)->xml;
    uint32_t ref = properties->items.items[item].ref;
    return ref & XMP_IS_ATTRIBUTE
               ? (struct xmp_value){XMP_TEXT, NULL, &xml->attributes.items[ref & ~XMP_IS_ATTRIBUTE]}
               : xmp_value_of(xml, &xml->elements.items[ref]);
}

static struct tiff_span text_of(const struct tiff_xml *xml, struct xmp_value value)
{
    return tiff_span_of_text(value.attribute ? tiff_xml_value(xml, value.attribute)
                                             : tiff_xml_text(xml, value.element));
}

static struct tiff_span show(const struct tiff_xml *xml, struct xmp_value value, struct tiff_buffer *storage)
{
    if (value.form == XMP_TEXT)
        return text_of(xml, value);
    const struct tiff_xml_element *first = tiff_xml_first_child(value.element);
    if (value.form == XMP_LANGUAGES && first) {
        const struct tiff_xml_element *chosen = xmp_default_language(xml, value.element);
        return text_of(xml, xmp_value_of(xml, chosen ? chosen : first));
    }
    TIFF_EACH_XML_CHILD (item, value.element)
        tiff_lines_add(storage, text_of(xml, xmp_value_of(xml, item)), item == first);
    return tiff_span_of(storage);
}

static const char *name_of(const struct tiff_xml_name *name, char out[TIFF_PROPERTY_NAME_SIZE])
{
    const struct xmp_namespace *known = xmp_namespace_by_uri(name->uri);
    const char *prefix = known ? known->prefix : name->prefix;
    snprintf(out, TIFF_PROPERTY_NAME_SIZE, "%.100s%s%.120s", prefix, *prefix ? ":" : "", name->local);
    return out;
}

static bool add_fields(struct tiff_properties *out, uint32_t parent, const struct tiff_xml_element *holder,
                       struct tiff_error *error);

static bool add_element(struct tiff_properties *out, uint32_t parent, const char *name,
                        const struct tiff_xml_element *element, struct tiff_error *error)
{
    const struct tiff_xml *xml = &((const struct xmp_packet *)out->parsed)->xml;
    struct xmp_value value = xmp_value_of(xml, element);
    uint32_t ref = element - xml->elements.items;
    if (value.form != XMP_STRUCTURE && value.form != XMP_ARRAY) {
        TIFF_AUTO_BUFFER lines = {0};
        struct tiff_span text = show(xml, value, &lines);
        return tiff_buffer_check(&lines, error) &&
               tiff_properties_add(out, parent, tiff_span_of_text(name), text, ref, error);
    }
    uint32_t folder = tiff_properties_add_folder(out, parent, tiff_span_of_text(name), ref, error),
             number = 0;
    if (!folder || value.form == XMP_STRUCTURE)
        return folder && add_fields(out, folder, value.element, error);
    out->items.items[folder].is_list = true;
    TIFF_EACH_XML_CHILD (item, value.element) {
        char digits[16];
        snprintf(digits, sizeof digits, "%u", number++);
        if (!add_element(out, folder, digits, item, error))
            return false;
    }
    return true;
}

static bool add_fields(struct tiff_properties *out, uint32_t parent, const struct tiff_xml_element *holder,
                       struct tiff_error *error)
{
    const struct tiff_xml *xml = &((const struct xmp_packet *)out->parsed)->xml;
    char name[TIFF_PROPERTY_NAME_SIZE];
    for (uint32_t i = 0; i < holder->attribute_count; i++) {
        const struct tiff_xml_attribute *attribute = tiff_xml_attribute_at(xml, holder, i);
        if (is_field(attribute) &&
            !tiff_properties_add(out, parent, tiff_span_of_text(name_of(attribute->name, name)),
                                 tiff_span_of_text(tiff_xml_value(xml, attribute)),
                                 XMP_IS_ATTRIBUTE | (holder->first_attribute + i), error))
            return false;
    }
    TIFF_EACH_XML_CHILD (child, holder)
        if (!tiff_may_continue(error) || !add_element(out, parent, name_of(child->name, name), child, error))
            return false;
    return true;
}

/* Early toolkits could write UTF-16. Such a packet is saved as UTF-8, which TIFF requires. */
static void add_as_utf8(struct tiff_buffer *out, struct tiff_span text)
{
    const uint8_t *bytes = (const uint8_t *)text.at;
    bool big_endian = text.size > 0 && bytes[0] == 0;
    size_t mark = tiff_utf16_has_mark(bytes, text.size, &big_endian) ? 2 : 0;
    if (mark || (text.size >= 2 && bytes[big_endian] == '<' && bytes[!big_endian] == 0))
        tiff_utf16_decode(out, bytes + mark, (text.size - mark) & ~(size_t)1, big_endian);
    else
        tiff_buffer_add(out, bytes, text.size);
}

static bool is_blank(struct tiff_span bytes)
{
    for (size_t i = 0; i < bytes.size; i++)
        if (bytes.at[i] != '\0' && !strchr(TIFF_SPACES, bytes.at[i]))
            return false;
    return true;
}

bool xmp_parse(struct tiff_span bytes, struct tiff_properties *out, struct tiff_error *error)
{
    struct xmp_packet *packet = out->parsed = tiff_allocate_zeroed(1, sizeof *packet, error);
    if (!packet)
        return false;
    bool is_new = is_blank(bytes);
    add_as_utf8(&packet->bytes, is_new ? tiff_span_of_text(EMPTY_PACKET) : bytes);
    struct tiff_xml *xml = &packet->xml;
    if (!tiff_buffer_check(&packet->bytes, error) ||
        !tiff_xml_parse(tiff_span_of(&packet->bytes), xml, error))
        return false;
    for (size_t i = 0; i < xml->elements.count && !packet->rdf; i++)
        if (is_rdf(&xml->elements.items[i], "RDF"))
            packet->rdf = &xml->elements.items[i];
    if (is_new)
        return tiff_fail(error, ENOENT, "the page has no XMP");
    /* Some scanners keep XML of their own in this tag, which is no fault. */
    if (!packet->rdf)
        return strcmp(tiff_xml_root(xml)->name->uri, "adobe:ns:meta/") == 0 ||
               tiff_fail(error, ENOTSUP, "the tag holds XML that is not XMP; edit it as tags/XMP");
    TIFF_EACH_XML_CHILD (description, packet->rdf)
        if (!add_fields(out, 0, description, error))
            return false;
    return true;
}
