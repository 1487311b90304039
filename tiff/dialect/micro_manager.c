/* Micro-Manager follows the header with four pairs of a magic number and a value: three offsets, and the size
 * of the summary that comes next. Each offset leads to another magic number and a count. */
#include "tiff/dialect/dialect.h"
#include "tiff/meta/description/part.h"

enum { MAGIC = 54773648, PAIRS_SIZE = 32, PAIR_SIZE = 8 };

/* The first is the index by which it finds its images: channel, slice, frame, position and offset. */
static const struct {
    uint32_t magic, item_size;
    const char *what;
} blocks[] = {{3453623, 20, "Micro-Manager's index of images"},
              {347834724, 1, "Micro-Manager's display settings"},
              {84720485, 1, "Micro-Manager's comments"}};

static bool marks_head(const struct tiff_head *head)
{
    return tiff_word_at(head->file, head->bytes, 0) == MAGIC;
}

/* The extent includes the magic number and the count. Empty if the block is not there. */
static bool find_block(const struct tiff_head *head, unsigned number, struct tiff_extent *block,
                       struct tiff_error *error)
{
    const struct tiff_file *file = head->file;
    uint8_t start[PAIR_SIZE] = {0};
    *block = (struct tiff_extent){tiff_word_at(file, head->bytes, 2 * number + 1), 0};
    if (tiff_fits(block->offset, sizeof start, file->source->size) &&
        !tiff_source_read(file->source, block->offset, start, sizeof start, error))
        return false;
    if (tiff_word_at(file, start, 0) == blocks[number].magic)
        block->length = sizeof start + tiff_word_at(file, start, 1) * blocks[number].item_size;
    return true;
}

static bool head_blocks(const struct tiff_head *head, struct tiff_vendor_blocks *out,
                        struct tiff_error *error)
{
    struct tiff_extent block;
    for (unsigned i = 0; i < TIFF_LENGTH(blocks); i++)
        if (!find_block(head, i, &block, error) ||
            !tiff_vendor_blocks_add(out, head->file, NULL, block, blocks[i].what, error))
            return false;
    block = (struct tiff_extent){head->offset, PAIRS_SIZE + tiff_word_at(head->file, head->bytes, 7)};
    return tiff_vendor_blocks_add(out, head->file, NULL, block, "Micro-Manager's header and summary", error);
}

static bool dir_index(const struct tiff_head *head, struct tiff_dir_index *index, struct tiff_error *error)
{
    struct tiff_extent block;
    if (!find_block(head, 0, &block, error))
        return false;
    if (block.length > 0 && !head->file->header.format.bigtiff)
        *index = (struct tiff_dir_index){
            block.offset + PAIR_SIZE, block.length / blocks[0].item_size, blocks[0].item_size,
            "Micro-Manager's index now has an empty row for it, and that program may not look past the row",
            "its directory has moved, and recent versions of tifffile look for the frame right after the "
            "directory; read the file there with is_mmstack=False"};
    return true;
}

enum { TAG_FRAME_METADATA = 51123 };

static bool is_json(const struct tiff_ifd *ifd TIFF_UNUSED, const char *text)
{
    return text[0] == '{';
}

/* NDTiff has the same tag. */
static const struct tiff_keyed_tag keyed_tags[] = {
    {TAG_FRAME_METADATA, &tiff_json_syntax, .matches = is_json,
     .layout = "Width Height PixelType Axes ChannelIndex SliceIndex FrameIndex PositionIndex"},
    {0},
};

const struct tiff_dialect tiff_dialect_micro_manager = {
    .name = "Micro-Manager",
    .keyed_tags = keyed_tags,
    .id = "micromanager",
    .marks_head = marks_head,
    .head_blocks = head_blocks,
    .dir_index = dir_index,
    .no_compact = "this is a Micro-Manager stack, whose header points to an index, settings and comments, "
                  "and whose readers expect each frame right after its directory"};
