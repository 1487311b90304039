#include "tiff/dialect/slide.h"

#include <math.h>

#include "tiff/base/interrupt.h"
#include "tiff/base/sorted.h"
#include "tiff/dialect/dialect.h"

struct plane {
    struct tiff_dir *dir;
    uint32_t width, height;
    double depth;
    uint64_t number; /* along the axis; only in the first level */
};

struct planes {
    struct plane *items;
    size_t count, capacity;
};

static void free_planes(struct planes *planes)
{
    free(planes->items);
}

/* Leaves `*image` NULL for a page that is in no series of the slide. */
static bool load_page(struct tiff_dir *dir, tiff_slide_classifier *classify, struct tiff_image **image,
                      struct tiff_slide_page *page, struct tiff_error *error)
{
    char description[TIFF_DESCRIPTION_SIZE];
    if (dir->removed)
        return true;
    TIFF_AUTO_IMAGE *loaded = tiff_may_continue(error) ? tiff_image_load(dir, error) : NULL;
    if (!loaded || !tiff_series_takes(loaded))
        return loaded != NULL;
    *page = (struct tiff_slide_page){.role = TIFF_SERIES_IMAGE};
    tiff_description_of(loaded->ifd, description);
    classify(loaded, description, page);
    if (!page->unknown)
        *image = tiff_steal(&loaded);
    return true;
}

enum tiff_series_role tiff_slide_role_of(struct tiff_dir *dir, tiff_slide_classifier *classify)
{
    TIFF_AUTO_IMAGE *image = NULL;
    struct tiff_slide_page page;
    struct tiff_error ignored;
    return load_page(dir, classify, &image, &page, &ignored) && image ? page.role : TIFF_SERIES_IMAGE;
}

static int compare_sizes(const struct plane *a, const struct plane *b)
{
    return a->width != b->width ? tiff_compare(b->width, a->width) : tiff_compare(b->height, a->height);
}

static int compare_by_page(const void *first, const void *second)
{
    const struct plane *a = first, *b = second;
    return compare_sizes(a, b) ? compare_sizes(a, b) : tiff_compare(a->dir->number, b->dir->number);
}

static int compare_by_depth(const void *first, const void *second)
{
    const struct plane *a = first, *b = second;
    if (compare_sizes(a, b) || a->depth == b->depth)
        return compare_by_page(a, b);
    return a->depth < b->depth ? -1 : 1;
}

static size_t count_level(const struct planes *planes, size_t first)
{
    size_t end = first;
    while (end < planes->count && compare_sizes(&planes->items[first], &planes->items[end]) == 0)
        end++;
    return end - first;
}

/* Both are ordered by depth. A level that does not have just the planes of the first is left out. */
static bool add_level(struct tiff_series *series, const struct plane *full, const struct plane *level,
                      size_t count, struct tiff_error *error)
{
    for (size_t i = 0; i < count; i++)
        if (count != series->plane_count || (count > 1 && level[i].depth != full[i].depth))
            return true;
    for (size_t i = 0; i < count; i++) {
        TIFF_AUTO_IMAGE *page = tiff_may_continue(error) ? tiff_image_load(level[i].dir, error) : NULL;
        if (page && i == 0 && level != full && !tiff_series_fits(series, page))
            return true;
        if (!page || (i == 0 && level != full && !tiff_series_begin_level(series, page, error)) ||
            !tiff_series_put(series, series->levels.count - 1, full[i].number, page, 1, error))
            return false;
    }
    return true;
}

/* In the units of `depth`; 0 unless the planes are evenly spaced. They are in the order of their pages. */
static double spacing_of(const struct plane *planes, size_t count)
{
    const double step = count > 1 ? planes[1].depth - planes[0].depth : 0;
    for (size_t i = 2; i < count; i++)
        if (fabs(planes[i].depth - planes[i - 1].depth - step) > fabs(step) / 100)
            return 0;
    return fabs(step);
}

static bool add_pyramid(struct tiff_series_list *list, struct planes *planes, char axis,
                        struct tiff_series **pyramid, struct tiff_error *error)
{
    tiff_sort(planes->items, planes->count, sizeof *planes->items, compare_by_page);
    const size_t depth = count_level(planes, 0);
    TIFF_AUTO_IMAGE *first = tiff_image_load(planes->items[0].dir, error);
    struct tiff_series *series = *pyramid =
        first ? tiff_series_begin(list, first, TIFF_SERIES_IMAGE, error) : NULL;
    if (!series)
        return false;
    tiff_series_add_axis(series, axis, depth);
    tiff_series_use_resolution(series, first);
    series->pixel_size.z = series->pixel_size.unit ? spacing_of(planes->items, depth) : 0;
    for (size_t i = 0; i < depth; i++)
        planes->items[i].number = i;
    tiff_sort(planes->items, planes->count, sizeof *planes->items, compare_by_depth);
    for (size_t i = 0, count; i < planes->count; i += count) {
        count = count_level(planes, i);
        if (!add_level(series, planes->items, planes->items + i, count, error))
            return false;
    }
    return true;
}

bool tiff_slide_build(struct tiff_series_list *list, tiff_slide_classifier *classify, char axis,
                      struct tiff_series **pyramid, struct tiff_error *error)
{
    TIFF_CLEANUP(free_planes) struct planes planes = {0};
    const tiff_dir_list *pages = tiff_tree_pages(list->file, error);
    *pyramid = NULL;
    for (size_t i = 0; pages && i < pages->count; i++) {
        TIFF_AUTO_IMAGE *image = NULL;
        struct tiff_slide_page page;
        if (!load_page(pages->items[i], classify, &image, &page, error))
            return false;
        if (!image || page.role != TIFF_SERIES_IMAGE)
            continue;
        const struct plane plane = {image->dir, image->layout.width, image->layout.height,
                                    isfinite(page.depth) ? page.depth : 0, 0};
        if (!tiff_vector_add(&planes, plane, error))
            return false;
    }
    return pages && (planes.count == 0 || add_pyramid(list, &planes, axis, pyramid, error)) &&
           tiff_slide_add_others(list, classify, error);
}

bool tiff_slide_add_others(struct tiff_series_list *list, tiff_slide_classifier *classify,
                           struct tiff_error *error)
{
    const tiff_dir_list *pages = tiff_tree_pages(list->file, error);
    for (size_t i = 0; pages && i < pages->count; i++) {
        TIFF_AUTO_IMAGE *image = NULL;
        struct tiff_slide_page page;
        if (!load_page(pages->items[i], classify, &image, &page, error))
            return false;
        if (!image || page.role == TIFF_SERIES_IMAGE)
            continue;
        struct tiff_series *series = tiff_series_add(list, image, page.role, error);
        if (!series || (page.name && !tiff_series_set_name(series, page.name, strlen(page.name), error)))
            return false;
    }
    return pages != NULL;
}

void tiff_slide_set_micrometres(struct tiff_series *series, double x, double y)
{
    tiff_stack_set_length(series, 'X', x, tiff_stack_span("um"));
    tiff_stack_set_length(series, 'Y', y, tiff_stack_span("um"));
}

size_t tiff_slide_first_kept(const struct tiff_series_removal *removal)
{
    size_t place = 0;
    while (place < removal->pages.count && removal->pages.items[place] == place)
        place++;
    return place;
}

bool tiff_slide_warn_of_thumbnail(struct tiff_series_removal *removal, struct tiff_error *error TIFF_UNUSED)
{
    if (removal->series->role == TIFF_SERIES_THUMBNAIL)
        removal->warning =
            "some readers of such slides take whatever page follows the full image for its thumbnail, "
            "and may now miss a level or misname the label";
    return true;
}

/* QPTIFF's declaration says UTF-16 for text that is UTF-8. Spaces take its place, so that the ranges hold. */
static bool parse(struct tiff_slide_xml *document, struct tiff_error *error)
{
    const char *text = tiff_buffer_text(&document->text), *end = strstr(text, "?>");
    const size_t size = end && strncmp(text, "<?xml", 5) == 0 ? end + 2 - text : 0;
    if (!memmem(text, size, "utf-16", 6) && !memmem(text, size, "UTF-16", 6))
        return tiff_xml_parse(tiff_span_of(&document->text), &document->xml, error);
    TIFF_AUTO_BUFFER copy = {0};
    tiff_buffer_add(&copy, text, document->text.size);
    if (!tiff_buffer_check(&copy, error))
        return false;
    memset(copy.data, ' ', size);
    return tiff_xml_parse(tiff_span_of(&copy), &document->xml, error);
}

bool tiff_slide_xml_read(const struct tiff_ifd *ifd, uint16_t code, struct tiff_slide_xml *out,
                         struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, code);
    if (entry && entry->state == TIFF_ENTRY_OK && entry->size <= TIFF_XML_MAX_SIZE &&
        !tiff_entry_read(ifd, entry, &out->text, error))
        return false;
    out->text.size = strlen(tiff_buffer_text(&out->text));
    struct tiff_error cause;
    if (!tiff_buffer_check(&out->text, error))
        return false;
    if (parse(out, &cause))
        return true;
    out->problem = cause;
    return (cause.code != ENOMEM && cause.code != EINTR) || tiff_fail_as(error, &cause);
}

void tiff_slide_xml_free(struct tiff_slide_xml *document)
{
    tiff_buffer_free(&document->text);
    tiff_xml_free(&document->xml);
}

bool tiff_slide_xml_is(const struct tiff_xml_element *element, const char *name)
{
    return element && tiff_xml_name_is(element->name, NULL, name);
}

const struct tiff_xml_element *tiff_slide_xml_child(const struct tiff_xml_element *element, const char *name)
{
    return element ? tiff_xml_find_child(element, NULL, name) : NULL;
}

const char *tiff_slide_xml_attribute(const struct tiff_slide_xml *document,
                                     const struct tiff_xml_element *element, const char *name)
{
    const struct tiff_xml_attribute *found =
        element ? tiff_xml_find_attribute(&document->xml, element, NULL, name) : NULL;
    return found ? tiff_xml_value(&document->xml, found) : "";
}

void tiff_slide_xml_cut(const struct tiff_slide_xml *document, struct tiff_xml_range range, size_t *copied,
                        struct tiff_buffer *out)
{
    tiff_buffer_add(out, document->text.data + *copied, range.start - *copied);
    *copied = range.end;
}
