/* Leica's SCN slides. The first page's description is XML that names every page by its number. */
#include <string.h>

#include "tiff/dialect/dialect.h"

static bool marks_image(const struct tiff_ifd *ifd TIFF_UNUSED, const char *description)
{
    return strstr(description, "<scn ") || strstr(description, "<scn>");
}

static bool describes_stack(const struct tiff_image *page TIFF_UNUSED, uint16_t code TIFF_UNUSED,
                            const char *text)
{
    return marks_image(NULL, text);
}

const struct tiff_dialect tiff_dialect_leica = {
    .name = "Leica", .id = "leica", .marks_image = marks_image, .describes_stack = describes_stack};
