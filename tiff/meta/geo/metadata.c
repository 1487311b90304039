/* geo/metadata/: the items of GDAL_METADATA. */
#include <stdio.h>

#include "tiff/base/escape.h"
#include "tiff/meta/geo/parts.h"
#include "tiff/meta/scanner.h"

/* Each of an image's first bands has a folder, which is listed once it has an item. */
enum { MOST_EMPTY_BANDS = 1024 };

static const struct {
    const char *entity;
    char letter;
} entities[] = {{"&amp;", '&'}, {"&lt;", '<'}, {"&gt;", '>'}, {"&quot;", '"'}, {"&apos;", '\''}};

/* Adds what the entity or character reference at `text` stands for. Returns its length, or 0. */
static size_t add_entity(const char *text, struct tiff_buffer *out)
{
    for (size_t i = 0; i < TIFF_LENGTH(entities); i++) {
        size_t length = strlen(entities[i].entity);
        if (strncasecmp(text, entities[i].entity, length) == 0) {
            tiff_buffer_add_byte(out, entities[i].letter);
            return length;
        }
    }
    if (text[1] != '#')
        return 0;
    bool is_hex = text[2] == 'x' || text[2] == 'X';
    const char *digits = text + 2 + is_hex;
    size_t count = strspn(digits, is_hex ? TIFF_DIGITS "abcdefABCDEF" : TIFF_DIGITS);
    unsigned long point = digits[count] == ';' ? strtoul(digits, NULL, is_hex ? 16 : 10) : 0;
    if (point == 0 || point > 0x10FFFF || (point >= 0xD800 && point <= 0xDFFF))
        return 0;
    tiff_utf8_add(out, point);
    return digits + count + 1 - text;
}

/* GDAL escapes a value, and then its XML writer does so again. Its reader skips leading spaces. */
static void unescape(const char *value, struct tiff_buffer *out)
{
    for (value += strspn(value, TIFF_SPACES); *value;) {
        size_t length = *value == '&' ? add_entity(value, out) : 0;
        if (length == 0) {
            length = 1 + strcspn(value + 1, "&");
            tiff_buffer_add(out, value, length);
        }
        value += length;
    }
}

static bool escape_twice(const struct tiff_geo_change *change, unsigned flags, struct tiff_buffer *out,
                         struct tiff_error *error)
{
    struct tiff_span text = change->asked->text;
    TIFF_AUTO_BUFFER once = {0};
    if (tiff_span_count(text, TIFF_SPACES) > 0) {
        tiff_buffer_printf(&once, "&#%d;", text.at[0]);
        text = tiff_span_from(text, 1);
    }
    return tiff_xml_escape(&once, text, 0, error) && tiff_buffer_check(&once, error) &&
           tiff_xml_escape(out, tiff_span_of(&once), flags, error);
}

/* From 1; 0 for an item of the whole image. */
static uint32_t band_of(const struct tiff_gdal_item *item)
{
    size_t length = strspn(item->sample, TIFF_DIGITS);
    return length ? tiff_min(tiff_digits_value((struct tiff_span){item->sample, length}), INT32_MAX) + 1 : 0;
}

/* The folder's `ref` is the band. */
static uint32_t band_folder(struct tiff_properties *out, uint32_t parent, uint32_t band,
                            struct tiff_error *error)
{
    char name[sizeof "band4294967295"];
    snprintf(name, sizeof name, "band%u", band);
    uint32_t folder = tiff_properties_child(out, parent, name);
    return folder ? folder : tiff_geo_add_folder(out, parent, name, band, error);
}

/* Its `ref` is its element's index. An item of another domain gives way to one with the same name. */
static bool add_item(const struct tiff_geo *geo, const struct tiff_gdal_item *item,
                     struct tiff_properties *out, struct tiff_error *error)
{
    uint32_t band = band_of(item);
    uint32_t folder = band ? band_folder(out, geo->metadata_item, band, error) : geo->metadata_item;
    if (!folder)
        return false;
    out->items.items[folder].unlisted = false;
    TIFF_AUTO_BUFFER name = {0};
    TIFF_AUTO_BUFFER text = {0};
    if (*item->domain && tiff_properties_child(out, folder, item->name))
        tiff_buffer_printf(&name, "%s:", item->domain);
    tiff_buffer_add_text(&name, item->name);
    unescape(item->value, &text);
    return tiff_buffer_check(&name, error) &&
           tiff_geo_add_file(out, folder, tiff_buffer_text(&name), &text,
                             item->element - geo->metadata.xml.elements.items, error);
}

bool tiff_geo_metadata_add(unsigned bands, struct tiff_geo *geo, struct tiff_properties *out,
                           struct tiff_error *error)
{
    geo->metadata_item = tiff_geo_add_folder(out, 0, "metadata", 0, error);
    if (!geo->metadata_item)
        return false;
    for (uint32_t band = 1; band <= tiff_min(bands, MOST_EMPTY_BANDS); band++) {
        uint32_t folder = band_folder(out, geo->metadata_item, band, error);
        if (!folder)
            return false;
        out->items.items[folder].unlisted = true;
    }
    /* Those of bands come first, so that no item can take the name of a band's folder. */
    enum { OF_THE_IMAGE = 2, IN_A_DOMAIN = 1, PASSES = 4 };
    for (int pass = 0; pass < PASSES; pass++)
        for (struct tiff_gdal_item item = {0}; tiff_gdal_metadata_next(&geo->metadata, &item);)
            if (*item.name &&
                pass == (band_of(&item) ? 0 : OF_THE_IMAGE) + (*item.domain ? IN_A_DOMAIN : 0) &&
                !add_item(geo, &item, out, error))
                return false;
    return true;
}

bool tiff_geo_metadata_resolve(const char *name, char out[TIFF_PROPERTY_NAME_SIZE], struct tiff_error *error)
{
    enum { LONGEST_NAME = 200 };
    size_t length = strlen(name);
    bool is_fit = length <= LONGEST_NAME && name[0] != '.';
    for (size_t at = 0, size; is_fit && at < length; at += size) {
        uint32_t point = 0;
        size = tiff_utf8_next((const uint8_t *)name + at, length - at, &point);
        is_fit = size > 0 && tiff_is_printable(point) && point != '=';
    }
    if (!is_fit)
        return tiff_fail(
            error, EINVAL,
            "an item's name is at most %d bytes of printable text, with no = and no leading dot; "
            "choose another",
            LONGEST_NAME);
    snprintf(out, TIFF_PROPERTY_NAME_SIZE, "%s", name);
    return true;
}

/* GDAL takes these items of a band for properties of the band, by their role. */
static const char *role_of(const char *name)
{
    static const char *const roles[] = {"description", "offset", "scale", "unittype", "colorinterp"};
    for (size_t i = 0; i < TIFF_LENGTH(roles); i++)
        if (strcasecmp(name, roles[i]) == 0)
            return roles[i];
    return NULL;
}

/* A band's scale and offset are numbers. */
static bool add_value(const struct tiff_geo_change *change, const char *role, unsigned flags,
                      struct tiff_buffer *out, struct tiff_error *error)
{
    static const struct tiff_tag like = {.name = "one number", .type = TIFF_TYPE_DOUBLE, .count = 1};
    if (!role || (strcmp(role, "scale") != 0 && strcmp(role, "offset") != 0))
        return escape_twice(change, flags, out, error);
    TIFF_AUTO_VALUE value = {0};
    if (!tiff_geo_parse_numbers(change, change->asked->text, &like, &value, error))
        return false;
    if (value.bytes.size > 0)
        tiff_geo_add_number(out, tiff_item_real(value.bytes.data, TIFF_TYPE_DOUBLE, false));
    return true;
}

/* A tag's text, and the range in it to replace with `added`. */
struct splice {
    struct tiff_span text;
    struct tiff_xml_range range;
    struct tiff_buffer added;
};

static void free_splice(struct splice *splice)
{
    tiff_buffer_free(&splice->added);
}

/* <a/> has no place for content, so it becomes <a>...</a>. These two surround the content. */
static void open_element(const struct tiff_xml_element *element, struct splice *splice)
{
    if (tiff_xml_is_empty_tag(element)) {
        splice->range = (struct tiff_xml_range){element->whole.end - strlen("/>"), element->whole.end};
        tiff_buffer_add_byte(&splice->added, '>');
    }
}

static void close_element(const struct tiff_xml_element *element, struct splice *splice)
{
    const struct tiff_xml_name *name = element->name;
    if (tiff_xml_is_empty_tag(element))
        tiff_buffer_printf(&splice->added, "</%s%s%s>", name->prefix, *name->prefix ? ":" : "", name->local);
}

static bool replace_value(const struct tiff_geo_change *change, unsigned flags, struct splice *splice,
                          struct tiff_error *error)
{
    const struct tiff_xml *xml = &change->geo->metadata.xml;
    const struct tiff_xml_element *element =
        &xml->elements.items[change->properties->items.items[change->asked->item].ref];
    const struct tiff_xml_attribute *role = tiff_xml_find_attribute(xml, element, NULL, "role");
    splice->range = element->content;
    open_element(element, splice);
    if (!add_value(change, role ? tiff_xml_value(xml, role) : NULL, flags, &splice->added, error))
        return false;
    close_element(element, splice);
    return true;
}

static bool append_item(const struct tiff_geo_change *change, unsigned flags, struct splice *splice,
                        struct tiff_error *error)
{
    const struct tiff_xml *xml = &change->geo->metadata.xml;
    const struct tiff_xml_element *root = xml->elements.count ? tiff_xml_root(xml) : NULL;
    uint32_t band = change->properties->items.items[change->asked->parent].ref;
    char name[TIFF_PROPERTY_NAME_SIZE];
    if (!tiff_geo_metadata_resolve(change->asked->name, name, error))
        return false;
    const char *role = band ? role_of(name) : NULL;
    struct tiff_buffer *out = &splice->added;
    if (root) {
        splice->range = (struct tiff_xml_range){root->content.end, root->content.end};
        open_element(root, splice);
    } else {
        tiff_buffer_add_text(out, "<GDALMetadata>\n");
    }
    tiff_buffer_add_text(out, "  <Item name=\"");
    if (!tiff_xml_escape(out, (struct tiff_span){name, strlen(name)}, flags | TIFF_XML_IN_ATTRIBUTE, error))
        return false;
    if (band)
        tiff_buffer_printf(out, "\" sample=\"%u", band - 1);
    if (role)
        tiff_buffer_printf(out, "\" role=\"%s", role);
    tiff_buffer_add_text(out, "\">");
    if (!add_value(change, role, flags, out, error))
        return false;
    tiff_buffer_add_text(out, root ? "</Item>\n" : "</Item>\n</GDALMetadata>\n");
    if (root)
        close_element(root, splice);
    return true;
}

static bool save_item(const struct tiff_geo_change *change, struct tiff_buffer *out, struct tiff_error *error)
{
    const struct tiff_gdal_metadata *metadata = &change->geo->metadata;
    bool exists = metadata->text.size > 0;
    unsigned flags = exists && !metadata->xml.is_utf8 ? TIFF_XML_AS_ASCII : 0;
    TIFF_CLEANUP(free_splice)
    struct splice splice = {.text = {exists ? (const char *)metadata->text.data : "", metadata->text.size}};
    if (!(change->asked->item ? replace_value : append_item)(change, flags, &splice, error))
        return false;
    tiff_buffer_add(out, splice.text.at, splice.range.start);
    tiff_buffer_add(out, splice.added.data, splice.added.size);
    tiff_buffer_add(out, splice.text.at + splice.range.end, splice.text.size - splice.range.end);
    return tiff_buffer_check(&splice.added, error);
}

/* The item that is removed, or all those of a band. */
struct removal {
    const struct tiff_xml_element *element;
    uint32_t band;
};

static bool is_removed(const struct tiff_gdal_item *item, const void *context)
{
    const struct removal *removal = context;
    return removal->element ? item->element == removal->element : band_of(item) == removal->band;
}

/* Leaves `out` empty if nothing is left. */
static void remove_items(const struct tiff_geo_change *change, struct tiff_buffer *out)
{
    const struct tiff_gdal_metadata *metadata = &change->geo->metadata;
    const struct tiff_property *property = &change->properties->items.items[change->asked->item];
    if (change->asked->item == change->geo->metadata_item || metadata->xml.elements.count == 0)
        return;
    struct removal removal = {property->is_folder ? NULL : &metadata->xml.elements.items[property->ref],
                              property->ref};
    size_t removed = 0;
    for (struct tiff_gdal_item item = {0}; tiff_gdal_metadata_next(metadata, &item);)
        removed += is_removed(&item, &removal);
    if (removed == 0 || removed + 1 < metadata->xml.elements.count)
        tiff_gdal_metadata_remove(metadata, is_removed, &removal, out);
}

bool tiff_geo_metadata_change(const struct tiff_geo_change *change, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER text = {0};
    if (change->asked->remove)
        remove_items(change, &text);
    else if (!save_item(change, &text, error))
        return false;
    while (text.size > 0 && text.data[text.size - 1] == 0)
        text.size--;
    return tiff_geo_request(change, TIFF_TAG_GDAL_METADATA, TIFF_TYPE_ASCII, &text, error);
}
