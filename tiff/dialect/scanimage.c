/* After a BigTIFF's header, ScanImage writes a magic number, a version, two sizes and those two texts. Older
 * versions have only tags. */
#include <string.h>

#include "tiff/dialect/dialect.h"

enum { MAGIC = 117637889, WORDS_SIZE = 16 };

static bool marks_head(const struct tiff_head *head)
{
    return head->file->header.format.bigtiff && tiff_word_at(head->file, head->bytes, 0) == MAGIC;
}

static bool marks_image(const struct tiff_ifd *ifd, const char *description)
{
    return strncmp(description, "state.", strlen("state.")) == 0 || strstr(description, "scanimage.SI") ||
           tiff_text_starts(ifd, TIFF_TAG_SOFTWARE, "SI.");
}

static bool head_blocks(const struct tiff_head *head, struct tiff_vendor_blocks *out,
                        struct tiff_error *error)
{
    const struct tiff_file *file = head->file;
    struct tiff_extent block = {head->offset, WORDS_SIZE + tiff_word_at(file, head->bytes, 2) +
                                                  tiff_word_at(file, head->bytes, 3)};
    return !marks_head(head) ||
           tiff_vendor_blocks_add(out, file, NULL, block,
                                  "ScanImage's header, with the settings of the acquisition", error);
}

const struct tiff_dialect tiff_dialect_scanimage = {.name = "ScanImage",
                                                    .id = "scanimage",
                                                    .marks_head = marks_head,
                                                    .marks_image = marks_image,
                                                    .head_blocks = head_blocks,
                                                    .head_is_pinned = true};
