/* Philips's slides. The first page's description is XML that lists the levels, and may hold the label. */
#include <math.h>
#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/dialect/dialect.h"
#include "tiff/dialect/slide.h"
#include "tiff/image/embedded.h"

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    return tiff_text_starts(ifd, TIFF_TAG_SOFTWARE, "Philips DP");
}

static bool describes_stack(const struct tiff_image *page TIFF_UNUSED, uint16_t code TIFF_UNUSED,
                            const char *text)
{
    return strstr(text, "<DataObject ") && strstr(text, "DPUfsImport");
}

typedef struct tiff_xml_element element;

/* An object's values are Attribute elements, which their Name tells apart. */
static const element *find_value(const struct tiff_slide_xml *document, const element *object,
                                 const char *name)
{
    TIFF_EACH_XML_CHILD (child, object)
        if (strcmp(tiff_slide_xml_attribute(document, child, "Name"), name) == 0)
            return child;
    return NULL;
}

static bool is_object(const struct tiff_slide_xml *document, const element *at, const char *type)
{
    return tiff_slide_xml_is(at, "DataObject") &&
           strcmp(tiff_slide_xml_attribute(document, at, "ObjectType"), type) == 0;
}

static bool is_image_of(const struct tiff_slide_xml *document, const element *at, enum tiff_series_role role)
{
    const element *type =
        is_object(document, at, "DPScannedImage") ? find_value(document, at, "PIM_DP_IMAGE_TYPE") : NULL;
    return type && (role == TIFF_SERIES_LABEL || role == TIFF_SERIES_MACRO) &&
           tiff_span_is(tiff_span_trim(tiff_stack_span(tiff_xml_text(&document->xml, type))),
                        role == TIFF_SERIES_LABEL ? "LABELIMAGE" : "MACROIMAGE");
}

struct spacing {
    double y, x; /* in millimetres */
};

/* Two quoted numbers. Both are 0 unless both are there. */
static struct spacing read_spacing(const struct tiff_slide_xml *document, const element *object)
{
    const element *value = find_value(document, object, "DICOM_PIXEL_SPACING");
    struct tiff_span text = tiff_stack_span(value ? tiff_xml_text(&document->xml, value) : "");
    double sides[2];
    for (size_t i = 0; i < TIFF_LENGTH(sides); i++) {
        text = tiff_span_from(text, tiff_span_count(text, "\"" TIFF_SPACES));
        const size_t size = tiff_span_until(text, "\"" TIFF_SPACES);
        sides[i] = tiff_stack_real(tiff_span_head(text, size));
        text = tiff_span_from(text, size);
    }
    return sides[0] > 0 && sides[1] > 0 ? (struct spacing){sides[0], sides[1]} : (struct spacing){0};
}

/* The next level that the XML lists after the element `*at`; all zeros if there is none. */
static struct spacing next_spacing(const struct tiff_slide_xml *document, size_t *at)
{
    while (++*at < document->xml.elements.count)
        if (is_object(document, &document->xml.elements.items[*at], "PixelDataRepresentation"))
            return read_spacing(document, &document->xml.elements.items[*at]);
    return (struct spacing){0};
}

static void classify(const struct tiff_image *page, const char *description, struct tiff_slide_page *out)
{
    if (strncmp(description, "Label", strlen("Label")) == 0)
        out->role = TIFF_SERIES_LABEL;
    else if (strncmp(description, "Macro", strlen("Macro")) == 0)
        out->role = TIFF_SERIES_MACRO;
    else
        out->unknown = !tiff_layout_is_tiled(page->ifd);
}

/* A level's page is padded to whole tiles, so its true size follows from its spacing. Sets `fits` if it does.
 */
static bool add_level(struct tiff_series *series, const struct tiff_image *page, struct spacing scale,
                      bool *fits, struct tiff_error *error)
{
    const struct tiff_level full = series->levels.items[0],
                            last = series->levels.items[series->levels.count - 1];
    const struct tiff_layout *layout = &page->layout;
    const double width = fmax(floor(full.width / round(scale.x)), 1),
                 height = fmax(floor(full.height / round(scale.y)), 1);
    *fits = tiff_series_takes(page) && layout->samples == series->samples &&
            strcmp(layout->dtype, series->dtype) == 0 && width <= fmin(layout->width, last.width) &&
            height <= fmin(layout->height, last.height) &&
            width * height < (double)last.width * last.height &&
            layout->width - width < layout->segment_width &&
            layout->height - height < layout->segment_height && series->levels.count < 32;
    if (!*fits)
        return true;
    const struct tiff_level level = {(uint32_t)width, (uint32_t)height, layout->width - (uint32_t)width,
                                     layout->height - (uint32_t)height, .first_page = page->dir};
    return tiff_vector_add(&series->levels, level, error) &&
           tiff_series_put(series, series->levels.count - 1, 0, page, 1, error);
}

static bool add_levels(struct tiff_series *series, const struct tiff_stack_pages *pages,
                       const struct tiff_slide_xml *document, struct tiff_error *error)
{
    size_t at = 0;
    const struct spacing full = next_spacing(document, &at);
    tiff_slide_set_micrometres(series, 1000 * full.x, 1000 * full.y);
    struct spacing level = next_spacing(document, &at);
    for (size_t i = 1; i < pages->count; i++) {
        TIFF_AUTO_IMAGE *page = tiff_may_continue(error) ? tiff_image_load(pages->items[i], error) : NULL;
        if (!page)
            return false;
        if (!tiff_layout_is_tiled(page->ifd) ||
            tiff_text_starts(page->ifd, TIFF_TAG_IMAGE_DESCRIPTION, "Label") ||
            tiff_text_starts(page->ifd, TIFF_TAG_IMAGE_DESCRIPTION, "Macro"))
            continue;
        bool fits = full.x > 0 && level.x > full.x && level.y > full.y;
        if (fits &&
            !add_level(series, page, (struct spacing){level.y / full.y, level.x / full.x}, &fits, error))
            return false;
        if (!fits)
            return tiff_series_mismatch(series->list, page->dir, error,
                                        "the philips metadata lists no level of this page's size");
        level = next_spacing(document, &at);
    }
    return level.x == 0 || tiff_series_mismatch(series->list, pages->items[0], error,
                                                "the philips metadata lists more levels than the file has");
}

/* Skips whatever is not a digit of Base64, such as line ends and padding. */
static void decode_base64(const char *text, struct tiff_buffer *out)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (unsigned bits = 0, count = 0; *text; text++) {
        const char *digit = strchr(digits, *text);
        if (!digit)
            continue;
        bits = (bits << 6 | (unsigned)(digit - digits)) & 0xFFFF;
        if ((count += 6) >= 8)
            tiff_buffer_add_byte(out, bits >> (count -= 8));
    }
}

/* Most slides have their photographs only in the XML. Some have a page for each as well. */
static bool add_photograph(struct tiff_series_list *list, const struct tiff_slide_xml *document,
                           const element *object, enum tiff_series_role role, struct tiff_error *error)
{
    bool has_page = false;
    for (size_t i = 0; i < list->series.count; i++)
        if (list->series.items[i]->role == role)
            has_page = list->series.items[i]->is_in_description = true;
    const element *data = find_value(document, object, "PIM_DP_IMAGE_DATA");
    if (has_page || !data)
        return true;
    TIFF_AUTO_BUFFER jpeg = {0};
    struct tiff_dir *dir;
    decode_base64(tiff_xml_text(&document->xml, data), &jpeg);
    if (!tiff_buffer_check(&jpeg, error) || !tiff_embedded_jpeg(list->file, &jpeg, &dir, error))
        return false;
    TIFF_AUTO_IMAGE *page = dir ? tiff_image_load(dir, error) : NULL;
    if (dir && !page)
        return false;
    if (!page || !tiff_series_takes(page))
        return tiff_series_mismatch(list, list->series.items[0]->levels.items[0].first_page, error,
                                    "the %s in the philips metadata is not a JPEG that can be decoded",
                                    tiff_series_role_name(role));
    struct tiff_series *series = tiff_series_add(list, page, role, error);
    if (series)
        series->is_in_description = true;
    return series != NULL;
}

static bool build_series(struct tiff_series_list *list, struct tiff_error *error)
{
    TIFF_AUTO_STACK_PAGES pages = {0};
    TIFF_AUTO_SLIDE_XML document = {0};
    if (!tiff_stack_pages_read(list->file, &pages, error) ||
        (pages.first && !tiff_slide_xml_read(pages.first->ifd, TIFF_TAG_IMAGE_DESCRIPTION, &document, error)))
        return false;
    if (!pages.first || !tiff_series_takes(pages.first) || !tiff_layout_is_tiled(pages.first->ifd))
        return true;
    if (document.problem.code)
        return tiff_stack_unparsed(list, pages.first->dir, &document.problem, error);
    struct tiff_series *pyramid = tiff_series_add(list, pages.first, TIFF_SERIES_IMAGE, error);
    if (!pyramid || !add_levels(pyramid, &pages, &document, error) ||
        !tiff_slide_add_others(list, classify, error))
        return false;
    for (enum tiff_series_role role = TIFF_SERIES_LABEL; role <= TIFF_SERIES_MACRO; role++) {
        size_t copy = document.xml.elements.count - 1;
        while (copy > 0 && !is_image_of(&document, &document.xml.elements.items[copy], role))
            copy--;
        if (copy > 0 && !add_photograph(list, &document, &document.xml.elements.items[copy], role, error))
            return false;
    }
    return true;
}

/* The XML has its own copy of the label and the macro, as a JPEG in Base64. */
static bool describe_without(struct tiff_series_removal *removal, struct tiff_error *error)
{
    TIFF_AUTO_STACK_PAGES pages = {0};
    TIFF_AUTO_SLIDE_XML document = {0};
    if (!removal->series->is_in_description)
        return true;
    if (!tiff_stack_pages_read(removal->series->list->file, &pages, error) ||
        !tiff_slide_xml_read(pages.first->ifd, TIFF_TAG_IMAGE_DESCRIPTION, &document, error))
        return false;
    if (document.problem.code)
        return tiff_fail_as(error, &document.problem);
    size_t copied = 0;
    for (size_t i = 1; i < document.xml.elements.count; i++) {
        const element *at = &document.xml.elements.items[i];
        if (at->whole.start >= copied && is_image_of(&document, at, removal->series->role))
            tiff_slide_xml_cut(&document, at->whole, &copied, &removal->description);
    }
    tiff_buffer_add(&removal->description, document.text.data + copied, document.text.size - copied);
    removal->rewritten = true;
    return tiff_buffer_check(&removal->description, error);
}

static bool counts_page(struct tiff_dir *page)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(page, NULL);
    return !image || tiff_layout_is_tiled(image->ifd);
}

const struct tiff_dialect tiff_dialect_philips = {
    .name = "Philips",
    .fixes_pages = true,
    .id = "philips",
    .marks_image = marks_image,
    .describes_stack = describes_stack,
    .build_series = build_series,
    .describe_without = describe_without,
    .counts_page = counts_page,
    .is_slide = true,
};
