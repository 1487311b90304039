/* Zeiss's electron microscopes keep their settings in a private tag: some bare numbers, and then each setting
 * as a line with its key and a line with its label and value. */
#include "tiff/dialect/dialect.h"
#include "tiff/meta/description/part.h"

enum { TAG_SEM = 34118 };

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, TAG_SEM);
    return entry && tiff_type_size(entry->type) == 1;
}

static const struct tiff_keyed_tag keyed_tags[] = {
    {TAG_SEM, &tiff_pairs_syntax, .pairs = TIFF_PAIRS_LABELLED,
     .read_only = "Zeiss's tag counts its keys and repeats some values without a name, so its keys are "
                  "read-only; remove or replace the whole tag, tags/Tag34118"},
    {0},
};

const struct tiff_dialect tiff_dialect_zeiss_sem = {
    .name = "Zeiss SEM", .nominal_resolution = true, .marks_image = marks_image, .keyed_tags = keyed_tags};
