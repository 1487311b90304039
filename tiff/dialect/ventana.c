/* Ventana's BIF slides, whose first page is the label or the first level. */
#include <string.h>

#include "tiff/dialect/dialect.h"

static bool marks_image(const struct tiff_ifd *ifd, const char *description)
{
    return tiff_text_starts(ifd, TIFF_TAG_SOFTWARE, "ScanOutputManager") ||
           tiff_text_starts(ifd, TIFF_TAG_SOFTWARE, "Ventana") || strcmp(description, "Label Image") == 0 ||
           strcmp(description, "Label_Image") == 0 || strstr(description, "level=0 mag=") == description;
}

const struct tiff_dialect tiff_dialect_ventana = {
    .name = "Ventana", .id = "ventana", .marks_image = marks_image};
