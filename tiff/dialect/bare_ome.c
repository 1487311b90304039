/* The XML is written anew from a list of names, so that nothing else comes along. */
#include "tiff/dialect/bare_ome.h"

#include <string.h>
#include <strings.h>

#include "tiff/base/checked.h"

#define SCHEMAS "http://www.openmicroscopy.org/Schemas/"
#define WORD "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789.-"

typedef const struct tiff_xml_element element;

bool tiff_is_photograph_name(const char *name)
{
    static const char *const names[] = {"label",       "label image", "label_image",     "macro",
                                        "macro image", "thumbnail",   "thumbnail image", "probability_image"};
    const size_t size = strcspn(name, "\"");
    for (size_t i = 0; i < TIFF_LENGTH(names); i++)
        if (size == strlen(names[i]) && strncasecmp(name, names[i], size) == 0)
            return true;
    return false;
}

static bool is(element *at, const char *name)
{
    return tiff_xml_name_is(at->name, NULL, name);
}

static element *child(element *at, const char *name)
{
    return at ? tiff_xml_find_child(at, NULL, name) : NULL;
}

static const char *value(const struct tiff_xml *xml, element *at, const char *name)
{
    const struct tiff_xml_attribute *attribute = tiff_xml_find_attribute(xml, at, NULL, name);
    return attribute ? tiff_xml_value(xml, attribute) : "";
}

static element *pixels_of(element *image)
{
    return is(image, "Image") ? child(image, "Pixels") : NULL;
}

static bool is_elsewhere(const struct tiff_xml *xml, element *data)
{
    element *uuid = child(data, "UUID");
    const char *own = value(xml, tiff_xml_root(xml), "UUID");
    return uuid && own[0] && strcmp(tiff_xml_text(xml, uuid), own) != 0;
}

void tiff_bare_ome_survey(const struct tiff_xml *xml, struct tiff_bare_pages pages)
{
    uint64_t budget = 4 * (uint64_t)pages.count; /* ranges that overlap must not make this quadratic */
    TIFF_EACH_XML_CHILD (image, tiff_xml_root(xml)) {
        element *pixels = pixels_of(image);
        if (!pixels)
            continue;
        const uint8_t use =
            tiff_is_photograph_name(value(xml, image, "Name")) ? TIFF_PAGE_PHOTOGRAPH : TIFF_PAGE_LISTED;
        TIFF_EACH_XML_CHILD (data, pixels) {
            if (!is(data, "TiffData") || is_elsewhere(xml, data))
                continue;
            const char *ifd = value(xml, data, "IFD"), *planes = value(xml, data, "PlaneCount");
            const uint64_t first = strtoull(ifd, NULL, 10), stated = planes[0] ? strtoull(planes, NULL, 10)
                                                                     : ifd[0]  ? 1
                                                                               : pages.count;
            const uint64_t count = tiff_min(tiff_clip(first, stated, pages.count), tiff_max(budget, 1));
            for (uint64_t i = 0; i < count; i++)
                pages.items[first + i].use = tiff_max(pages.items[first + i].use, use);
            budget -= tiff_min(budget, count);
        }
    }
}

/* Copies those of the attributes that are one word or number. */
static void copy(const struct tiff_xml *xml, element *at, const char *const *names, struct tiff_buffer *out)
{
    for (; *names; names++) {
        const char *text = value(xml, at, *names);
        if (text[0] && !text[strspn(text, WORD)])
            tiff_buffer_printf(out, " %s=\"%s\"", *names, text);
    }
}

static bool write_pixels(const struct tiff_xml *xml, element *pixels, size_t number,
                         struct tiff_bare_pages pages, struct tiff_buffer *out)
{
    size_t channels = 0;
    tiff_buffer_printf(out, "<Pixels ID=\"Pixels:%zu\"", number);
    copy(xml, pixels,
         (const char *const[]){"DimensionOrder", "Type", "PixelType", "SizeX", "SizeY", "SizeZ", "SizeC",
                               "SizeT", "BigEndian", "Interleaved", NULL},
         out);
    tiff_buffer_add_text(out, ">");
    TIFF_EACH_XML_CHILD (part, pixels) {
        if (is(part, "Channel")) {
            tiff_buffer_printf(out, "<Channel ID=\"Channel:%zu:%zu\"", number, channels++);
            copy(xml, part, (const char *const[]){"SamplesPerPixel", NULL}, out);
            tiff_buffer_add_text(out, "/>");
        } else if (is(part, "TiffData")) {
            const char *ifd = value(xml, part, "IFD");
            const uint64_t page = strtoull(ifd, NULL, 10);
            if (is_elsewhere(xml, part))
                return false;
            tiff_buffer_add_text(out, "<TiffData");
            if (ifd[0])
                tiff_buffer_printf(out, " IFD=\"%ju\"",
                                   (uintmax_t)(page < pages.count ? pages.items[page].number : page));
            copy(xml, part,
                 (const char *const[]){"FirstZ", "FirstC", "FirstT", "PlaneCount", "NumPlanes", NULL}, out);
            tiff_buffer_add_text(out, "/>");
        }
    }
    tiff_buffer_add_text(out, "</Pixels>");
    return true;
}

/* A Modulo annotation splits an axis in two. Its labels become a count. */
static void write_modulo(const struct tiff_xml *xml, element *modulo, size_t number, struct tiff_buffer *out)
{
    tiff_buffer_printf(
        out,
        "<XMLAnnotation ID=\"Annotation:%zu\" "
        "Namespace=\"openmicroscopy.org/omero/dimension/modulo\"><Value><Modulo namespace=\"" SCHEMAS
        "Additions/2011-09\">",
        number);
    TIFF_EACH_XML_CHILD (along, modulo) {
        size_t labels = 0;
        if (!is(along, "ModuloAlongZ") && !is(along, "ModuloAlongC") && !is(along, "ModuloAlongT"))
            continue;
        TIFF_EACH_XML_CHILD (label, along)
            labels += is(label, "Label");
        tiff_buffer_printf(out, "<%s", along->name->local);
        copy(xml, along, (const char *const[]){"Type", NULL}, out);
        if (labels > 0)
            tiff_buffer_printf(out, " Start=\"0\" End=\"%zu\"", labels - 1);
        else
            copy(xml, along, (const char *const[]){"Start", "End", "Step", NULL}, out);
        tiff_buffer_add_text(out, "/>");
    }
    tiff_buffer_add_text(out, "</Modulo></Value></XMLAnnotation>");
}

static element *find_modulo(const struct tiff_xml *xml, element *annotations, element *image,
                            uint64_t *budget)
{
    TIFF_EACH_XML_CHILD (reference, image) {
        if (!annotations || !is(reference, "AnnotationRef"))
            continue;
        TIFF_EACH_XML_CHILD (annotation, annotations) {
            if (*budget == 0)
                return NULL;
            --*budget;
            element *modulo = child(child(annotation, "Value"), "Modulo");
            if (modulo && strcmp(value(xml, annotation, "ID"), value(xml, reference, "ID")) == 0)
                return modulo;
        }
    }
    return NULL;
}

void tiff_bare_ome_write(const struct tiff_xml *xml, struct tiff_bare_pages pages, struct tiff_buffer *out)
{
    TIFF_AUTO_BUFFER modulos = {0};
    element *annotations = child(tiff_xml_root(xml), "StructuredAnnotations");
    const size_t start = out->size;
    uint64_t budget = 1 << 24;
    size_t number = 0;
    bool is_whole = true;
    tiff_buffer_add_text(out,
                         "<?xml version=\"1.0\" encoding=\"UTF-8\"?><OME xmlns=\"" SCHEMAS "OME/2016-06\">");
    TIFF_EACH_XML_CHILD (image, tiff_xml_root(xml)) {
        element *pixels = pixels_of(image);
        if (!pixels || tiff_is_photograph_name(value(xml, image, "Name")))
            continue;
        element *modulo = find_modulo(xml, annotations, image, &budget);
        tiff_buffer_printf(out, "<Image ID=\"Image:%zu\">", number);
        is_whole &= write_pixels(xml, pixels, number, pages, out);
        if (modulo) {
            tiff_buffer_printf(out, "<AnnotationRef ID=\"Annotation:%zu\"/>", number);
            write_modulo(xml, modulo, number, &modulos);
        }
        tiff_buffer_add_text(out, "</Image>");
        number++;
    }
    if (modulos.size > 0)
        tiff_buffer_printf(out, "<StructuredAnnotations>%s</StructuredAnnotations>",
                           tiff_buffer_text(&modulos));
    tiff_buffer_add_text(out, "</OME>");
    out->failed |= modulos.failed;
    if (!is_whole || number == 0)
        out->size = start;
}
