#include "tiff/ifd/header.h"

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/ifd/exif_block.h"

/* False unless the bytes start with a byte order mark and a known magic number. */
static bool parse_header(const uint8_t *bytes, struct tiff_header *header)
{
    if (memcmp(bytes, "II", 2) != 0 && memcmp(bytes, "MM", 2) != 0)
        return false;
    uint16_t magic = tiff_load(bytes + 2, 2, bytes[0] == 'M');
    struct tiff_format format = {.big_endian = bytes[0] == 'M', .bigtiff = magic == TIFF_MAGIC_BIG};
    unsigned size = tiff_pointer_size(format);
    *header = (struct tiff_header){format, magic, tiff_load(bytes + size, size, format.big_endian)};
    return magic == TIFF_MAGIC_CLASSIC || format.bigtiff || magic == 0x55 || magic == 0x4F52 ||
           magic == 0x5352;
}

bool tiff_has_magic(const uint8_t *bytes)
{
    uint8_t padded[16] = {0};
    struct tiff_header header;
    return parse_header(memcpy(padded, bytes, 4), &header);
}

bool tiff_looks_like_a_header(const uint8_t *bytes, struct tiff_format *format, uint64_t *first_offset)
{
    struct tiff_header header;
    if (!parse_header(bytes, &header))
        return false;
    *format = header.format;
    *first_offset = header.first_offset;
    return *first_offset >= tiff_header_size(*format);
}

static bool refuse_format(struct tiff_source *source, const struct tiff_signature *signature,
                          struct tiff_error *error)
{
    uint64_t offset = tiff_exif_block_find(source, signature);
    uint8_t bytes[16] = {0};
    struct tiff_header header;
    tiff_error_set(error, EINVAL, "this is %s, not a TIFF", signature->description);
    if (offset &&
        tiff_source_read(source, offset, bytes, tiff_clip(offset, sizeof bytes, source->size), NULL) &&
        parse_header(bytes, &header))
        tiff_error_append(error, "; to open its Exif block, which is one, give -o offset=%ju",
                          (uintmax_t)(source->fd_offset + offset));
    return false;
}

static bool refuse(struct tiff_source *source, const uint8_t *bytes, size_t size, struct tiff_error *error)
{
    if (size == 0)
        return tiff_fail(error, EINVAL, "this is an empty file, not a TIFF");
    const struct tiff_signature *signature = tiff_signature_of(bytes, size);
    if (signature)
        return refuse_format(source, signature, error);
    tiff_error_set(error, EINVAL, "this is not a TIFF: it starts with the bytes");
    for (size_t i = 0; i < tiff_min(size, 4); i++)
        tiff_error_append(error, " %02X", bytes[i]);
    tiff_error_append(error, "; if a TIFF lies further in, give -o offset=N");
    return false;
}

bool tiff_header_read(struct tiff_source *source, struct tiff_header *header, struct tiff_error *error)
{
    uint8_t bytes[TIFF_SIGNATURE_SIZE] = {0};
    size_t size = tiff_min(source->size, sizeof bytes);
    if (!tiff_source_read(source, 0, bytes, size, error))
        return false;

    if (!parse_header(bytes, header))
        return refuse(source, bytes, size, error);
    if (size < tiff_header_size(header->format))
        return tiff_fail(error, EINVAL, "this TIFF is cut short inside its header, after %zu bytes", size);
    unsigned offset_size = tiff_load(bytes + 4, 2, header->format.big_endian);
    if (header->format.bigtiff && offset_size != 8)
        return tiff_fail(error, EINVAL, "this BigTIFF header gives an offset size of %u bytes; it must be 8",
                         offset_size);
    return true;
}
