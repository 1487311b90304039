/* The ranges of a parsed tree lie at its markup, and a value that is replaced through them parses back. */
#include "tiff/meta/xml.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool condition)
{
    if (!condition)
        abort();
}

static void replace_first_attribute(struct tiff_span text, const struct tiff_xml *xml)
{
    const struct tiff_xml_attribute *attribute = xml->attributes.items;
    const char *value = tiff_xml_value(xml, &attribute[xml->attributes.count - 1]);
    TIFF_AUTO_BUFFER changed = {0};
    tiff_buffer_add(&changed, text.at, attribute->value.start);
    require(tiff_xml_escape(&changed, (struct tiff_span){value, strlen(value)},
                            TIFF_XML_IN_ATTRIBUTE | (xml->is_utf8 ? 0 : TIFF_XML_AS_ASCII), NULL));
    tiff_buffer_add(&changed, text.at + attribute->value.end, text.size - attribute->value.end);
    TIFF_AUTO_XML again = {0};
    require(tiff_xml_parse(tiff_span_of(&changed), &again, NULL));
    require(strcmp(tiff_xml_value(&again, again.attributes.items), value) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct tiff_span text = {size ? (const char *)data : "", size};
    TIFF_AUTO_XML xml = {0};
    bool parsed = tiff_xml_parse(text, &xml, NULL);
    require(parsed == tiff_xml_check(text, false, NULL));
    if (!parsed)
        return 0;
    require(tiff_xml_check(tiff_span_head(text, size / 2), true, NULL));
    for (size_t i = 0; i < xml.elements.count; i++) {
        const struct tiff_xml_element *element = &xml.elements.items[i];
        require(text.at[element->whole.start] == '<' && text.at[element->whole.end - 1] == '>');
        require(element->content.start <= element->content.end && element->content.end <= element->whole.end);
        TIFF_EACH_XML_CHILD (child, element)
            require(tiff_xml_parent(child) == element && child->whole.end <= element->content.end);
    }
    if (xml.attributes.count > 0)
        replace_first_attribute(text, &xml);
    return 0;
}
