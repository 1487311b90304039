/* Leica's SCN slides. The first page's description is XML that names every page by its number. */
#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/dialect/dialect.h"
#include "tiff/dialect/slide.h"

static bool marks_image(const struct tiff_ifd *ifd TIFF_UNUSED, const char *description)
{
    return strstr(description, "<scn ") || strstr(description, "<scn>");
}

static bool describes_stack(const struct tiff_image *page TIFF_UNUSED, uint16_t code TIFF_UNUSED,
                            const char *text)
{
    return marks_image(NULL, text);
}

typedef struct tiff_xml_element element;

struct builder {
    struct tiff_series_list *list;
    struct tiff_stack_pages pages;
    struct tiff_slide_xml document;
    const char *lie; /* the first thing found that cannot be true */
};

/* A page of an image, as its dimension element gives it. */
struct plane {
    uint64_t level, channel, slice, page;
};

enum { MAX_LEVELS = 32 };

static void free_builder(struct builder *builder)
{
    tiff_stack_pages_free(&builder->pages);
    tiff_slide_xml_free(&builder->document);
}

static bool read_document(struct tiff_file *file, struct builder *builder, struct tiff_error *error)
{
    return tiff_stack_pages_read(file, &builder->pages, error) &&
           (!builder->pages.first ||
            tiff_slide_xml_read(builder->pages.first->ifd, TIFF_TAG_IMAGE_DESCRIPTION, &builder->document,
                                error));
}

/* A missing attribute is 0, and one that is not a number is too large. */
static uint64_t count_of(const struct builder *builder, const element *owner, const char *name)
{
    const char *text = tiff_slide_xml_attribute(&builder->document, owner, name);
    return text[strspn(text, TIFF_DIGITS)] ? UINT64_MAX : tiff_stack_count(tiff_stack_span(text));
}

static struct plane plane_of(const struct builder *builder, const element *dimension)
{
    const bool has_page = tiff_slide_xml_attribute(&builder->document, dimension, "ifd")[0] != 0;
    return (struct plane){count_of(builder, dimension, "r"), count_of(builder, dimension, "c"),
                          count_of(builder, dimension, "z"),
                          has_page ? count_of(builder, dimension, "ifd") : UINT64_MAX};
}

/* The macro image shows the whole collection. */
static enum tiff_series_role role_of(const struct builder *builder, const element *image)
{
    const element *view = tiff_slide_xml_child(image, "view"), *collection = tiff_xml_parent(image);
    if (tiff_slide_xml_is(image, "supplementalImage"))
        return strcmp(tiff_slide_xml_attribute(&builder->document, image, "type"), "label") == 0
                   ? TIFF_SERIES_LABEL
                   : TIFF_SERIES_ROLES;
    if (!tiff_slide_xml_is(image, "image") || !tiff_slide_xml_child(image, "pixels"))
        return TIFF_SERIES_ROLES;
    return view && count_of(builder, view, "offsetX") == 0 && count_of(builder, view, "offsetY") == 0 &&
                   count_of(builder, view, "sizeX") == count_of(builder, collection, "sizeX") &&
                   count_of(builder, view, "sizeY") == count_of(builder, collection, "sizeY")
               ? TIFF_SERIES_MACRO
               : TIFF_SERIES_IMAGE;
}

/* Leaves `*page` NULL where the file has no such page of the stated size. */
static bool load_page(const struct builder *builder, const element *dimension, struct tiff_image **page,
                      struct tiff_error *error)
{
    const uint64_t number = plane_of(builder, dimension).page;
    if (number >= builder->pages.count)
        return true;
    TIFF_AUTO_IMAGE *image =
        tiff_may_continue(error) ? tiff_image_load(builder->pages.items[number], error) : NULL;
    if (!image)
        return false;
    const uint64_t width = count_of(builder, dimension, "sizeX"),
                   height = count_of(builder, dimension, "sizeY");
    if (tiff_series_takes(image) && (!width || width == image->layout.width) &&
        (!height || height == image->layout.height))
        *page = tiff_steal(&image);
    return true;
}

struct extent {
    uint64_t levels, channels, slices;
    bool channels_first; /* in the order of the pages, the channel changes more slowly than the slice */
};

static struct extent measure(const struct builder *builder, const element *pixels)
{
    struct extent extent = {0};
    uint64_t second_channel = UINT64_MAX, second_slice = 0;
    TIFF_EACH_XML_CHILD (dimension, pixels) {
        if (!tiff_slide_xml_is(dimension, "dimension"))
            continue;
        const struct plane plane = plane_of(builder, dimension);
        extent.levels = tiff_max(extent.levels, tiff_add(plane.level, 1));
        extent.channels = tiff_max(extent.channels, tiff_add(plane.channel, 1));
        extent.slices = tiff_max(extent.slices, tiff_add(plane.slice, 1));
        if (plane.level == 0 && plane.channel + plane.slice == 1)
            *(plane.channel ? &second_channel : &second_slice) = plane.page;
    }
    extent.channels_first = second_slice < second_channel;
    return extent;
}

/* The first level starts `*series`. */
static bool add_level(struct builder *builder, const element *image, struct extent extent, uint64_t level,
                      struct tiff_series **series, struct tiff_error *error)
{
    bool begun = false;
    TIFF_EACH_XML_CHILD (dimension, tiff_slide_xml_child(image, "pixels")) {
        const struct plane plane = plane_of(builder, dimension);
        TIFF_AUTO_IMAGE *page = NULL;
        if (!tiff_slide_xml_is(dimension, "dimension") || plane.level != level)
            continue;
        if (!load_page(builder, dimension, &page, error))
            return false;
        if (!page || (!begun && *series && !tiff_series_fits(*series, page)))
            continue;
        if (!begun && !(*series ? tiff_series_begin_level(*series, page, error)
                                : (*series = tiff_series_begin(builder->list, page, role_of(builder, image),
                                                               error)) != NULL))
            return false;
        begun = true;
        const uint64_t number = extent.channels_first ? plane.channel * extent.slices + plane.slice
                                                      : plane.slice * extent.channels + plane.channel;
        if (!tiff_series_put(*series, level, number, page, 1, error))
            return false;
    }
    if (!begun)
        builder->lie = "names a level that no page has";
    return true;
}

static bool add_details(const struct builder *builder, const element *image, struct tiff_series *series,
                        struct tiff_error *error)
{
    const struct tiff_slide_xml *document = &builder->document;
    const element *view = tiff_slide_xml_child(image, "view");
    const element *settings =
        tiff_slide_xml_child(tiff_slide_xml_child(image, "scanSettings"), "channelSettings");
    const double width = tiff_stack_real(tiff_stack_span(tiff_slide_xml_attribute(document, view, "sizeX")));
    const double height = tiff_stack_real(tiff_stack_span(tiff_slide_xml_attribute(document, view, "sizeY")));
    tiff_slide_set_micrometres(series, width / 1000 / series->levels.items[0].width,
                               height / 1000 / series->levels.items[0].height);
    for (const element *channel = settings ? tiff_xml_first_child(settings) : NULL; channel;
         channel = tiff_xml_next(channel)) {
        const char *name = tiff_slide_xml_attribute(document, channel, "name");
        if (tiff_slide_xml_is(channel, "channel") &&
            count_of(builder, channel, "index") == series->channels.count &&
            !tiff_text_list_add(&series->channels, name, strlen(name), error))
            return false;
    }
    const char *name = tiff_slide_xml_attribute(document, image, "name");
    series->origin = image - document->xml.elements.items;
    return !name[0] || tiff_series_set_name(series, name, strlen(name), error);
}

static bool add_image(struct builder *builder, const element *image, struct tiff_error *error)
{
    const struct extent extent = measure(builder, tiff_slide_xml_child(image, "pixels"));
    struct tiff_series *series = NULL;
    if (extent.levels > MAX_LEVELS || tiff_mul(extent.channels, extent.slices) > TIFF_MAX_DIRS)
        builder->lie = "states sizes that no image can have";
    for (uint64_t level = 0; level < extent.levels && !builder->lie; level++)
        if (!add_level(builder, image, extent, level, &series, error))
            return false;
    if (!series)
        return true;
    tiff_series_add_axis(series, extent.channels_first ? 'C' : 'Z',
                         extent.channels_first ? extent.channels : extent.slices);
    tiff_series_add_axis(series, extent.channels_first ? 'Z' : 'C',
                         extent.channels_first ? extent.slices : extent.channels);
    return add_details(builder, image, series, error);
}

static bool add_label(struct builder *builder, const element *label, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *page = NULL;
    if (!load_page(builder, label, &page, error))
        return false;
    if (!page)
        return tiff_series_mismatch(builder->list, builder->pages.first->dir, error,
                                    "the leica metadata names a label that no page has");
    struct tiff_series *series = tiff_series_add(builder->list, page, TIFF_SERIES_LABEL, error);
    return series && add_details(builder, label, series, error);
}

/* The file has the macro image first, and series/0 is the main image. */
static bool build_series(struct tiff_series_list *list, struct tiff_error *error)
{
    static const enum tiff_series_role order[] = {TIFF_SERIES_IMAGE, TIFF_SERIES_MACRO, TIFF_SERIES_LABEL};
    TIFF_CLEANUP(free_builder) struct builder builder = {.list = list};
    if (!read_document(list->file, &builder, error))
        return false;
    if (!builder.pages.first || builder.document.problem.code)
        return !builder.pages.first ||
               tiff_stack_unparsed(list, builder.pages.first->dir, &builder.document.problem, error);
    const struct tiff_xml *xml = &builder.document.xml;
    for (size_t turn = 0; turn < TIFF_LENGTH(order); turn++)
        for (size_t i = 1; i < xml->elements.count && !builder.lie; i++) {
            const element *at = &xml->elements.items[i];
            if (role_of(&builder, at) == order[turn] &&
                !(order[turn] == TIFF_SERIES_LABEL ? add_label : add_image)(&builder, at, error))
                return false;
            if (list->series.count > builder.pages.count)
                builder.lie = "names more images than the file has pages";
        }
    if (!builder.lie)
        return true;
    tiff_series_clear(list);
    return tiff_series_mismatch(list, builder.pages.first->dir, error, "the leica metadata %s", builder.lie);
}

/* The pages after those that go get lower numbers. */
static bool describe_without(struct tiff_series_removal *removal, struct tiff_error *error)
{
    TIFF_CLEANUP(free_builder) struct builder builder = {0};
    const struct tiff_slide_xml *document = &builder.document;
    struct tiff_buffer *out = &removal->description;
    if (!read_document(removal->series->list->file, &builder, error))
        return false;
    if (document->problem.code) {
        removal->warning = "the slide's XML cannot be read, so the numbers of the pages in it are now wrong";
        return true;
    }
    const size_t heir = tiff_slide_first_kept(removal);
    TIFF_AUTO_IMAGE *first = tiff_image_load(builder.pages.items[heir], error);
    if (!first)
        return false;
    if (heir > 0 && !tiff_layout_is_tiled(first->ifd))
        removal->warning =
            "OpenSlide opens a Leica slide only if its first page is tiled; delete series/label too";
    size_t copied = 0;
    for (size_t i = 1; i < document->xml.elements.count; i++) {
        const element *at = &document->xml.elements.items[i];
        const struct tiff_xml_attribute *page = tiff_xml_find_attribute(&document->xml, at, NULL, "ifd");
        const uint64_t number = plane_of(&builder, at).page;
        if (at->whole.start < copied)
            continue;
        if (i == removal->series->origin) {
            tiff_slide_xml_cut(document, at->whole, &copied, out);
        } else if (page && number < builder.pages.count) {
            tiff_slide_xml_cut(document, page->value, &copied, out);
            tiff_buffer_add_decimal(out, tiff_series_page_after(removal, number));
        }
    }
    tiff_buffer_add(out, document->text.data + copied, document->text.size - copied);
    removal->rewritten = true;
    return tiff_buffer_check(out, error);
}

static bool counts_page(struct tiff_dir *page TIFF_UNUSED)
{
    return true;
}

const struct tiff_dialect tiff_dialect_leica = {
    .name = "Leica",
    .fixes_pages = true,
    .id = "leica",
    .marks_image = marks_image,
    .describes_stack = describes_stack,
    .build_series = build_series,
    .describe_without = describe_without,
    .counts_page = counts_page,
    .is_slide = true,
};
