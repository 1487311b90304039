/* Zeiss's LSM files. Only the first page has the tag that marks them. */
#include "tiff/dialect/frame_stack.h"

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    return tiff_ifd_find(ifd, TIFF_TAG_LSM_INFO) != NULL;
}

static void set_quirks(const struct tiff_head *head, struct tiff_quirks *quirks)
{
    quirks->wrapped_offsets = tiff_head_is_past_4_gib(head);
    quirks->depths_behind_offset = true;
}

/* The offsets of its blocks are among the first words of that tag's value. */
static bool image_blocks(const struct tiff_image *image, struct tiff_vendor_blocks *out,
                         struct tiff_error *error)
{
    const struct tiff_entry *info = tiff_ifd_find(image->ifd, TIFF_TAG_LSM_INFO);
    uint8_t words[512];
    if (!info || info->state != TIFF_ENTRY_OK || !tiff_page_is_first(image))
        return true;
    size_t size = tiff_min(info->size, sizeof words);
    bool done = tiff_entry_read_part(image->ifd, info, 0, words, size, error);
    for (unsigned i = 0; done && i < size / 4; i++) {
        uint64_t offset = tiff_word_at(image->file, words, i);
        struct tiff_vendor_block pointer = {offset, offset, image->dir,
                                            "data that Zeiss's LSM information points to"};
        done = tiff_vector_add(&out->pointers, pointer, error);
    }
    return done;
}

const struct tiff_dialect tiff_dialect_lsm = {
    .name = "LSM",
    .id = "lsm",
    .marks_image = marks_image,
    .set_quirks = set_quirks,
    .image_blocks = image_blocks,
    .no_export = "this is a Zeiss LSM file, whose private block points to data outside it, and whose byte "
                 "counts and offsets need not be true"};
