/* Ventana's BIF slides. Each page's description names it, and the first page's XMP describes the scan. */
#include <string.h>

#include "tiff/dialect/dialect.h"
#include "tiff/dialect/slide.h"

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static bool describes_scan(const struct tiff_ifd *ifd)
{
    char start[256];
    tiff_ifd_text(ifd, TIFF_TAG_XMP, start, sizeof start);
    return strstr(start, "<iScan ") && !strstr(start, "<EncodeInfo");
}

static bool marks_image(const struct tiff_ifd *ifd, const char *description)
{
    return tiff_text_starts(ifd, TIFF_TAG_SOFTWARE, "ScanOutputManager") ||
           tiff_text_starts(ifd, TIFF_TAG_SOFTWARE, "Ventana") || strcmp(description, "Label Image") == 0 ||
           strcmp(description, "Label_Image") == 0 || starts_with(description, "level=0 mag=") ||
           ((strcmp(description, "Thumbnail") == 0 || starts_with(description, "Probability")) &&
            describes_scan(ifd));
}

static void classify(const struct tiff_image *page TIFF_UNUSED, const char *description,
                     struct tiff_slide_page *out)
{
    if (starts_with(description, "Label"))
        out->role = TIFF_SERIES_LABEL;
    else if (strcmp(description, "Thumbnail") == 0)
        out->role = TIFF_SERIES_THUMBNAIL;
    else if (starts_with(description, "Probability")) /* that there is tissue */
        *out = (struct tiff_slide_page){.role = TIFF_SERIES_MASK, .name = "Probability"};
    else
        out->unknown = !strstr(description, "level=");
}

static bool build_series(struct tiff_series_list *list, struct tiff_error *error)
{
    TIFF_AUTO_STACK_PAGES pages = {0};
    TIFF_AUTO_SLIDE_XML document = {0};
    struct tiff_series *pyramid;
    if (!tiff_slide_build(list, classify, 'Z', &pyramid, error) ||
        !tiff_stack_pages_read(list->file, &pages, error))
        return false;
    if (!pyramid)
        return true;
    TIFF_AUTO_IMAGE *full = tiff_image_load(pyramid->levels.items[0].first_page, error);
    if (!full || !tiff_slide_xml_read(pages.first->ifd, TIFF_TAG_XMP, &document, error))
        return false;
    if (document.problem.code || !tiff_text_starts(full->ifd, TIFF_TAG_IMAGE_DESCRIPTION, "level=0 "))
        return true;
    for (size_t i = 0; i < document.xml.elements.count; i++) {
        const struct tiff_xml_element *element = &document.xml.elements.items[i];
        if (!tiff_slide_xml_is(element, "iScan"))
            continue;
        double size =
            tiff_stack_real(tiff_stack_span(tiff_slide_xml_attribute(&document, element, "ScanRes")));
        tiff_slide_set_micrometres(pyramid, size, size);
    }
    return true;
}

/* Readers look for the scan's XMP on the first page, which is the label. */
static bool describe_without(struct tiff_series_removal *removal, struct tiff_error *error)
{
    TIFF_AUTO_STACK_PAGES pages = {0};
    if (!tiff_stack_pages_read(removal->series->list->file, &pages, error))
        return false;
    const size_t heir = tiff_slide_first_kept(removal);
    if (heir == 0 || !describes_scan(pages.first->ifd))
        return true;
    TIFF_AUTO_IMAGE *page = tiff_image_load(pages.items[heir], error);
    if (!page || describes_scan(page->ifd))
        return page != NULL;
    if (tiff_text_starts(page->ifd, TIFF_TAG_IMAGE_DESCRIPTION, "level=0 ") &&
        tiff_ifd_find(page->ifd, TIFF_TAG_XMP))
        removal->warning =
            "the first page's XMP described the scan, and the next page has one of its own; OpenSlide "
            "will now read the slide as a plain TIFF, without joining its tiles";
    else
        removal->inherited_tag = TIFF_TAG_XMP;
    /* Without the label's description, only this tells tifffile the format. */
    if (!tiff_ifd_find(page->ifd, TIFF_TAG_SOFTWARE))
        removal->software = "Ventana";
    return true;
}

/* The first page has the XMP, and readers want the levels numbered without a gap. */
static bool counts_page(struct tiff_dir *page)
{
    return page->number == 0 || tiff_slide_role_of(page, classify) == TIFF_SERIES_IMAGE;
}

const struct tiff_dialect tiff_dialect_ventana = {
    .name = "Ventana",
    .fixes_pages = true,
    .id = "ventana",
    .marks_image = marks_image,
    .build_series = build_series,
    .counts_page = counts_page,
    .describe_without = describe_without,
    .is_slide = true,
    .stale_levels =
        "the tiles of a Ventana slide overlap, and its levels are padded, so their pixels do not line up",
};
