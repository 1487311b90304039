#include "tiff/ifd/header.h"

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/base/signature.h"

static bool is_known_magic(uint16_t magic)
{
    return magic == TIFF_MAGIC_CLASSIC || magic == TIFF_MAGIC_BIG || magic == 0x55 || magic == 0x4F52 ||
           magic == 0x5352;
}

bool tiff_looks_like_a_header(const uint8_t *bytes, struct tiff_format *format, uint64_t *first_offset)
{
    if (memcmp(bytes, "II", 2) != 0 && memcmp(bytes, "MM", 2) != 0)
        return false;
    format->big_endian = bytes[0] == 'M';
    uint16_t magic = tiff_load(bytes + 2, 2, format->big_endian);
    format->bigtiff = magic == TIFF_MAGIC_BIG;
    *first_offset =
        tiff_load(bytes + tiff_pointer_size(*format), tiff_pointer_size(*format), format->big_endian);
    return is_known_magic(magic) && *first_offset >= tiff_header_size(*format);
}
static bool refuse(const uint8_t *bytes, size_t size, struct tiff_error *error)
{
    if (size == 0)
        return tiff_fail(error, EINVAL, "this is an empty file, not a TIFF");
    const struct tiff_signature *signature = tiff_signature_of(bytes, size);
    if (signature)
        return tiff_fail(error, EINVAL, "this is %s, not a TIFF", signature->description);
    if (tiff_text_span(bytes, size) == size)
        return tiff_fail(error, EINVAL, "this is a text file, not a TIFF");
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

    bool big_endian = bytes[0] == 'M';
    uint16_t magic = tiff_load(bytes + 2, 2, big_endian);
    bool has_order = (bytes[0] == 'I' || big_endian) && bytes[1] == bytes[0];
    if (!has_order || !is_known_magic(magic))
        return refuse(bytes, size, error);

    struct tiff_format format = {.big_endian = big_endian, .bigtiff = magic == TIFF_MAGIC_BIG};
    if (size < tiff_header_size(format))
        return tiff_fail(error, EINVAL, "this TIFF is cut short inside its header, after %zu bytes", size);
    if (format.bigtiff && tiff_load(bytes + 4, 2, big_endian) != 8)
        return tiff_fail(error, EINVAL,
                         "this BigTIFF header gives its offsets %ju bytes, where 8 is the rule",
                         (uintmax_t)tiff_load(bytes + 4, 2, big_endian));

    unsigned pointer_size = tiff_pointer_size(format);
    *header = (struct tiff_header){.format = format,
                                   .magic = magic,
                                   .first_offset = tiff_load(bytes + pointer_size, pointer_size, big_endian)};

    return true;
}
