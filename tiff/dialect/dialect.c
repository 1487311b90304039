#include "tiff/dialect/dialect.h"

#include "tiff/base/bytes.h"

bool tiff_head_read(const struct tiff_file *file, struct tiff_head *head, struct tiff_error *error)
{
    *head = (struct tiff_head){.file = file, .offset = tiff_header_size(file->header.format)};
    return tiff_source_read(file->source, head->offset, head->bytes,
                            tiff_clip(head->offset, TIFF_HEAD_SIZE, file->source->size), error);
}

bool tiff_head_is_past_4_gib(const struct tiff_head *head)
{
    const struct tiff_file *file = head->file;
    return !file->header.format.bigtiff && file->source->size > UINT32_MAX && !file->source->fd_offset;
}

uint64_t tiff_word_at(const struct tiff_file *file, const uint8_t *bytes, size_t index)
{
    return tiff_load(bytes + 4 * index, 4, file->header.format.big_endian);
}

bool tiff_vendor_blocks_add(struct tiff_vendor_blocks *blocks, const struct tiff_file *file,
                            const struct tiff_dir *dir, struct tiff_extent extent, const char *what,
                            struct tiff_error *error)
{
    uint64_t length = tiff_clip(extent.offset, extent.length, file->source->size);
    struct tiff_vendor_block block = {extent.offset, extent.offset + length, dir, what};
    return length == 0 || tiff_vector_add(&blocks->ranges, block, error);
}

bool tiff_text_starts(const struct tiff_ifd *ifd, uint16_t code, const char *prefix)
{
    char start[64];
    tiff_ifd_text(ifd, code, start, sizeof start);
    return strncmp(start, prefix, strlen(prefix)) == 0;
}
