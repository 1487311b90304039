/* Aperio does not mark a slide's pyramid levels as reduced, but does mark its label and macro photographs. */
#include <string.h>

#include "tiff/dialect/dialect.h"

static bool marks_image(const struct tiff_ifd *ifd TIFF_UNUSED, const char *description)
{
    return strncmp(description, "Aperio", strlen("Aperio")) == 0;
}

static enum tiff_role role(const struct tiff_image *image, const char *description)
{
    enum { TITLE_SIZE = 127 };
    if (!marks_image(image->ifd, description))
        return TIFF_ROLE_UNSTATED;
    size_t size = strnlen(description, TITLE_SIZE);
    return memmem(description, size, "\nlabel", 6) || memmem(description, size, "\nmacro", 6)
               ? TIFF_ROLE_PHOTOGRAPH
               : TIFF_ROLE_LEVEL;
}

const struct tiff_dialect tiff_dialect_aperio = {.name = "Aperio", .marks_image = marks_image, .role = role};
