/* Aperio does not mark a slide's pyramid levels as reduced, but does mark its label and macro photographs. */
#include <string.h>

#include "tiff/dialect/dialect.h"
#include "tiff/meta/description/part.h"

static bool marks_image(const struct tiff_ifd *ifd TIFF_UNUSED, const char *description)
{
    return strncmp(description, "Aperio", strlen("Aperio")) == 0;
}

static enum tiff_role role(const struct tiff_image *image, const char *description)
{
    enum { TITLE_SIZE = 127 };
    /* The GT450 gives its label and macro no description. Levels are tiled. */
    bool is_marked = tiff_ifd_integer(image->ifd, TIFF_TAG_NEW_SUBFILE_TYPE, 0) & 1;
    if (!marks_image(image->ifd, description))
        return is_marked && image->dir->kind == TIFF_DIR_PAGE && !tiff_layout_is_tiled(image->ifd)
                   ? TIFF_ROLE_PHOTOGRAPH
                   : TIFF_ROLE_UNSTATED;
    size_t size = strnlen(description, TITLE_SIZE);
    return memmem(description, size, "\nlabel", 6) || memmem(description, size, "\nmacro", 6)
               ? TIFF_ROLE_PHOTOGRAPH
               : TIFF_ROLE_LEVEL;
}

static const struct tiff_keyed_tag keyed_tags[] = {
    {TIFF_TAG_IMAGE_DESCRIPTION, &tiff_pairs_syntax, .pairs = TIFF_PAIRS_BARS, .matches = marks_image,
     .positive_numbers = "MPP AppMag", .numbers = "Left Top"},
    {0},
};

const struct tiff_dialect tiff_dialect_aperio = {
    .name = "Aperio", .keyed_tags = keyed_tags, .id = "aperio", .marks_image = marks_image, .role = role};
