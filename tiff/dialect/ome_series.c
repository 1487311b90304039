#include "tiff/dialect/ome_series.h"

#include <math.h>

#include "tiff/base/hash.h"
#include "tiff/base/interrupt.h"
#include "tiff/dialect/stack.h"
#include "tiff/meta/xml.h"

typedef struct tiff_xml_element element;

struct document {
    struct tiff_stack_pages pages;
    struct tiff_buffer text;
    struct tiff_xml xml;
    const char *own_id; /* by which TiffData elements mean this file; NULL if none does */
};

struct builder {
    struct tiff_series_list *list;
    const struct document *document;
    struct tiff_map modulos; /* from the hash of an annotation's ID to it */
    struct tiff_map named;   /* the names in `other_files`, by their hash */
    tiff_text_list other_files;
    uint64_t pages_left; /* images may share pages, but the work must follow the size of the file */
};

static void free_document(struct document *document)
{
    tiff_stack_pages_free(&document->pages);
    tiff_buffer_free(&document->text);
    tiff_xml_free(&document->xml);
}

static bool is(const element *candidate, const char *name)
{
    return tiff_xml_name_is(candidate->name, NULL, name);
}

static const element *child_of(const element *parent, const char *name)
{
    return parent ? tiff_xml_find_child(parent, NULL, name) : NULL;
}

static const char *text_of(const struct document *document, const element *owner, const char *name,
                           const char *fallback)
{
    const struct tiff_xml_attribute *found =
        owner ? tiff_xml_find_attribute(&document->xml, owner, NULL, name) : NULL;
    return found ? tiff_xml_value(&document->xml, found) : fallback;
}

/* What is not a number counts as too large. */
static uint64_t count_of(const struct document *document, const element *owner, const char *name,
                         uint64_t fallback)
{
    const char *text = text_of(document, owner, name, NULL);
    if (!text)
        return fallback;
    uint64_t count = tiff_stack_count(tiff_stack_span(text));
    return count || (text[0] && !text[strspn(text, "0")]) ? count : UINT64_MAX;
}

static double real_of(const struct document *document, const element *owner, const char *name)
{
    return tiff_stack_real(tiff_stack_span(text_of(document, owner, name, "")));
}

/* Which file. */

static const char *id_of(const struct document *document, const element *uuid)
{
    const char *text = tiff_xml_text(&document->xml, uuid);
    return text[0] ? text : text_of(document, uuid, "FileName", "");
}

/* The root's UUID survives a renaming. Some writers state none; a file that names only one then means itself.
 */
static const char *find_own_id(const struct document *document, const char *file_name)
{
    const char *root = text_of(document, tiff_xml_root(&document->xml), "UUID", NULL);
    const char *by_name = NULL, *only = NULL;
    bool several = false;
    for (size_t i = 1; i < document->xml.elements.count; i++) {
        const element *uuid = &document->xml.elements.items[i];
        if (!is(uuid, "UUID") || !is(tiff_xml_parent(uuid), "TiffData"))
            continue;
        const char *id = id_of(document, uuid);
        if (root && strcmp(id, root) == 0)
            return id;
        if (file_name[0] && strcasecmp(text_of(document, uuid, "FileName", ""), file_name) == 0)
            by_name = id;
        several |= only && strcmp(only, id) != 0;
        only = id;
    }
    return by_name || root || several ? by_name : only;
}

static bool is_here(const struct document *document, const element *data)
{
    const element *uuid = child_of(data, "UUID");
    const char *id = uuid ? id_of(document, uuid) : "";
    return !id[0] || (document->own_id && strcmp(id, document->own_id) == 0);
}

/* Fails as tiff_xml_parse() does. */
static bool read_document(struct tiff_file *file, struct document *document, struct tiff_error *error)
{
    if (!tiff_stack_read_description(document->pages.first->ifd, &document->text, error) ||
        !tiff_xml_parse(tiff_span_of(&document->text), &document->xml, error))
        return false;
    document->own_id = find_own_id(document, file->name);
    return true;
}

static bool is_same_text(const void *a, const void *b)
{
    return strcmp(a, b) == 0;
}

/* Only a plain name is listed: whoever joins the set must not be led out of its folder. */
static bool note_other_file(struct builder *builder, const char *name, struct tiff_error *error)
{
    uint64_t hash = tiff_hash_text(0, name);
    if (tiff_map_find(&builder->named, hash, is_same_text, name))
        return true;
    if (!tiff_map_add(&builder->named, hash, (void *)name, error))
        return false;
    if (name[0] && !strpbrk(name, "/\\") && strcmp(name, "..") != 0)
        return tiff_text_list_add(&builder->other_files, name, strlen(name), error);
    return tiff_series_mismatch(builder->list, builder->document->pages.first->dir, error,
                                "the OME-XML refers to a file that has no name, or is in another folder");
}

/* Axes. */

static bool index_modulos(struct builder *builder, const element *root, struct tiff_error *error)
{
    const element *annotations = child_of(root, "StructuredAnnotations");
    if (!annotations)
        return true;
    TIFF_EACH_XML_CHILD (annotation, annotations) {
        uint64_t hash = tiff_hash_text(0, text_of(builder->document, annotation, "ID", ""));
        const element *modulo = child_of(child_of(annotation, "Value"), "Modulo");
        if (modulo && !tiff_map_get(&builder->modulos, hash) &&
            !tiff_map_add(&builder->modulos, hash, (void *)modulo, error))
            return false;
    }
    return true;
}

static const element *find_modulo(const struct builder *builder, const element *image)
{
    const element *modulo = NULL;
    TIFF_EACH_XML_CHILD (child, image)
        if (!modulo && is(child, "AnnotationRef"))
            modulo = tiff_map_get(&builder->modulos,
                                  tiff_hash_text(0, text_of(builder->document, child, "ID", "")));
    return modulo;
}

/* A Modulo annotation folds a further axis into Z, C or T. Its length is 0 where there is none. */
static struct tiff_axis folded_axis(const struct document *document, const element *modulo, char into)
{
    static const char *const types[] = {"angle", "phase", "tile", "lifetime", "lambda"};
    char name[] = "ModuloAlong?";
    name[strlen(name) - 1] = into;
    const element *along = child_of(modulo, name);
    struct tiff_axis axis = {'Q', 0};
    if (!along)
        return axis;
    for (size_t i = 0; i < TIFF_LENGTH(types); i++)
        if (strcmp(text_of(document, along, "Type", ""), types[i]) == 0)
            axis.letter = "APRHE"[i];
    double step = text_of(document, along, "Step", NULL) ? real_of(document, along, "Step") : 1;
    double steps =
        step ? round((real_of(document, along, "End") - real_of(document, along, "Start")) / step) : -1;
    if (text_of(document, along, "Start", NULL))
        axis.length = steps >= 0 && steps < UINT32_MAX ? (uint64_t)steps + 1 : 0;
    else
        TIFF_EACH_XML_CHILD (label, along)
            axis.length += is(label, "Label");
    return axis;
}

/* Z, C and T in the order of the pages. False if DimensionOrder is not valid. */
static bool read_axes(const struct document *document, const element *pixels, unsigned samples,
                      struct tiff_axis axes[3])
{
    const char *order = text_of(document, pixels, "DimensionOrder", "");
    if (strlen(order) != 5 || strncmp(order, "XY", 2) != 0 || !strchr(order, 'Z') || !strchr(order, 'C') ||
        !strchr(order, 'T'))
        return false;
    for (int i = 0; i < 3; i++) {
        char size[] = {'S', 'i', 'z', 'e', order[4 - i], 0};
        axes[i] = (struct tiff_axis){order[4 - i], count_of(document, pixels, size, 1)};
        /* SizeC counts each sample of a page. */
        if (axes[i].letter == 'C' && axes[i].length % samples == 0)
            axes[i].length /= samples;
    }
    return true;
}

static void add_axes(const struct builder *builder, const element *image, const struct tiff_axis axes[3],
                     struct tiff_series *series)
{
    const element *modulo = find_modulo(builder, image);
    for (int i = 0; i < 3; i++) {
        struct tiff_axis folded = folded_axis(builder->document, modulo, axes[i].letter);
        if (folded.length == 0 || axes[i].length % folded.length != 0)
            folded.length = 1;
        tiff_series_add_axis(series, axes[i].letter, axes[i].length / folded.length);
        tiff_series_add_axis(series, folded.letter, folded.length);
    }
}

/* Planes. */

/* The pages of this file that a TiffData element assigns, as `count` from `first`. */
static struct tiff_extent pages_of(const struct document *document, const element *data)
{
    uint64_t first = count_of(document, data, "IFD", 0);
    uint64_t count =
        count_of(document, data, "NumPlanes", text_of(document, data, "IFD", NULL) ? 1 : UINT64_MAX);
    count = tiff_clip(first, count_of(document, data, "PlaneCount", count), document->pages.count);
    return (struct tiff_extent){first, is(data, "TiffData") && is_here(document, data) ? count : 0};
}

/* UINT64_MAX if it is outside the axes. */
static uint64_t first_plane_of(const struct document *document, const element *data,
                               const struct tiff_axis axes[3])
{
    uint64_t plane = 0;
    for (int i = 0; i < 3; i++) {
        char name[] = {'F', 'i', 'r', 's', 't', axes[i].letter, 0};
        uint64_t index = count_of(document, data, name, 0);
        if (index >= axes[i].length)
            return UINT64_MAX;
        plane = tiff_add(tiff_mul(plane, axes[i].length), index);
    }
    return plane;
}

static bool put_planes(struct builder *builder, const element *pixels, const struct tiff_axis axes[3],
                       struct tiff_series *series, struct tiff_error *error)
{
    const struct document *document = builder->document;
    TIFF_EACH_XML_CHILD (data, pixels) {
        if (!is(data, "TiffData"))
            continue;
        series->continues_elsewhere |= !is_here(document, data);
        struct tiff_extent pages = pages_of(document, data);
        uint64_t first = first_plane_of(document, data, axes);
        uint64_t count = tiff_min(tiff_clip(first, pages.length, series->plane_count), builder->pages_left);
        builder->pages_left -= count;
        if (count && !tiff_stack_put_pages(series, first, document->pages.items + pages.offset, count, error))
            return false;
    }
    return true;
}

/* Images. */

/* As Bio-Formats and tifffile's examples name the photographs of a slide. */
static enum tiff_series_role role_of(const char *name)
{
    for (int role = TIFF_SERIES_LABEL; role <= TIFF_SERIES_THUMBNAIL; role++) {
        const char *word = tiff_series_role_name(role);
        size_t size = strlen(word);
        if (strncasecmp(name, word, size) == 0 && (!name[size] || strcasecmp(name + size, " image") == 0))
            return role;
    }
    return TIFF_SERIES_IMAGE;
}

static bool describe(const struct document *document, const element *image, const element *pixels,
                     struct tiff_series *series, struct tiff_error *error)
{
    for (const char *axis = "XYZ"; *axis; axis++) {
        char size[] = "PhysicalSize?", unit[] = "PhysicalSize?Unit";
        size[sizeof size - 2] = unit[sizeof size - 2] = *axis;
        tiff_stack_set_length(series, *axis, real_of(document, pixels, size),
                              tiff_stack_span(text_of(document, pixels, unit, "um")));
    }
    tiff_stack_set_time_step(series, real_of(document, pixels, "TimeIncrement"),
                             tiff_stack_span(text_of(document, pixels, "TimeIncrementUnit", "s")));
    bool named = false;
    TIFF_EACH_XML_CHILD (channel, pixels) {
        const char *name = text_of(document, channel, "Name", "");
        named |= is(channel, "Channel") && name[0];
        if (is(channel, "Channel") && !tiff_text_list_add(&series->channels, name, strlen(name), error))
            return false;
    }
    if (!named)
        tiff_text_list_free(&series->channels);
    const char *name = text_of(document, image, "Name", "");
    if (series->list->series.count > 1 && series->plane_count == series->planes_per_page)
        series->role = role_of(name);
    return tiff_series_set_name(series, name, strlen(name), error);
}

/* Sets `*page` to the image's first page in this file, and lists the other files that it names. */
static bool survey(struct builder *builder, const element *pixels, struct tiff_dir **page,
                   struct tiff_error *error)
{
    const struct document *document = builder->document;
    bool promised = false;
    TIFF_EACH_XML_CHILD (data, pixels) {
        if (!is(data, "TiffData"))
            continue;
        struct tiff_extent pages = pages_of(document, data);
        if (!*page && pages.length)
            *page = document->pages.items[pages.offset];
        promised |= is_here(document, data);
        if (!is_here(document, data) &&
            !note_other_file(builder, text_of(document, child_of(data, "UUID"), "FileName", ""), error))
            return false;
    }
    return *page || !promised ||
           tiff_series_mismatch(builder->list, document->pages.first->dir, error,
                                "the OME-XML describes an image whose pages are not in the file");
}

static bool add_image(struct builder *builder, const element *image, struct tiff_error *error)
{
    const struct document *document = builder->document;
    const element *pixels = child_of(image, "Pixels");
    struct tiff_dir *dir = NULL;
    if (pixels && !survey(builder, pixels, &dir, error))
        return false;
    TIFF_AUTO_IMAGE *page = dir ? tiff_image_load(dir, error) : NULL;
    if (!page || !tiff_series_takes(page))
        return page || !dir;
    struct tiff_axis axes[3];
    if (!read_axes(document, pixels, page->layout.samples, axes))
        return tiff_series_mismatch(builder->list, dir, error, "the OME-XML has no valid DimensionOrder");
    if (count_of(document, pixels, "SizeX", 0) != page->layout.width ||
        count_of(document, pixels, "SizeY", 0) != page->layout.height)
        return tiff_series_mismatch(builder->list, dir, error,
                                    "SizeX and SizeY in the OME-XML are not those of the page, %u and %u",
                                    page->layout.width, page->layout.height);
    struct tiff_series *series = tiff_series_begin(builder->list, page, TIFF_SERIES_IMAGE, error);
    if (!series)
        return false;
    series->origin = image - document->xml.elements.items;
    add_axes(builder, image, axes, series);
    return put_planes(builder, pixels, axes, series, error) && tiff_series_add_sub_levels(series, error) &&
           describe(document, image, pixels, series, error);
}

static void free_builder(struct builder *builder)
{
    tiff_map_free(&builder->modulos);
    tiff_map_free(&builder->named);
    tiff_text_list_free(&builder->other_files);
}

/* The first series lists the other files. Where the description is in one of them, the pages are plain. */
static bool list_other_files(struct builder *builder, struct tiff_error *error)
{
    struct tiff_series_list *list = builder->list;
    if (builder->other_files.count == 0)
        return true;
    if (list->series.count == 0 && !tiff_series_add_plain(list, error))
        return false;
    if (list->series.count > 0) {
        list->series.items[0]->missing_files = builder->other_files;
        builder->other_files = (tiff_text_list){0};
    }
    return true;
}

bool tiff_ome_build_series(struct tiff_series_list *list, struct tiff_error *error)
{
    TIFF_CLEANUP(free_document) struct document document = {0};
    struct tiff_error cause;
    if (!tiff_stack_pages_read(list->file, &document.pages, error))
        return false;
    if (!document.pages.first)
        return true;
    if (!read_document(list->file, &document, &cause))
        return (cause.code == EINVAL && !strstr(tiff_buffer_text(&document.text), "<OME")) ||
               tiff_stack_unparsed(list, document.pages.first->dir, &cause, error);
    TIFF_CLEANUP(free_builder)
    struct builder builder = {list, &document,
                              .pages_left = 4 * document.pages.count + document.xml.elements.count};
    const element *root = tiff_xml_root(&document.xml), *stub = child_of(root, "BinaryOnly");
    if (!index_modulos(&builder, root, error) ||
        (stub && !note_other_file(&builder, text_of(&document, stub, "MetadataFile", ""), error)))
        return false;
    TIFF_EACH_XML_CHILD (image, root)
        if (is(image, "Image") && !(tiff_may_continue(error) && add_image(&builder, image, error)))
            return false;
    return list_other_files(&builder, error);
}

/* Removing a series. */

static void copy_up_to(const struct document *document, size_t *copied, size_t end, struct tiff_buffer *out)
{
    tiff_buffer_add(out, document->text.data + *copied, end - *copied);
    *copied = end;
}

bool tiff_ome_describe_without(struct tiff_series_removal *removal, struct tiff_error *error)
{
    TIFF_CLEANUP(free_document) struct document document = {0};
    struct tiff_file *file = removal->series->list->file;
    struct tiff_error cause;
    if (!tiff_stack_pages_read(file, &document.pages, error))
        return false;
    if (!read_document(file, &document, &cause))
        return (cause.code != ENOMEM && cause.code != EINTR) || tiff_fail_as(error, &cause);
    const element *all = document.xml.elements.items;
    const element *gone = removal->series->origin ? all + removal->series->origin : NULL;
    const char *gone_id = text_of(&document, gone, "ID", NULL);
    size_t copied = 0, images = 0;
    bool is_set = child_of(all, "BinaryOnly") != NULL;
    for (const element *at = all; at < all + document.xml.elements.count; at++) {
        is_set |= is(at, "TiffData") && !is_here(&document, at);
        if (at->whole.start < copied)
            continue;
        images += at != gone && is(at, "Image");
        const struct tiff_xml_attribute *page = tiff_xml_find_attribute(&document.xml, at, NULL, "IFD");
        if (at == gone ||
            (gone_id && is(at, "ImageRef") && !strcmp(text_of(&document, at, "ID", ""), gone_id))) {
            copy_up_to(&document, &copied, at->whole.start, &removal->description);
            copied = at->whole.end;
        } else if (page && is(at, "TiffData") && is_here(&document, at)) {
            copy_up_to(&document, &copied, page->value.start, &removal->description);
            tiff_buffer_add_decimal(&removal->description,
                                    tiff_series_page_after(removal, count_of(&document, at, "IFD", 0)));
            copied = page->value.end;
        }
    }
    copy_up_to(&document, &copied, document.text.size, &removal->description);
    removal->rewritten = images > 0 || gone;
    if (images == 0)
        removal->description.size = 0;
    if (is_set)
        removal->warning =
            "the other files of this OME set still describe the deleted pages, and their readers "
            "may show later pages in the wrong place";
    return tiff_buffer_check(&removal->description, error);
}
