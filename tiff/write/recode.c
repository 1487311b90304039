#include "tiff/write/recode.h"

bool tiff_recode_governs(uint16_t code)
{
    switch (code) {
    case TIFF_TAG_COMPRESSION:
    case TIFF_TAG_PREDICTOR:
    case TIFF_TAG_ROWS_PER_STRIP:
    case TIFF_TAG_TILE_WIDTH:
    case TIFF_TAG_TILE_LENGTH:
    case TIFF_TAG_PLANAR_CONFIGURATION:
    case TIFF_TAG_FILL_ORDER:
    case TIFF_TAG_T4_OPTIONS:
        return true;
    default:
        return false;
    }
}

bool tiff_recode_check(struct tiff_image *image, const struct tiff_change *changes, size_t count,
                       struct tiff_error *error)
{
    return tiff_fail(error, ENOTSUP, "images cannot be encoded anew");
}

bool tiff_recode(struct tiff_edit *edit, struct tiff_image *image, const struct tiff_change *changes,
                 size_t count, struct tiff_error *error)
{
    return tiff_recode_check(image, changes, count, error);
}
