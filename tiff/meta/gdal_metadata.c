#include "tiff/meta/gdal_metadata.h"

#include "tiff/ifd/codes.h"
#include "tiff/ifd/value.h"

void tiff_gdal_metadata_free(struct tiff_gdal_metadata *metadata)
{
    tiff_buffer_free(&metadata->text);
    tiff_xml_free(&metadata->xml);
}

bool tiff_gdal_metadata_read(const struct tiff_ifd *ifd, struct tiff_gdal_metadata *metadata,
                             struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, TIFF_TAG_GDAL_METADATA);
    if (!entry)
        return true;
    if (entry->size > TIFF_XML_MAX_SIZE)
        return tiff_fail(error, EFBIG, "it is longer than the limit of %d MiB", TIFF_XML_MAX_SIZE >> 20);
    return tiff_entry_read(ifd, entry, &metadata->text, error) &&
           tiff_xml_parse(tiff_span_of(&metadata->text), &metadata->xml, error);
}

static const char *attribute_of(const struct tiff_xml *xml, const struct tiff_xml_element *element,
                                const char *name)
{
    const struct tiff_xml_attribute *attribute = tiff_xml_find_attribute(xml, element, NULL, name);
    return attribute ? tiff_xml_value(xml, attribute) : "";
}

bool tiff_gdal_metadata_next(const struct tiff_gdal_metadata *metadata, struct tiff_gdal_item *item)
{
    const struct tiff_xml *xml = &metadata->xml;
    if (xml->elements.count == 0)
        return false;
    const struct tiff_xml_element *element =
        item->element ? tiff_xml_next(item->element) : tiff_xml_first_child(tiff_xml_root(xml));
    while (element && !tiff_xml_name_is(element->name, NULL, "Item"))
        element = tiff_xml_next(element);
    if (element)
        *item = (struct tiff_gdal_item){.element = element,
                                        .name = attribute_of(xml, element, "name"),
                                        .domain = attribute_of(xml, element, "domain"),
                                        .sample = attribute_of(xml, element, "sample"),
                                        .role = attribute_of(xml, element, "role"),
                                        .value = tiff_xml_text(xml, element)};
    return element != NULL;
}

/* GDAL ignores the case of names. */
bool tiff_gdal_item_is_statistic(const struct tiff_gdal_item *item, TIFF_UNUSED const void *unused)
{
    static const char prefix[] = "STATISTICS_";
    return strncasecmp(item->name, prefix, strlen(prefix)) == 0;
}

/* The item's whole line, if it has one to itself; else just the item. */
static struct tiff_xml_range with_its_line(const struct tiff_buffer *text, struct tiff_xml_range item)
{
    const uint8_t *bytes = text->data;
    struct tiff_xml_range line = item;
    while (line.start > 0 && (bytes[line.start - 1] == ' ' || bytes[line.start - 1] == '\t'))
        line.start--;
    line.end += line.end < text->size && bytes[line.end] == '\r';
    if (line.start == 0 || bytes[line.start - 1] != '\n' || line.end >= text->size ||
        bytes[line.end++] != '\n')
        return item;
    return line;
}

void tiff_gdal_metadata_remove(const struct tiff_gdal_metadata *metadata,
                               bool (*goes)(const struct tiff_gdal_item *item, const void *context),
                               const void *context, struct tiff_buffer *out)
{
    const struct tiff_buffer *text = &metadata->text;
    size_t copied = 0;
    for (struct tiff_gdal_item item = {0}; tiff_gdal_metadata_next(metadata, &item);) {
        if (!goes(&item, context))
            continue;
        struct tiff_xml_range range = with_its_line(text, item.element->whole);
        tiff_buffer_add(out, text->data + copied, range.start - copied);
        copied = range.end;
    }
    if (copied < text->size)
        tiff_buffer_add(out, text->data + copied, text->size - copied);
}
