/* Philips's slides. The first page's description is XML that lists the levels, and may hold the label. */
#include <string.h>

#include "tiff/dialect/dialect.h"

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    return tiff_text_starts(ifd, TIFF_TAG_SOFTWARE, "Philips DP");
}

static bool describes_stack(const struct tiff_image *page TIFF_UNUSED, uint16_t code TIFF_UNUSED,
                            const char *text)
{
    return strstr(text, "<DataObject ") && strstr(text, "DPUfsImport");
}

const struct tiff_dialect tiff_dialect_philips = {
    .name = "Philips", .id = "philips", .marks_image = marks_image, .describes_stack = describes_stack};
