/* What known writers keep outside the TIFF's structure, where a header or a tag tells its place. */
#include <stdlib.h>

#include "tiff/base/bytes.h"
#include "tiff/dialect/frame_stack.h"
#include "tiff/image/segments.h"
#include "tiff/meta/private_ifds.h"
#include "tiff/tags/tags.h"

enum { HEAD_SIZE = 512, RW2_HEADER_SIZE = 24 };

/* What follows the TIFF header, and then zeros. */
struct head {
    uint64_t offset;
    uint8_t bytes[HEAD_SIZE + 1];
};

static bool add_vendor_block(struct tiff_audit_context *ctx, const struct tiff_dir *dir, uint64_t offset,
                             uint64_t length, const char *what)
{
    struct tiff_vendor_block block = {offset, offset + tiff_clip(offset, length, ctx->size), dir, what};
    return block.end == offset || tiff_list_add(&ctx->vendor_blocks, block, ctx->error);
}

static uint64_t word_at(const struct tiff_audit_context *ctx, const uint8_t *bytes, unsigned index)
{
    return tiff_load(bytes + 4 * index, 4, ctx->format.big_endian);
}

/* "GDAL_STRUCTURAL_METADATA_SIZE=000140 bytes\n", and then that many bytes of KEY=VALUE lines. */
static bool find_gdal_ghost_header(struct tiff_audit_context *ctx, const struct head *head)
{
    static const char key[] = "GDAL_STRUCTURAL_METADATA_SIZE=", rest[] = "000000 bytes\n";
    const char *text = (const char *)head->bytes;
    if (strncmp(text, key, strlen(key)) != 0)
        return true;
    ctx->gdal_blocks =
        strstr(text, "BLOCK_LEADER=SIZE_AS_UINT4") || strstr(text, "BLOCK_TRAILER=LAST_4_BYTES");
    uint64_t size = tiff_min(strtoul(text + strlen(key), NULL, 10), HEAD_SIZE);
    return add_vendor_block(ctx, NULL, head->offset, strlen(key) + strlen(rest) + size,
                            "GDAL's ghost header, which describes the layout of a cloud-optimised GeoTIFF");
}

/* A mark, a version, and the sizes of two texts. */
static bool find_scanimage_header(struct tiff_audit_context *ctx, const struct head *head)
{
    enum { MARK = 117637889, WORDS_SIZE = 16 };
    if (!ctx->format.bigtiff || word_at(ctx, head->bytes, 0) != MARK)
        return true;
    return add_vendor_block(ctx, NULL, head->offset,
                            WORDS_SIZE + word_at(ctx, head->bytes, 2) + word_at(ctx, head->bytes, 3),
                            "ScanImage's header, with the settings of the acquisition");
}

/* Four pairs of a mark and a number: three offsets, and the size of the summary that follows. Each offset
 * leads to another mark and a count. */
static bool find_micro_manager_blocks(struct tiff_audit_context *ctx, const struct head *head)
{
    enum { MARK = 54773648, PAIRS_SIZE = 32 };
    static const struct {
        uint32_t mark, item_size;
        const char *what;
    } blocks[] = {{3453623, 20, "Micro-Manager's index of images"},
                  {347834724, 1, "Micro-Manager's display settings"},
                  {84720485, 1, "Micro-Manager's comments"}};
    if (word_at(ctx, head->bytes, 0) != MARK)
        return true;
    for (unsigned i = 0; i < TIFF_LENGTH(blocks); i++) {
        uint8_t start[8];
        uint64_t offset = word_at(ctx, head->bytes, 2 * i + 1);
        if (!tiff_fits(offset, sizeof start, ctx->size))
            continue;
        if (!tiff_source_read(ctx->source, offset, start, sizeof start, ctx->error) ||
            (word_at(ctx, start, 0) == blocks[i].mark &&
             !add_vendor_block(ctx, NULL, offset, sizeof start + word_at(ctx, start, 1) * blocks[i].item_size,
                               blocks[i].what)))
            return false;
    }
    return add_vendor_block(ctx, NULL, head->offset, PAIRS_SIZE + word_at(ctx, head->bytes, 7),
                            "Micro-Manager's header and summary");
}

bool tiff_find_header_vendor_blocks(struct tiff_audit_context *ctx)
{
    struct head head = {.offset = tiff_header_size(ctx->format)};
    if (!tiff_source_read(ctx->source, head.offset, head.bytes, tiff_clip(head.offset, HEAD_SIZE, ctx->size),
                          ctx->error))
        return false;
    if (tiff_is_rw2(ctx->file))
        return add_vendor_block(ctx, NULL, 0, RW2_HEADER_SIZE, "the rest of Panasonic's header");
    return find_gdal_ghost_header(ctx, &head) && find_scanimage_header(ctx, &head) &&
           find_micro_manager_blocks(ctx, &head);
}

static bool find_frames(struct tiff_audit_context *ctx, struct tiff_image *image)
{
    struct tiff_frame_stack stack;
    if (!tiff_frame_stack_find(image, &stack) || stack.frames < 2)
        return true;
    return add_vendor_block(ctx, image->dir, tiff_add(stack.offset, stack.frame_size),
                            tiff_mul(stack.frames - 1, stack.frame_size),
                            strcmp(stack.writer, "ImageJ") == 0 ? "the further frames of an ImageJ stack"
                            : strcmp(stack.writer, "tifffile") == 0
                                ? "the further frames of a stack that tifffile wrote"
                                : "the further frames of a MetaMorph stack");
}

static bool add_private_ifds(struct tiff_audit_context *ctx, const struct tiff_dir *dir,
                             const struct tiff_private_ifd *private, struct tiff_extent known,
                             const char *what)
{
    tiff_extents extents = {0};
    bool ok = tiff_private_ifd_extents(ctx, private, &extents);
    for (size_t i = 0; ok && i < extents.count; i++) {
        struct tiff_extent extent = extents.items[i];
        if (extent.offset < known.offset ||
            !tiff_fits(extent.offset - known.offset, extent.length, known.length))
            ok = add_vendor_block(ctx, dir, extent.offset, extent.length, what);
    }
    free(extents.items);
    return ok;
}

static bool find_maker_note_data(struct tiff_audit_context *ctx, const struct tiff_image *image)
{
    const struct tiff_entry *note = tiff_ifd_find(image->ifd, TIFF_TAG_MAKER_NOTE);
    struct tiff_private_ifd private;
    if (!note || note->state != TIFF_ENTRY_OK || note->is_inline)
        return true;
    return tiff_private_ifd_of_maker_note(ctx, note, &private) &&
           add_private_ifds(ctx, image->dir, &private, (struct tiff_extent){note->offset, note->size},
                            "data that the camera's MakerNote points to");
}

/* A private LONG may be any number, so it counts only if a gap starts just where it would point. */
static bool find_private_data(struct tiff_audit_context *ctx, const struct tiff_image *image,
                              const struct tiff_entry *entry)
{
    if (entry->count != 1 || !entry->is_inline || !tiff_type_is_integer(entry->type) ||
        tiff_type_size(entry->type) < 4)
        return true;
    uint64_t offset = tiff_item_integer(entry->field, entry->type, ctx->format.big_endian);
    if (offset == 0 || offset >= ctx->size || tiff_points_to_children(entry->code))
        return true;
    if (entry->type == TIFF_TYPE_IFD || entry->type == TIFF_TYPE_IFD8 ||
        entry->code == TIFF_TAG_GLOBAL_PARAMETERS_IFD)
        return add_private_ifds(
            ctx, image->dir, &(struct tiff_private_ifd){.format = ctx->format, .offset = offset},
            (struct tiff_extent){0}, "a private directory that a tag points to, or its values");
    struct tiff_vendor_block pointer = {offset, offset, image->dir, "data that a private tag points to"};
    return tiff_tag_find(image->dir->kind, entry->code) ||
           tiff_list_add(&ctx->private_pointers, pointer, ctx->error);
}

/* Zeiss's LSM keeps the offsets of its blocks among the first words of one value. */
static bool find_lsm_blocks(struct tiff_audit_context *ctx, const struct tiff_image *image)
{
    const struct tiff_entry *info = tiff_ifd_find(image->ifd, TIFF_TAG_LSM_INFO);
    uint8_t words[HEAD_SIZE];
    if (!info || info->state != TIFF_ENTRY_OK || image->dir->kind != TIFF_DIR_PAGE || image->dir->link.from)
        return true;
    size_t size = tiff_min(info->size, sizeof words);
    if (!tiff_entry_read_part(image->ifd, info, 0, words, size, ctx->error))
        return false;
    for (unsigned i = 0; i < size / 4; i++) {
        uint64_t offset = word_at(ctx, words, i);
        struct tiff_vendor_block pointer = {offset, offset, image->dir,
                                            "data that Zeiss's LSM information points to"};
        if (!tiff_list_add(&ctx->private_pointers, pointer, ctx->error))
            return false;
    }
    return true;
}

/* Wang's imaging software reserves room for more entries, and does not clear it. */
static bool find_wang_reserve(struct tiff_audit_context *ctx, const struct tiff_image *image)
{
    enum { RESERVE_SIZE = 668 }; /* from the start of the directory */
    char software[8];
    tiff_ifd_text(image->ifd, TIFF_TAG_SOFTWARE, software, sizeof software - 1);
    return strcmp(software, "Oi/GFS") != 0 ||
           add_vendor_block(
               ctx, image->dir, image->ifd->offset, RESERVE_SIZE,
               "the room that Wang's writer reserves after a directory, with leftovers of its memory");
}

bool tiff_find_directory_vendor_blocks(struct tiff_audit_context *ctx, struct tiff_image *image)
{
    for (size_t i = 0; i < image->ifd->count; i++)
        if (!find_private_data(ctx, image, &image->ifd->entries[i]))
            return false;
    return find_frames(ctx, image) && find_lsm_blocks(ctx, image) && find_maker_note_data(ctx, image) &&
           find_wang_reserve(ctx, image);
}
