/* Instruments whose private tag is the offset of a block. Its type and count say nothing of the block's size.
 */
#include "tiff/dialect/dialect.h"

enum { TAG_OLYMPUS_SIS = 33560 }; /* however it is typed, its block holds further offsets */

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    /* Olympus's INI, Zeiss's SEM, FluoView's three, FEI's two, TVIPS's and NIH Image's. */
    static const uint16_t codes[] = {33471, 34118, 34361, 34362, 34386, 34680, 34682, 37706, 43314};
    for (size_t i = 0; i < TIFF_LENGTH(codes); i++) {
        const struct tiff_entry *entry = tiff_ifd_find(ifd, codes[i]);
        if (entry && entry->count == 1 && (entry->type == TIFF_TYPE_LONG || entry->type == TIFF_TYPE_LONG8) &&
            tiff_ifd_integer(ifd, codes[i], 0) >= tiff_header_size(ifd->format))
            return true;
    }
    return tiff_ifd_find(ifd, TAG_OLYMPUS_SIS) != NULL;
}

const struct tiff_dialect tiff_dialect_instrument = {
    .name = "instrument",
    .marks_image = marks_image,
    .no_export =
        "a private tag of the microscope or camera points to a block of unknown size, which would be lost"};
