/* OME-TIFF. The first page's description is XML that assigns every page to a plane of an image. */
#include <string.h>

#include "tiff/dialect/frame_stack.h"

static bool marks_image(const struct tiff_ifd *ifd TIFF_UNUSED, const char *description)
{
    return strstr(description, "<OME ") || strstr(description, "<OME>") || strstr(description, "<OME\n") ||
           (strchr(description, '<') && strstr(description, "openmicroscopy.org/Schemas/OME"));
}

/* Whether the text has the attribute once, and with this value. */
static bool has_only(const char *text, const char *attribute, unsigned value)
{
    const char *found = strstr(text, attribute);
    while (found && found > text && found[-1] > ' ') /* the end of a longer name, such as PhysicalSizeZ */
        found = strstr(found + 1, attribute);
    if (!found || !found[strlen(attribute)] || strtoull(found + strlen(attribute) + 1, NULL, 10) != value)
        return false;
    const char *end = strchr(found, '>');
    return end && !strstr(end, attribute);
}

static bool describes_stack(const struct tiff_image *page, uint16_t code TIFF_UNUSED, const char *text)
{
    return marks_image(NULL, text) &&
           !(tiff_page_is_first(page) && !tiff_page_has_next(page) && page->has_layout &&
             has_only(text, "SizeZ=", 1) && has_only(text, "SizeT=", 1) &&
             has_only(text, "SizeC=", page->layout.samples));
}

const struct tiff_dialect tiff_dialect_ome = {.name = "OME",
                                              .id = "ome",
                                              .marks_image = marks_image,
                                              .description_is_xml = true,
                                              .describes_stack = describes_stack};
