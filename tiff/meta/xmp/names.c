#include "tiff/meta/xmp/names.h"

#include <ctype.h>
#include <stdio.h>

#include "tiff/meta/xmp/packet.h"
#include "tiff/meta/xmp/schema.h"

enum { LONGEST_PART = 100 };

/* XML allows a point too, but dc:title.bak is an editor's file. */
static bool is_name(struct tiff_span text)
{
    for (size_t i = 0; i < text.size; i++)
        if (!isalpha((uint8_t)text.at[i]) && text.at[i] != '_' &&
            !(i > 0 && (isdigit((uint8_t)text.at[i]) || text.at[i] == '-')))
            return false;
    return text.size > 0 && text.size <= LONGEST_PART;
}

/* A prefix that the packet declares means what it does there, unless it is the usual one of another
 * namespace. */
static bool find_namespace(const struct tiff_xml *xml, struct tiff_span prefix, struct xmp_name *out)
{
    const struct xmp_namespace *known = xmp_namespace_by_prefix(prefix);
    for (size_t i = 0; !known && i < xml->bindings.count; i++) {
        const struct tiff_xml_binding *binding = &xml->bindings.items[i];
        if (!tiff_span_is(prefix, binding->prefix) || tiff_span_is(prefix, "rdf") ||
            tiff_span_is(prefix, "xml") || strcmp(binding->uri, XMP_RDF_URI) == 0)
            continue;
        known = xmp_namespace_by_uri(binding->uri);
        if (!known) {
            *out = (struct xmp_name){binding->prefix, binding->uri, ""};
            return true;
        }
    }
    if (known)
        *out = (struct xmp_name){known->prefix, known->uri, ""};
    return known != NULL;
}

static bool split(const struct tiff_properties *properties, uint32_t parent, const char *name,
                  struct xmp_name *out, struct xmp_known *known, struct tiff_error *error)
{
    struct tiff_span prefix = {name, strcspn(name, ":")};
    const char *local = name + prefix.size + (name[prefix.size] == ':');
    if (parent && xmp_value_of_property(properties, parent).form == XMP_ARRAY)
        return tiff_fail(error, EPERM, "items cannot be added to this array; edit tags/XMP");
    if (!is_name(prefix) || (name[prefix.size] && !is_name(tiff_span_of_text(local))))
        return tiff_fail(error, ENOENT, "there is no such property");
    if (!*local)
        return tiff_fail(error, EINVAL, "a property's name has a prefix; the nearest to %s is %s", name,
                         xmp_known_nearest(name).name);
    if (!find_namespace(&((const struct xmp_packet *)properties->parsed)->xml, prefix, out))
        return tiff_fail(
            error, EINVAL,
            "the prefix %.*s is not well known, and the packet does not declare it; declare it in "
            "tags/XMP first",
            TIFF_QUOTE(prefix));
    char meant[TIFF_PROPERTY_NAME_SIZE];
    snprintf(meant, sizeof meant, "%.100s:%.100s", out->prefix, local);
    *known = xmp_known_find(meant);
    snprintf(out->local, sizeof out->local, "%s", *known->name ? strchr(known->name, ':') + 1 : local);
    return true;
}

bool xmp_name_for_new(const struct tiff_properties *properties, uint32_t parent, const char *name,
                      struct xmp_name *out, struct tiff_error *error)
{
    struct xmp_known known;
    if (!split(properties, parent, name, out, &known, error))
        return false;
    if (known.type == XMP_TYPE_STRUCTURE)
        return tiff_fail(error, EINVAL, "%s is a structure, not a text; add it in tags/XMP", known.name);
    /* Only Dublin Core has a closed list of names. */
    return *known.name || strcmp(out->prefix, "dc") != 0 ||
           tiff_fail(error, EINVAL, "no property is named %s; the nearest name is %s", name,
                     xmp_known_nearest(name).name);
}

bool xmp_name_resolve(const struct tiff_properties *properties, uint32_t parent, const char *name,
                      char out[TIFF_PROPERTY_NAME_SIZE], struct tiff_error *error)
{
    struct xmp_name parts;
    struct xmp_known known;
    if (!split(properties, parent, name, &parts, &known, error))
        return false;
    snprintf(out, TIFF_PROPERTY_NAME_SIZE, "%.100s:%.100s", parts.prefix, parts.local);
    return tiff_properties_child(properties, parent, out) ||
           xmp_name_for_new(properties, parent, name, &parts, error);
}
