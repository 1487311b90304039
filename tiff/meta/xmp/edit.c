/* Changes a packet by replacing ranges of its bytes. */
#include "tiff/base/sorted.h"
#include "tiff/meta/lines.h"
#include "tiff/meta/xmp/names.h"
#include "tiff/meta/xmp/packet.h"
#include "tiff/meta/xmp/schema.h"
#include "tiff/meta/xmp/xmp.h"

/* Puts the edit's `texts` from `start` to `end` in place of the range. */
struct tiff_xmp_splice {
    struct tiff_xml_range range;
    size_t start, end;
};

void tiff_xmp_edit_free(struct tiff_xmp_edit *edit)
{
    free(edit->splices.items);
    tiff_buffer_free(&edit->texts);
    tiff_buffer_free(&edit->descriptions);
}

static const struct xmp_packet *packet_of(const struct tiff_xmp_edit *edit)
{
    return edit->properties->parsed;
}

static const struct tiff_xml *xml_of(const struct tiff_xmp_edit *edit)
{
    return &packet_of(edit)->xml;
}

static struct tiff_span bytes_in(const struct tiff_xmp_edit *edit, uint32_t start, uint32_t end)
{
    return (struct tiff_span){(const char *)packet_of(edit)->bytes.data + start, end - start};
}

static struct tiff_span spaces_before(const struct tiff_xmp_edit *edit, uint32_t end)
{
    uint32_t start = end;
    while (start > 0 && tiff_span_count(bytes_in(edit, start - 1, start), TIFF_SPACES) == 1)
        start--;
    return bytes_in(edit, start, end);
}

/* Bounded, since it is repeated for each item of a list. */
static struct tiff_span indentation_of(const struct tiff_xmp_edit *edit,
                                       const struct tiff_xml_element *element)
{
    enum { LONGEST = 80 };
    struct tiff_span spaces = element ? spaces_before(edit, element->whole.start) : tiff_span_of_text("");
    return tiff_span_head(spaces, tiff_min(spaces.size, LONGEST));
}

static void add(struct tiff_buffer *out, struct tiff_span text)
{
    tiff_buffer_add(out, text.at, text.size);
}

/* What has been added to `texts` since the last splice replaces the range. */
static bool splice(struct tiff_xmp_edit *edit, uint32_t start, uint32_t end, struct tiff_error *error)
{
    size_t count = edit->splices.count;
    struct tiff_xmp_splice added = {
        {start, end}, count ? edit->splices.items[count - 1].end : 0, edit->texts.size};
    return tiff_vector_add(&edit->splices, added, error);
}

/* The same, for a range of an element's content. <a/> has none, and becomes <a>...</a>. */
static bool splice_into(struct tiff_xmp_edit *edit, const struct tiff_xml_element *element,
                        struct tiff_xml_range range, struct tiff_span content, struct tiff_error *error)
{
    if (!tiff_xml_is_empty_tag(element)) {
        add(&edit->texts, content);
        return splice(edit, range.start, range.end, error);
    }
    struct tiff_span tag = bytes_in(edit, element->whole.start + 1, element->whole.end);
    tiff_buffer_add_byte(&edit->texts, '>');
    add(&edit->texts, content);
    tiff_buffer_printf(&edit->texts, "</%.*s>", (int)tiff_span_until(tag, TIFF_SPACES "/"), tag.at);
    return splice(edit, element->whole.end - 2, element->whole.end, error);
}

static bool put_content(struct tiff_xmp_edit *edit, const struct tiff_xml_element *element,
                        struct tiff_xml_range range, struct tiff_buffer *content, struct tiff_error *error)
{
    return tiff_buffer_check(content, error) &&
           splice_into(edit, element, range, tiff_span_of(content), error);
}

/* After the last child, and before the spaces that indent the end tag. */
static struct tiff_xml_range end_of_children(const struct tiff_xmp_edit *edit,
                                             const struct tiff_xml_element *element)
{
    uint32_t at = element->content.end - spaces_before(edit, element->content.end).size;
    return (struct tiff_xml_range){at, at};
}

static bool escape(const struct tiff_xmp_edit *edit, struct tiff_buffer *out, struct tiff_span text,
                   unsigned flags, struct tiff_error *error)
{
    return tiff_xml_escape(out, text, flags | (xml_of(edit)->is_utf8 ? 0 : TIFF_XML_AS_ASCII), error);
}

/* For a new element inside `scope` that uses the prefix rdf. */
static const char *rdf_declaration(const struct tiff_xmp_edit *edit, const struct tiff_xml_element *scope)
{
    const char *uri = tiff_xml_uri_of(xml_of(edit), scope, "rdf");
    return uri && strcmp(uri, XMP_RDF_URI) == 0 ? "" : " xmlns:rdf=\"" XMP_RDF_URI "\"";
}

static bool print_item(const struct tiff_xmp_edit *edit, struct tiff_buffer *out, const char *declaration,
                       bool is_default, struct tiff_span text, struct tiff_error *error)
{
    tiff_buffer_printf(out, "<rdf:li%s%s>", declaration, is_default ? " xml:lang=\"x-default\"" : "");
    if (!escape(edit, out, text, 0, error))
        return false;
    tiff_buffer_add_text(out, "</rdf:li>");
    return true;
}

static bool set_text(struct tiff_xmp_edit *edit, struct xmp_value value, struct tiff_span text,
                     struct tiff_error *error)
{
    const struct tiff_xml *xml = xml_of(edit);
    const char *old =
        value.attribute ? tiff_xml_value(xml, value.attribute) : tiff_xml_text(xml, value.element);
    if (tiff_span_equals(text, tiff_span_of_text(old)))
        return true;
    if (value.attribute)
        return escape(edit, &edit->texts, text, TIFF_XML_IN_ATTRIBUTE, error) &&
               splice(edit, value.attribute->value.start, value.attribute->value.end, error);
    TIFF_AUTO_BUFFER content = {0};
    return escape(edit, &content, text, 0, error) &&
           put_content(edit, value.element, value.element->content, &content, error);
}

static bool set_default_language(struct tiff_xmp_edit *edit, const struct tiff_xml_element *alternatives,
                                 struct tiff_span text, struct tiff_error *error)
{
    const struct tiff_xml_element *item = xmp_default_language(xml_of(edit), alternatives);
    if (item)
        return set_text(edit, xmp_value_of(xml_of(edit), item), text, error);
    TIFF_AUTO_BUFFER content = {0};
    uint32_t start = alternatives->content.start;
    add(&content, indentation_of(edit, tiff_xml_first_child(alternatives)));
    return print_item(edit, &content, rdf_declaration(edit, alternatives), true, text, error) &&
           put_content(edit, alternatives, (struct tiff_xml_range){start, start}, &content, error);
}

/* An item whose line stays keeps its bytes, and so its qualifiers and its inner line ends. A second line like
 * it is written anew, so that the packet grows only with the text. */
static bool set_list(struct tiff_xmp_edit *edit, const struct tiff_xml_element *array, struct tiff_span shown,
                     struct tiff_span text, struct tiff_error *error)
{
    TIFF_AUTO_LINE_INDEX index = {0};
    TIFF_EACH_XML_CHILD (item, array)
        if (!tiff_line_index_add(&index, &shown, bytes_in(edit, item->whole.start, item->whole.end), error))
            return false;
    TIFF_AUTO_BUFFER content = {0};
    struct tiff_span indentation = indentation_of(edit, tiff_xml_first_child(array)), stored;
    const char *declaration = rdf_declaration(edit, array);
    for (struct tiff_span line; tiff_lines_next(&text, &line);) {
        add(&content, indentation);
        if (tiff_line_index_take(&index, line, &stored))
            add(&content, stored);
        else if (!print_item(edit, &content, declaration, false, line, error))
            return false;
    }
    struct tiff_xml_range items = {array->content.start, end_of_children(edit, array).start};
    return put_content(edit, array, items, &content, error);
}

/* A property that is to be added. */
struct addition {
    struct xmp_name name;
    enum xmp_type type;
    struct tiff_span text;
};

static bool is_array(enum xmp_type type)
{
    return type == XMP_TYPE_BAG || type == XMP_TYPE_SEQ || type == XMP_TYPE_LANGUAGES;
}

/* NULL unless the namespace has a prefix there that a new element can use. */
static const char *prefix_in(const struct tiff_xmp_edit *edit, const struct tiff_xml_element *scope,
                             const char *uri)
{
    const char *prefix = tiff_xml_prefix_of(xml_of(edit), scope, uri);
    return prefix && *prefix && strcmp(prefix, "rdf") != 0 ? prefix : NULL;
}

static bool print_declaration(const struct tiff_xmp_edit *edit, struct tiff_buffer *out,
                              const struct xmp_name *name, struct tiff_error *error)
{
    tiff_buffer_printf(out, " xmlns:%s=\"", name->prefix);
    if (!escape(edit, out, tiff_span_of_text(name->uri), TIFF_XML_IN_ATTRIBUTE, error))
        return false;
    tiff_buffer_add_byte(out, '"');
    return true;
}

static bool print_value(const struct tiff_xmp_edit *edit, struct tiff_buffer *out,
                        const struct addition *addition, struct tiff_error *error)
{
    struct tiff_span text = addition->text;
    if (!is_array(addition->type))
        return escape(edit, out, text, 0, error);
    const char *array = addition->type == XMP_TYPE_BAG   ? "Bag"
                        : addition->type == XMP_TYPE_SEQ ? "Seq"
                                                         : "Alt";
    tiff_buffer_printf(out, "<rdf:%s>", array);
    if (addition->type == XMP_TYPE_LANGUAGES && !print_item(edit, out, "", true, text, error))
        return false;
    for (struct tiff_span line; addition->type != XMP_TYPE_LANGUAGES && tiff_lines_next(&text, &line);)
        if (!print_item(edit, out, "", false, line, error))
            return false;
    tiff_buffer_printf(out, "</rdf:%s>", array);
    return true;
}

/* With no `scope`, the element goes into a new rdf:Description, which declares both prefixes. */
static bool print_property(const struct tiff_xmp_edit *edit, struct tiff_buffer *out,
                           const struct tiff_xml_element *scope, const struct addition *addition,
                           struct tiff_error *error)
{
    const struct xmp_name *name = &addition->name;
    const char *declared = scope ? prefix_in(edit, scope, name->uri) : NULL;
    const char *prefix = declared ? declared : name->prefix;
    tiff_buffer_printf(out, "<%s:%s%s", prefix, name->local,
                       scope && is_array(addition->type) ? rdf_declaration(edit, scope) : "");
    if (scope && !declared && !print_declaration(edit, out, name, error))
        return false;
    tiff_buffer_add_byte(out, '>');
    if (!print_value(edit, out, addition, error))
        return false;
    tiff_buffer_printf(out, "</%s:%s>", prefix, name->local);
    return true;
}

static bool add_as_element(struct tiff_xmp_edit *edit, const struct tiff_xml_element *holder,
                           const struct addition *addition, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER content = {0};
    add(&content, indentation_of(edit, tiff_xml_first_child(holder)));
    return print_property(edit, &content, holder, addition, error) &&
           put_content(edit, holder, end_of_children(edit, holder), &content, error);
}

/* Every rdf:Description of a packet must be about the same thing. */
static bool add_in_new_description(struct tiff_xmp_edit *edit, const struct addition *addition,
                                   struct tiff_error *error)
{
    const struct tiff_xml_element *rdf = packet_of(edit)->rdf,
                                  *first = rdf ? tiff_xml_first_child(rdf) : NULL;
    const struct tiff_xml_attribute *about =
        first ? tiff_xml_find_attribute(xml_of(edit), first, NULL, "about") : NULL;
    struct tiff_buffer *out = &edit->descriptions;
    tiff_buffer_printf(out, "\n  <rdf:Description%s rdf:about=\"", rdf ? rdf_declaration(edit, rdf) : "");
    if (about && !escape(edit, out, tiff_span_of_text(tiff_xml_value(xml_of(edit), about)),
                         TIFF_XML_IN_ATTRIBUTE, error))
        return false;
    tiff_buffer_add_byte(out, '"');
    if (!print_declaration(edit, out, &addition->name, error))
        return false;
    tiff_buffer_add_text(out, ">\n   ");
    if (!print_property(edit, out, NULL, addition, error))
        return false;
    tiff_buffer_add_text(out, "\n  </rdf:Description>");
    return true;
}

static bool add_to_packet(struct tiff_xmp_edit *edit, const struct addition *addition,
                          struct tiff_error *error)
{
    unsigned tries = 32; /* each costs a search of all the declarations */
    const struct tiff_xml_element *rdf = packet_of(edit)->rdf;
    for (const struct tiff_xml_element *description = rdf ? tiff_xml_first_child(rdf) : NULL;
         description && tries-- > 0; description = tiff_xml_next(description))
        if (!tiff_xml_is_empty_tag(description) && prefix_in(edit, description, addition->name.uri))
            return add_as_element(edit, description, addition, error);
    return add_in_new_description(edit, addition, error);
}

/* Whether a structure is written <a b="" c=""/>, which RDF does not allow to have children too. */
static bool has_only_attributes(const struct tiff_xmp_edit *edit, const struct tiff_xml_element *holder)
{
    return !holder->has_children && !tiff_xml_name_is(holder->name, XMP_RDF_URI, "Description") &&
           !tiff_xml_find_attribute(xml_of(edit), holder, XMP_RDF_URI, "parseType");
}

static bool add_to_structure(struct tiff_xmp_edit *edit, const struct tiff_xml_element *holder,
                             const struct addition *addition, struct tiff_error *error)
{
    if (!has_only_attributes(edit, holder))
        return add_as_element(edit, holder, addition, error);
    const char *prefix = prefix_in(edit, holder, addition->name.uri);
    if (is_array(addition->type) || (!prefix && tiff_xml_uri_of(xml_of(edit), holder, addition->name.prefix)))
        return tiff_fail(error, EINVAL,
                         "this structure is written as attributes, which cannot hold that; edit tags/XMP");
    if (!prefix && !print_declaration(edit, &edit->texts, &addition->name, error))
        return false;
    tiff_buffer_printf(&edit->texts, " %s:%s=\"", prefix ? prefix : addition->name.prefix,
                       addition->name.local);
    if (!escape(edit, &edit->texts, addition->text, TIFF_XML_IN_ATTRIBUTE, error))
        return false;
    tiff_buffer_add_byte(&edit->texts, '"');
    uint32_t at = tiff_xml_attribute_at(xml_of(edit), holder, holder->attribute_count - 1)->value.end + 1;
    return splice(edit, at, at, error);
}

static bool add_property(struct tiff_xmp_edit *edit, const struct tiff_property_change *change,
                         enum xmp_type type, struct tiff_span text, struct tiff_error *error)
{
    struct addition addition = {.type = type, .text = text};
    if (!xmp_name_for_new(edit->properties, change->parent, change->name, &addition.name, error))
        return false;
    return change->parent
               ? add_to_structure(edit, xmp_value_of_property(edit->properties, change->parent).element,
                                  &addition, error)
               : add_to_packet(edit, &addition, error);
}

static bool remove_property(struct tiff_xmp_edit *edit, uint32_t item, struct tiff_error *error)
{
    const struct tiff_property *items = edit->properties->items.items, *parent = &items[items[item].parent];
    uint32_t ref = items[item].ref;
    if (!(ref & XMP_IS_ATTRIBUTE)) {
        struct tiff_xml_range whole = xml_of(edit)->elements.items[ref].whole;
        return splice(edit, whole.start - spaces_before(edit, whole.start).size, whole.end, error);
    }
    /* A structure that loses its last attribute would read as an empty text. */
    if (items[item].parent && parent->first_child == parent->last_child) {
        const struct tiff_xml_element *holder =
            xmp_value_of_property(edit->properties, items[item].parent).element;
        if (has_only_attributes(edit, holder))
            tiff_buffer_printf(&edit->texts, "%s rdf:parseType=\"Resource\"", rdf_declaration(edit, holder));
    }
    const struct tiff_xml_attribute *attribute = xmp_value_of_property(edit->properties, item).attribute;
    return splice(edit, attribute->start - spaces_before(edit, attribute->start).size,
                  attribute->value.end + 1, error);
}

bool tiff_xmp_edit_change(struct tiff_xmp_edit *edit, const struct tiff_property_change *change,
                          struct tiff_error *error)
{
    if (change->remove)
        return remove_property(edit, change->item, error);
    struct xmp_known known = xmp_known_find(change->name);
    TIFF_AUTO_BUFFER clean = {0};
    if (!xmp_value_clean(&known, change->text, &clean, &edit->warning, error) ||
        !tiff_buffer_check(&clean, error))
        return false;
    struct tiff_span text = tiff_span_of(&clean), shown = tiff_property_text(edit->properties, change->item);
    if (!change->item)
        return add_property(edit, change, known.type, text, error);
    if (tiff_span_equals(text, shown))
        return true;
    struct xmp_value value = xmp_value_of_property(edit->properties, change->item);
    if (value.form == XMP_LANGUAGES)
        return set_default_language(edit, value.element, text, error);
    if (value.form == XMP_LIST)
        return set_list(edit, value.element, shown, text, error);
    /* Some writers store a list of one item as a text. */
    if ((known.type == XMP_TYPE_BAG || known.type == XMP_TYPE_SEQ) && change->parent == 0 &&
        tiff_lines_count(text) > 1)
        return remove_property(edit, change->item, error) &&
               add_property(edit, change, known.type, text, error);
    return set_text(edit, value, text, error);
}

static bool splice_descriptions(struct tiff_xmp_edit *edit, struct tiff_error *error)
{
    const struct tiff_xml_element *rdf = packet_of(edit)->rdf,
                                  *holder = rdf ? rdf : tiff_xml_root(xml_of(edit));
    if (!tiff_buffer_check(&edit->descriptions, error) || edit->descriptions.size == 0)
        return !edit->descriptions.failed;
    TIFF_AUTO_BUFFER content = {0};
    tiff_buffer_add_text(&content, rdf ? "" : "\n <rdf:RDF xmlns:rdf=\"" XMP_RDF_URI "\">");
    add(&content, tiff_span_of(&edit->descriptions));
    tiff_buffer_add_text(&content, rdf ? "" : "\n </rdf:RDF>");
    edit->descriptions.size = 0;
    return put_content(edit, holder, end_of_children(edit, holder), &content, error);
}

static int compare_splices(const void *first, const void *second)
{
    const struct tiff_xmp_splice *a = first, *b = second;
    return a->range.start != b->range.start ? tiff_compare(a->range.start, b->range.start)
           : a->range.end != b->range.end   ? tiff_compare(a->range.end, b->range.end)
                                            : tiff_compare(a->start, b->start);
}

bool tiff_xmp_edit_print(struct tiff_xmp_edit *edit, struct tiff_buffer *out, struct tiff_error *error)
{
    if (!splice_descriptions(edit, error) || !tiff_buffer_check(&edit->texts, error))
        return false;
    tiff_sort(edit->splices.items, edit->splices.count, sizeof *edit->splices.items, compare_splices);
    const char *texts = tiff_buffer_text(&edit->texts);
    uint32_t at = 0;
    for (size_t i = 0; i < edit->splices.count; i++) {
        const struct tiff_xmp_splice *next = &edit->splices.items[i];
        if (next->range.start < at)
            return tiff_fail(error, EINVAL, "one property is changed twice; make one change at a time");
        add(out, bytes_in(edit, at, next->range.start));
        tiff_buffer_add(out, texts + next->start, next->end - next->start);
        at = next->range.end;
    }
    add(out, bytes_in(edit, at, packet_of(edit)->bytes.size));
    /* A new name, or one more level, could make a packet that can no longer be read. */
    return tiff_buffer_check(out, error) && tiff_xml_check(tiff_span_of(out), false, error);
}

bool tiff_xmp_edit_request(struct tiff_xmp_edit *edit, const struct tiff_image *image,
                           struct tiff_block_edit *out, struct tiff_error *error)
{
    if (edit->warning.code)
        out->warning = edit->warning;
    TIFF_AUTO_BUFFER packet = {0};
    return (edit->splices.count == 0 && edit->descriptions.size == 0) ||
           (tiff_xmp_edit_print(edit, &packet, error) &&
            tiff_block_edit_add_bytes(out, image, TIFF_TAG_XMP, &packet, error));
}
