/* A parsed packet, and what RDF's several ways to write a value come to. Thread-safe. */
#pragma once

#include "tiff/meta/properties.h"
#include "tiff/meta/xml.h"

#define XMP_RDF_URI "http://www.w3.org/1999/02/22-rdf-syntax-ns#"

/* What `parsed` points to. */
struct xmp_packet {
    struct tiff_buffer bytes;
    struct tiff_xml xml;
    const struct tiff_xml_element *rdf; /* NULL in an x:xmpmeta that has none */
};

enum xmp_form {
    XMP_TEXT,      /* `attribute` holds it, or else `element` does */
    XMP_LIST,      /* `element` is an rdf:Bag, rdf:Seq or rdf:Alt of texts */
    XMP_LANGUAGES, /* `element` is an rdf:Alt of translations */
    XMP_STRUCTURE, /* the fields are the attributes and the children of `element` */
    XMP_ARRAY,     /* like a list, but not all its items are texts */
};

struct xmp_value {
    enum xmp_form form;
    const struct tiff_xml_element *element;
    const struct tiff_xml_attribute *attribute;
};

/* A property's `ref` is the index of its element, or of its attribute with this bit set. */
#define XMP_IS_ATTRIBUTE UINT32_C(0x80000000)

/* Fails as a format's `parse` does. For bytes with no packet, that is with ENOENT, and an empty one is
 * parsed. */
bool xmp_parse(struct tiff_span bytes, struct tiff_properties *out, struct tiff_error *error);
void xmp_packet_free(void *parsed);

/* The value of a property's element, or of an array's item. */
struct xmp_value xmp_value_of(const struct tiff_xml *xml, const struct tiff_xml_element *element);
struct xmp_value xmp_value_of_property(const struct tiff_properties *properties, uint32_t item);

/* The item for x-default, or else one that names no language; or NULL. */
const struct tiff_xml_element *xmp_default_language(const struct tiff_xml *xml,
                                                    const struct tiff_xml_element *alternatives);
