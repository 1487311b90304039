/* The slides of PerkinElmer and Akoya. Each page describes itself. */
#include "tiff/dialect/dialect.h"

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    return tiff_text_starts(ifd, TIFF_TAG_SOFTWARE, "PerkinElmer-QPI");
}

const struct tiff_dialect tiff_dialect_qptiff = {.name = "QPTIFF", .marks_image = marks_image};
