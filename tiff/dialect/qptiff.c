/* The slides of PerkinElmer and Akoya. Each page describes itself. */
#include <string.h>

#include "tiff/dialect/dialect.h"

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    return tiff_text_starts(ifd, TIFF_TAG_SOFTWARE, "PerkinElmer-QPI");
}

/* The thumbnail is not marked as reduced, and the photographs are. */
static enum tiff_role role(const struct tiff_image *image TIFF_UNUSED, const char *description)
{
    if (strstr(description, "<ImageType>Thumbnail<"))
        return TIFF_ROLE_LEVEL;
    return strstr(description, "<ImageType>Label<") || strstr(description, "<ImageType>Overview<")
               ? TIFF_ROLE_PHOTOGRAPH
               : TIFF_ROLE_UNSTATED;
}

const struct tiff_dialect tiff_dialect_qptiff = {
    .name = "QPTIFF", .id = "qptiff", .marks_image = marks_image, .role = role};
