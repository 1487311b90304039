#include "tiff/dialect/ome_series.h"

#include <math.h>

#include "tiff/base/hash.h"
#include "tiff/base/interrupt.h"
#include "tiff/dialect/ome_set.h"

struct builder {
    struct tiff_series_list *list;
    const struct ome_document *document;
    struct tiff_map modulos; /* from the hash of an annotation's ID to it */
    struct ome_set set;
    uint64_t pages_left; /* images may share pages, but the work must follow the size of the file */
};

static double real_of(const struct ome_document *document, const element *owner, const char *name)
{
    return tiff_stack_real(tiff_stack_span(ome_text_of(document, owner, name, "")));
}

/* Axes. */

static bool index_modulos(struct builder *builder, const element *root, struct tiff_error *error)
{
    const element *annotations = ome_child_of(root, "StructuredAnnotations");
    if (!annotations)
        return true;
    TIFF_EACH_XML_CHILD (annotation, annotations) {
        uint64_t hash = tiff_hash_text(0, ome_text_of(builder->document, annotation, "ID", ""));
        const element *modulo = ome_child_of(ome_child_of(annotation, "Value"), "Modulo");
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
        if (!modulo && ome_is(child, "AnnotationRef"))
            modulo = tiff_map_get(&builder->modulos,
                                  tiff_hash_text(0, ome_text_of(builder->document, child, "ID", "")));
    return modulo;
}

/* A Modulo annotation folds a further axis into Z, C or T. Its length is 0 where there is none. */
static struct tiff_axis folded_axis(const struct ome_document *document, const element *modulo, char into)
{
    static const char *const types[] = {"angle", "phase", "tile", "lifetime", "lambda"};
    char name[] = "ModuloAlong?";
    name[strlen(name) - 1] = into;
    const element *along = ome_child_of(modulo, name);
    struct tiff_axis axis = {'Q', 0};
    if (!along)
        return axis;
    for (size_t i = 0; i < TIFF_LENGTH(types); i++)
        if (strcmp(ome_text_of(document, along, "Type", ""), types[i]) == 0)
            axis.letter = "APRHE"[i];
    double step = ome_text_of(document, along, "Step", NULL) ? real_of(document, along, "Step") : 1;
    double steps =
        step ? round((real_of(document, along, "End") - real_of(document, along, "Start")) / step) : -1;
    if (ome_text_of(document, along, "Start", NULL))
        axis.length = steps >= 0 && steps < UINT32_MAX ? (uint64_t)steps + 1 : 0;
    else
        TIFF_EACH_XML_CHILD (label, along)
            axis.length += ome_is(label, "Label");
    return axis;
}

/* Z, C and T in the order of the pages. False if DimensionOrder is not valid. */
static bool read_axes(const struct ome_document *document, const element *pixels, unsigned samples,
                      struct tiff_axis axes[3])
{
    const char *order = ome_text_of(document, pixels, "DimensionOrder", "");
    if (strlen(order) != 5 || strncmp(order, "XY", 2) != 0 || !strchr(order, 'Z') || !strchr(order, 'C') ||
        !strchr(order, 'T'))
        return false;
    for (int i = 0; i < 3; i++) {
        char size[] = {'S', 'i', 'z', 'e', order[4 - i], 0};
        axes[i] = (struct tiff_axis){order[4 - i], ome_count_of(document, pixels, size, 1)};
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

/* Those of its file's pages that a TiffData element assigns, as `count` from `first`. */
static struct tiff_extent pages_of(const struct ome_document *document, const element *data,
                                   const struct tiff_stack_pages *all)
{
    uint64_t first = ome_count_of(document, data, "IFD", 0);
    uint64_t count =
        ome_count_of(document, data, "NumPlanes", ome_text_of(document, data, "IFD", NULL) ? 1 : UINT64_MAX);
    count = tiff_clip(first, ome_count_of(document, data, "PlaneCount", count), all->count);
    return (struct tiff_extent){first, count};
}

/* UINT64_MAX if it is outside the axes. */
static uint64_t first_plane_of(const struct ome_document *document, const element *data,
                               const struct tiff_axis axes[3])
{
    uint64_t plane = 0;
    for (int i = 0; i < 3; i++) {
        char name[] = {'F', 'i', 'r', 's', 't', axes[i].letter, 0};
        uint64_t index = ome_count_of(document, data, name, 0);
        if (index >= axes[i].length)
            return UINT64_MAX;
        plane = tiff_add(tiff_mul(plane, axes[i].length), index);
    }
    return plane;
}

static const struct tiff_stack_pages *file_of(struct builder *builder, const element *data,
                                              struct tiff_error *error)
{
    if (ome_is_here(builder->document, data))
        return &builder->document->pages;
    struct ome_member *member = ome_set_member(&builder->set, data);
    size_t known = member->pages.count;
    if (!ome_set_open(&builder->set, member, error))
        return NULL;
    builder->pages_left += 4 * (member->pages.count - known);
    return &member->pages;
}

static bool put_planes(struct builder *builder, const element *pixels, const struct tiff_axis axes[3],
                       struct tiff_series *series, struct tiff_error *error)
{
    const struct ome_document *document = builder->document;
    TIFF_EACH_XML_CHILD (data, pixels) {
        if (!ome_is(data, "TiffData"))
            continue;
        series->continues_elsewhere |= !ome_is_here(document, data);
        const struct tiff_stack_pages *all = file_of(builder, data, error);
        if (!all)
            return false;
        struct tiff_extent pages = pages_of(document, data, all);
        uint64_t first = first_plane_of(document, data, axes);
        uint64_t count = tiff_min(tiff_clip(first, pages.length, series->plane_count), builder->pages_left);
        builder->pages_left -= count;
        if (count && !tiff_stack_put_pages(series, first, all->items + pages.offset, count, error))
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

static bool describe(const struct ome_document *document, const element *image, const element *pixels,
                     struct tiff_series *series, struct tiff_error *error)
{
    for (const char *axis = "XYZ"; *axis; axis++) {
        char size[] = "PhysicalSize?", unit[] = "PhysicalSize?Unit";
        size[sizeof size - 2] = unit[sizeof size - 2] = *axis;
        tiff_stack_set_length(series, *axis, real_of(document, pixels, size),
                              tiff_stack_span(ome_text_of(document, pixels, unit, "um")));
    }
    tiff_stack_set_time_step(series, real_of(document, pixels, "TimeIncrement"),
                             tiff_stack_span(ome_text_of(document, pixels, "TimeIncrementUnit", "s")));
    bool named = false;
    TIFF_EACH_XML_CHILD (channel, pixels) {
        const char *name = ome_text_of(document, channel, "Name", "");
        named |= ome_is(channel, "Channel") && name[0];
        if (ome_is(channel, "Channel") && !tiff_text_list_add(&series->channels, name, strlen(name), error))
            return false;
    }
    if (!named)
        tiff_text_list_free(&series->channels);
    const char *name = ome_text_of(document, image, "Name", "");
    if (series->list->series.count > 1 && series->plane_count == series->planes_per_page)
        series->role = role_of(name);
    return tiff_series_set_name(series, name, strlen(name), error);
}

/* Sets `*page` to the image's first page in this file. */
static bool survey(struct builder *builder, const element *pixels, struct tiff_dir **page,
                   struct tiff_error *error)
{
    const struct ome_document *document = builder->document;
    bool promised = false;
    TIFF_EACH_XML_CHILD (data, pixels) {
        if (!ome_is(data, "TiffData") || !ome_is_here(document, data))
            continue;
        struct tiff_extent pages = pages_of(document, data, &document->pages);
        if (!*page && pages.length)
            *page = document->pages.items[pages.offset];
        promised = true;
    }
    return *page || !promised ||
           tiff_series_mismatch(builder->list, document->pages.first->dir, error,
                                "the OME-XML describes an image whose pages are not in the file");
}

static bool add_image(struct builder *builder, const element *image, struct tiff_error *error)
{
    const struct ome_document *document = builder->document;
    const element *pixels = ome_child_of(image, "Pixels");
    struct tiff_dir *dir = NULL;
    if (pixels && !survey(builder, pixels, &dir, error))
        return false;
    TIFF_AUTO_IMAGE *page = dir ? tiff_image_load(dir, error) : NULL;
    if (!page || !tiff_series_takes(page))
        return page || !dir;
    struct tiff_axis axes[3];
    if (!read_axes(document, pixels, page->layout.samples, axes))
        return tiff_series_mismatch(builder->list, dir, error, "the OME-XML has no valid DimensionOrder");
    if (ome_count_of(document, pixels, "SizeX", 0) != page->layout.width ||
        ome_count_of(document, pixels, "SizeY", 0) != page->layout.height)
        return tiff_series_mismatch(builder->list, dir, error,
                                    "SizeX and SizeY in the OME-XML are not those of the page, %u and %u",
                                    page->layout.width, page->layout.height);
    struct tiff_series *series = tiff_series_begin(builder->list, page, TIFF_SERIES_IMAGE, error);
    if (!series)
        return false;
    series->origin = document->holder ? 0 : image - document->xml.elements.items;
    add_axes(builder, image, axes, series);
    return put_planes(builder, pixels, axes, series, error) && tiff_series_add_sub_levels(series, error) &&
           describe(document, image, pixels, series, error);
}

static void free_builder(struct builder *builder)
{
    tiff_map_free(&builder->modulos);
    ome_set_free(&builder->set);
}

/* The first series lists the missing files. Where the description is in one of them, the pages are plain. */
static bool note_missing(struct builder *builder, const char *name, struct tiff_error *error)
{
    struct tiff_series_list *list = builder->list;
    if (!ome_is_plain_name(name))
        return tiff_series_mismatch(list, builder->document->pages.first->dir, error,
                                    "the OME-XML refers to a file that has no name, or is in another folder");
    if (list->series.count == 0 && !tiff_series_add_plain(list, error))
        return false;
    return list->series.count == 0 ||
           tiff_text_list_add(&list->series.items[0]->missing_files, name, strlen(name), error);
}

static bool list_missing_files(struct builder *builder, const element *stub, struct tiff_error *error)
{
    if (stub && !note_missing(builder, ome_text_of(builder->document, stub, "MetadataFile", ""), error))
        return false;
    for (size_t i = 0; i < builder->set.members.count; i++) {
        struct ome_member *member = builder->set.members.items[i];
        if (!ome_set_open(&builder->set, member, error) ||
            (!member->pages.count && !note_missing(builder, member->name, error)))
            return false;
    }
    return true;
}

bool tiff_ome_build_series(struct tiff_series_list *list, struct tiff_error *error)
{
    TIFF_CLEANUP(ome_free_document) struct ome_document document = {0};
    struct tiff_error cause;
    if (!tiff_stack_pages_read(list->file, &document.pages, error))
        return false;
    if (!document.pages.first)
        return true;
    if (!ome_read_document(list->file, &document, &cause))
        return (cause.code == EINVAL && !strstr(tiff_buffer_text(&document.text), "<OME")) ||
               tiff_stack_unparsed(list, document.pages.first->dir, &cause, error);
    if (!ome_follow_stub(list->file, &document, error))
        return false;
    TIFF_CLEANUP(free_builder)
    struct builder builder = {list, &document, .set = {.file = list->file, .document = &document},
                              .pages_left = 4 * document.pages.count + document.xml.elements.count};
    const element *root = tiff_xml_root(&document.xml), *stub = ome_child_of(root, "BinaryOnly");
    if (!index_modulos(&builder, root, error) || !ome_set_list(&builder.set, error))
        return false;
    TIFF_EACH_XML_CHILD (image, root)
        if (ome_is(image, "Image") && !(tiff_may_continue(error) && add_image(&builder, image, error)))
            return false;
    return list_missing_files(&builder, stub, error);
}

/* Removing a series. */

static void copy_up_to(const struct ome_document *document, size_t *copied, size_t end,
                       struct tiff_buffer *out)
{
    tiff_buffer_add(out, document->text.data + *copied, end - *copied);
    *copied = end;
}

bool tiff_ome_describe_without(struct tiff_series_removal *removal, struct tiff_error *error)
{
    TIFF_CLEANUP(ome_free_document) struct ome_document document = {0};
    struct tiff_file *file = removal->series->list->file;
    struct tiff_error cause;
    if (!tiff_stack_pages_read(file, &document.pages, error))
        return false;
    if (!ome_read_document(file, &document, &cause))
        return (cause.code != ENOMEM && cause.code != EINTR) || tiff_fail_as(error, &cause);
    const element *all = document.xml.elements.items;
    const element *gone = removal->series->origin ? all + removal->series->origin : NULL;
    const char *gone_id = ome_text_of(&document, gone, "ID", NULL);
    size_t copied = 0, images = 0;
    bool is_set = ome_child_of(all, "BinaryOnly") != NULL;
    for (const element *at = all; at < all + document.xml.elements.count; at++) {
        is_set |= ome_is(at, "TiffData") && !ome_is_here(&document, at);
        if (at->whole.start < copied)
            continue;
        images += at != gone && ome_is(at, "Image");
        const struct tiff_xml_attribute *page = tiff_xml_find_attribute(&document.xml, at, NULL, "IFD");
        if (at == gone ||
            (gone_id && ome_is(at, "ImageRef") && !strcmp(ome_text_of(&document, at, "ID", ""), gone_id))) {
            copy_up_to(&document, &copied, at->whole.start, &removal->description);
            copied = at->whole.end;
        } else if (page && ome_is(at, "TiffData") && ome_is_here(&document, at)) {
            copy_up_to(&document, &copied, page->value.start, &removal->description);
            tiff_buffer_add_decimal(&removal->description,
                                    tiff_series_page_after(removal, ome_count_of(&document, at, "IFD", 0)));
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
