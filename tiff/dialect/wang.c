/* Wang's imaging software reserves room after a directory for more entries, and does not clear it. */
#include <string.h>

#include "tiff/dialect/dialect.h"

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    char software[sizeof "Oi/GFS"];
    tiff_ifd_text(ifd, TIFF_TAG_SOFTWARE, software, sizeof software);
    return strcmp(software, "Oi/GFS") == 0;
}

static bool image_blocks(const struct tiff_image *image, struct tiff_vendor_blocks *out,
                         struct tiff_error *error)
{
    enum { RESERVE_SIZE = 668 }; /* from the start of the directory */
    return !marks_image(image->ifd, NULL) ||
           tiff_vendor_blocks_add(
               out, image->file, image->dir, (struct tiff_extent){image->ifd->offset, RESERVE_SIZE},
               "the room that Wang's writer reserves after a directory, with leftovers of its memory", error);
}

const struct tiff_dialect tiff_dialect_wang = {
    .name = "Wang", .plain = true, .marks_image = marks_image, .image_blocks = image_blocks};
