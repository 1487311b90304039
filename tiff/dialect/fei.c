/* FEI's electron microscopes keep their settings in a private tag, as the sections of an INI file. */
#include "tiff/dialect/dialect.h"
#include "tiff/meta/description/part.h"

enum { TAG_SFEG = 34680, TAG_HELIOS = 34682 };

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    return tiff_text_starts(ifd, TAG_SFEG, "[") || tiff_text_starts(ifd, TAG_HELIOS, "[");
}

static const struct tiff_keyed_tag keyed_tags[] = {
    {TAG_SFEG, &tiff_pairs_syntax, .pairs = TIFF_PAIRS_SECTIONS},
    {TAG_HELIOS, &tiff_pairs_syntax, .pairs = TIFF_PAIRS_SECTIONS,
     .positive_numbers = "Scan.PixelWidth Scan.PixelHeight Scan.HorFieldsize Scan.VerFieldsize "
                         "EScan.PixelWidth EScan.PixelHeight IScan.PixelWidth IScan.PixelHeight"},
    {0},
};

const struct tiff_dialect tiff_dialect_fei = {
    .name = "FEI", .nominal_resolution = true, .marks_image = marks_image, .keyed_tags = keyed_tags};
