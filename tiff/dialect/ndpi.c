/* Hamamatsu's slides: classic TIFF with 64-bit pointers, whose high words follow each directory. */
#include "tiff/dialect/dialect.h"

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    return tiff_ifd_find(ifd, TIFF_TAG_NDPI_FORMAT) != NULL;
}

static void set_quirks(const struct tiff_head *head, struct tiff_quirks *quirks)
{
    quirks->wide_pointers = !head->file->header.format.bigtiff;
    quirks->wrapped_offsets = tiff_head_is_past_4_gib(head);
}

const struct tiff_dialect tiff_dialect_ndpi = {
    .name = "NDPI",
    .id = "ndpi",
    .marks_image = marks_image,
    .set_quirks = set_quirks,
    .no_export =
        "this is a Hamamatsu NDPI file, which keeps the high halves of its offsets outside its directories",
    .no_segment_moves = "the tags of an NDPI slide point into its strips, so those cannot be replaced; "
                        "convert the slide to a plain TIFF, and edit that"};
