/* Parses XML, through Expat, into a tree that knows where each part is in the text, so that a caller can
 * replace one value's bytes and leave the rest. A parsed tree is constant, and these calls are thread-safe.
 */
#pragma once

#include "tiff/base/map.h"
#include "tiff/base/vector.h"
#include "tiff/meta/text_input.h"

enum { TIFF_XML_MAX_SIZE = 256 << 20, TIFF_XML_MAX_DEPTH = 64 };

/* The bytes from `start` up to `end` of the parsed text. */
struct tiff_xml_range {
    uint32_t start, end;
};

/* Equal names of one tree are one object. `uri` and `prefix` are "" where there is none. */
struct tiff_xml_name {
    const char *uri, *local, *prefix;
};

/* Namespace declarations are not attributes; see tiff_xml_prefix_of(). */
struct tiff_xml_attribute {
    const struct tiff_xml_name *name;
    uint32_t text;               /* for tiff_xml_value() */
    uint32_t start;              /* of its name */
    struct tiff_xml_range value; /* between the quotes */
};

struct tiff_xml_element {
    const struct tiff_xml_name *name;
    struct tiff_xml_range whole;
    struct tiff_xml_range content; /* between its tags; for <a/>, empty and at `whole.end` */
    uint32_t parent, next, text, first_attribute, attribute_count; /* for the calls below */
    bool has_children;
};

/* A namespace declaration, on the element with that index. */
struct tiff_xml_binding {
    const char *prefix, *uri;
    uint32_t element;
};

/* Starts as {0}. It does not refer to the parsed text. */
struct tiff_xml {
    TIFF_VECTOR(struct tiff_xml_element) elements; /* in document order, so the root is first */
    TIFF_VECTOR(struct tiff_xml_attribute) attributes;
    TIFF_VECTOR(struct tiff_xml_binding) bindings;
    struct tiff_map names;
    struct tiff_buffer texts;
    bool is_utf8; /* else new text needs TIFF_XML_AS_ASCII */
};

#define TIFF_AUTO_XML TIFF_CLEANUP(tiff_xml_free) struct tiff_xml

void tiff_xml_free(struct tiff_xml *xml);

/* Ignores spaces before the XML, NULs after it, and whatever follows an XMP packet's trailer. Fails with
 * EINVAL for text that is not well formed, has a DOCTYPE or is nested too deep, with EFBIG for one that is
 * too long, and with ENOTSUP if Expat is not built in. Free `xml` after a failure too. */
bool tiff_xml_parse(struct tiff_span text, struct tiff_xml *xml, struct tiff_error *error);

/* The same judgement, without building a tree. With `open_ended`, more text may follow. */
bool tiff_xml_check(struct tiff_span text, bool open_ended, struct tiff_error *error);

static inline const struct tiff_xml_element *tiff_xml_root(const struct tiff_xml *xml)
{
    return xml->elements.items;
}

/* These three return NULL where there is none. */
static inline const struct tiff_xml_element *tiff_xml_first_child(const struct tiff_xml_element *element)
{
    return element->has_children ? element + 1 : NULL;
}

static inline const struct tiff_xml_element *tiff_xml_next(const struct tiff_xml_element *element)
{
    return element->next ? element + element->next : NULL;
}

static inline const struct tiff_xml_element *tiff_xml_parent(const struct tiff_xml_element *element)
{
    return element->parent ? element - element->parent : NULL;
}

#define TIFF_EACH_XML_CHILD(child, element)                                                                  \
    for (const struct tiff_xml_element *(child) = tiff_xml_first_child(element); (child);                    \
         (child) = tiff_xml_next(child))

/* `index` is below the element's `attribute_count`. */
static inline const struct tiff_xml_attribute *
tiff_xml_attribute_at(const struct tiff_xml *xml, const struct tiff_xml_element *element, size_t index)
{
    return &xml->attributes.items[element->first_attribute + index];
}

/* The decoded text, in UTF-8. An element with children has "". */
static inline const char *tiff_xml_text(const struct tiff_xml *xml, const struct tiff_xml_element *element)
{
    return (const char *)xml->texts.data + element->text;
}

static inline const char *tiff_xml_value(const struct tiff_xml *xml,
                                         const struct tiff_xml_attribute *attribute)
{
    return (const char *)xml->texts.data + attribute->text;
}

/* Whether it is written <a/>, and so has no place for content. */
static inline bool tiff_xml_is_empty_tag(const struct tiff_xml_element *element)
{
    return element->content.start == element->whole.end;
}

/* In these three a NULL `uri` matches any namespace. The searches return the first match, or NULL. */
bool tiff_xml_name_is(const struct tiff_xml_name *name, const char *uri, const char *local);
const struct tiff_xml_element *tiff_xml_find_child(const struct tiff_xml_element *element, const char *uri,
                                                   const char *local);
const struct tiff_xml_attribute *tiff_xml_find_attribute(const struct tiff_xml *xml,
                                                         const struct tiff_xml_element *element,
                                                         const char *uri, const char *local);

/* What a prefix means inside `element`, and the reverse; NULL if it is not declared there. The default
 * namespace has the prefix "". */
const char *tiff_xml_uri_of(const struct tiff_xml *xml, const struct tiff_xml_element *element,
                            const char *prefix);
const char *tiff_xml_prefix_of(const struct tiff_xml *xml, const struct tiff_xml_element *element,
                               const char *uri);

enum {
    TIFF_XML_IN_ATTRIBUTE = 1, /* also escapes quotes, tabs and line ends */
    TIFF_XML_AS_ASCII = 2,     /* for a document that is not in UTF-8 */
};

/* Adds UTF-8 text so that it parses back the same. EINVAL for bytes that XML cannot hold. */
bool tiff_xml_escape(struct tiff_buffer *out, struct tiff_span text, unsigned flags,
                     struct tiff_error *error);
