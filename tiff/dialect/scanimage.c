/* After a BigTIFF's header, ScanImage writes a magic number, a version, two sizes and those two texts. */
#include "tiff/dialect/dialect.h"

enum { MAGIC = 117637889, WORDS_SIZE = 16 };

static bool marks_head(const struct tiff_head *head)
{
    return head->file->header.format.bigtiff && tiff_word_at(head->file, head->bytes, 0) == MAGIC;
}

static bool head_blocks(const struct tiff_head *head, struct tiff_vendor_blocks *out,
                        struct tiff_error *error)
{
    const struct tiff_file *file = head->file;
    struct tiff_extent block = {head->offset, WORDS_SIZE + tiff_word_at(file, head->bytes, 2) +
                                                  tiff_word_at(file, head->bytes, 3)};
    return tiff_vendor_blocks_add(out, file, NULL, block,
                                  "ScanImage's header, with the settings of the acquisition", error);
}

const struct tiff_dialect tiff_dialect_scanimage = {
    .name = "ScanImage", .marks_head = marks_head, .head_blocks = head_blocks};
