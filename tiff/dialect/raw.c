/* DNG and the raw files of cameras. */
#include <string.h>

#include "tiff/dialect/dialect.h"

enum { TAG_CFA_PATTERN = 33422, TAG_KODAK_IFD = 33424, TAG_LEAF_DATA = 34310 };
enum { RW2_MAGIC = 0x55, RW2_HEADER_SIZE = 24, RW2_RAW_DATA_OFFSET = 280, RW2_LAST_OWN_TAG = 0x127 };
enum { CR2_POINTER_AT = 12, CR2_HEADER_SIZE = 16 };

static bool has_own_magic(const struct tiff_header *header)
{
    return header->magic != TIFF_MAGIC_CLASSIC && header->magic != TIFF_MAGIC_BIG;
}

/* A CR2's header ends with a second pointer, to the raw image's directory. */
static bool is_cr2(const struct tiff_head *head)
{
    const struct tiff_file *file = head->file;
    return file->header.magic == TIFF_MAGIC_CLASSIC && memcmp(head->bytes, "CR\2", 3) == 0 &&
           tiff_min(file->header.first_offset, file->source->size) >= CR2_HEADER_SIZE;
}

/* Phase One's raw data follows the header, and only the maker note's own directory describes it. */
static bool is_phase_one(const uint8_t *mark)
{
    return (!memcmp(mark, "IIII", 4) && !memcmp(mark + 5, "waR", 3)) || !memcmp(mark, "MMMMRaw", 7);
}

static bool marks_head(const struct tiff_head *head)
{
    return has_own_magic(&head->file->header) || is_cr2(head) || is_phase_one(head->bytes);
}

static bool has_makers_compression(const struct tiff_ifd *ifd)
{
    /* Kodak's two, Sony's, Epson's, Samsung's two, Nikon's and Pentax's. */
    static const uint16_t codes[] = {262, 65000, 32767, 32769, 32770, 32772, 34713, 65535};
    uint64_t compression = tiff_ifd_integer(ifd, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_NONE);
    for (size_t i = 0; i < TIFF_LENGTH(codes); i++)
        if (compression == codes[i])
            return true;
    return false;
}

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    static const uint16_t tags[] = {TIFF_TAG_DNG_VERSION, TIFF_TAG_DNG_PRIVATE_DATA, TAG_CFA_PATTERN,
                                    TAG_KODAK_IFD, TAG_LEAF_DATA};
    uint64_t photometric = tiff_ifd_integer(ifd, TIFF_TAG_PHOTOMETRIC, 0);
    for (size_t i = 0; i < TIFF_LENGTH(tags); i++)
        if (tiff_ifd_find(ifd, tags[i]))
            return true;
    return photometric == TIFF_PHOTOMETRIC_CFA || photometric == TIFF_PHOTOMETRIC_LINEAR_RAW ||
           has_makers_compression(ifd);
}

static void set_quirks(const struct tiff_head *head, struct tiff_quirks *quirks)
{
    bool is_rw2 = head->file->header.magic == RW2_MAGIC;
    quirks->second_pointer_at = is_cr2(head) ? CR2_POINTER_AT : 0;
    quirks->raw_offset_tag = is_rw2 ? RW2_RAW_DATA_OFFSET : 0;
    quirks->last_own_tag = is_rw2 ? RW2_LAST_OWN_TAG : 0;
    quirks->loose_images = has_own_magic(&head->file->header) || is_cr2(head);
}

static bool head_blocks(const struct tiff_head *head, struct tiff_vendor_blocks *out,
                        struct tiff_error *error)
{
    return head->file->header.magic != RW2_MAGIC ||
           tiff_vendor_blocks_add(out, head->file, NULL, (struct tiff_extent){0, RW2_HEADER_SIZE},
                                  "the rest of Panasonic's header", error);
}

const struct tiff_dialect tiff_dialect_raw = {
    .name = "camera raw",
    .id = "raw",
    .marks_head = marks_head,
    .marks_image = marks_image,
    .marked_in_sub_ifds = true,
    .set_quirks = set_quirks,
    .head_blocks = head_blocks,
    .no_export = "this is a camera raw file, whose vendor-specific offsets would break if its data moved"};
