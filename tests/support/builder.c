#include "tests/support/builder.h"

#include "tests/support/check.h"
#include "tiff/base/bytes.h"

static void add_integer(struct builder *builder, unsigned size, uint64_t value)
{
    tiff_buffer_add_integer(&builder->bytes, size, builder->format.big_endian, value);
}

void builder_start(struct builder *builder, struct tiff_format format)
{
    *builder = (struct builder){.format = format, .next_position = tiff_pointer_size(format)};
    tiff_buffer_add_text(&builder->bytes, format.big_endian ? "MM" : "II");
    add_integer(builder, 2, format.bigtiff ? TIFF_MAGIC_BIG : TIFF_MAGIC_CLASSIC);
    if (format.bigtiff) {
        add_integer(builder, 2, 8);
        add_integer(builder, 2, 0);
    }
    add_integer(builder, tiff_pointer_size(format), 0);
}

void builder_free(struct builder *builder)
{
    tiff_buffer_free(&builder->bytes);
}

uint64_t builder_put(struct builder *builder, const void *bytes, size_t size)
{
    tiff_buffer_add_zeros(&builder->bytes, builder->bytes.size % 2);
    uint64_t offset = builder->bytes.size;
    tiff_buffer_add(&builder->bytes, bytes, size);
    assert_false(builder->bytes.failed);
    return offset;
}

void builder_drop_tag(struct builder *builder, uint16_t code)
{
    size_t kept = 0;
    for (size_t i = 0; i < builder->count; i++)
        if (builder->entries[i].code != code)
            builder->entries[kept++] = builder->entries[i];
    builder->count = kept;
}

static struct builder_entry *add_entry(struct builder *builder, uint16_t code, uint16_t type, uint64_t count)
{
    if (!builder->literal)
        builder_drop_tag(builder, code);
    if (builder->count == TIFF_LENGTH(builder->entries))
        fail_with("too many tags");
    size_t at = builder->count++;
    for (; !builder->literal && at > 0 && builder->entries[at - 1].code > code; at--)
        builder->entries[at] = builder->entries[at - 1];
    builder->entries[at] = (struct builder_entry){.code = code, .type = type, .count = count};
    return &builder->entries[at];
}

void builder_tag_pointer(struct builder *builder, uint16_t code, uint16_t type, uint64_t count,
                         uint64_t field)
{
    tiff_store(add_entry(builder, code, type, count)->field, tiff_pointer_size(builder->format),
               builder->format.big_endian, field);
}

void builder_tag_bytes(struct builder *builder, uint16_t code, uint16_t type, const void *bytes, size_t size)
{
    uint64_t count = tiff_type_size(type) ? size / tiff_type_size(type) : size;
    if (size > tiff_pointer_size(builder->format))
        builder_tag_pointer(builder, code, type, count, builder_put(builder, bytes, size));
    else
        memcpy(add_entry(builder, code, type, count)->field, size ? bytes : "", size);
}

void builder_tag_numbers(struct builder *builder, uint16_t code, uint16_t type, const uint64_t *numbers,
                         size_t count)
{
    unsigned size = type == TIFF_TYPE_RATIONAL || type == TIFF_TYPE_SRATIONAL ? 4 : tiff_type_size(type);
    TIFF_AUTO_BUFFER value = {0};
    for (size_t i = 0; i < count; i++)
        tiff_buffer_add_integer(&value, size, builder->format.big_endian, numbers[i]);
    builder_tag_bytes(builder, code, type, value.data, value.size);
}

void builder_tag_text(struct builder *builder, uint16_t code, const char *text)
{
    builder_tag_bytes(builder, code, TIFF_TYPE_ASCII, text, strlen(text) + 1);
}

void builder_grey(struct builder *builder, uint32_t width, uint32_t height, const void *stored, size_t size)
{
    uint64_t offset = builder_put(builder, stored, size);
    builder_long(builder, TIFF_TAG_IMAGE_WIDTH, width);
    builder_long(builder, TIFF_TAG_IMAGE_LENGTH, height);
    builder_short(builder, TIFF_TAG_BITS_PER_SAMPLE, 8);
    builder_short(builder, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_NONE);
    builder_short(builder, TIFF_TAG_PHOTOMETRIC, TIFF_PHOTOMETRIC_BLACK_IS_ZERO);
    builder_long(builder, TIFF_TAG_STRIP_OFFSETS, offset);
    builder_long(builder, TIFF_TAG_ROWS_PER_STRIP, height);
    builder_long(builder, TIFF_TAG_STRIP_BYTE_COUNTS, size);
    builder_tag(builder, TIFF_TAG_X_RESOLUTION, TIFF_TYPE_RATIONAL, 72, 1);
    builder_tag(builder, TIFF_TAG_Y_RESOLUTION, TIFF_TYPE_RATIONAL, 72, 1);
    builder_short(builder, TIFF_TAG_RESOLUTION_UNIT, 2);
}

uint64_t builder_directory(struct builder *builder)
{
    unsigned pointer_size = tiff_pointer_size(builder->format);
    uint64_t offset = builder_put(builder, "", 0);
    add_integer(builder, tiff_counter_size(builder->format), builder->count);
    for (size_t i = 0; i < builder->count; i++) {
        add_integer(builder, 2, builder->entries[i].code);
        add_integer(builder, 2, builder->entries[i].type);
        add_integer(builder, pointer_size, builder->entries[i].count);
        tiff_buffer_add(&builder->bytes, builder->entries[i].field, pointer_size);
    }
    add_integer(builder, pointer_size, 0);
    builder->count = 0;
    return offset;
}

uint64_t builder_page(struct builder *builder)
{
    uint64_t offset = builder_directory(builder);
    builder_point(builder, offset);
    builder->next_position = builder->bytes.size - tiff_pointer_size(builder->format);
    return offset;
}

void builder_point(struct builder *builder, uint64_t offset)
{
    tiff_store(builder->bytes.data + builder->next_position, tiff_pointer_size(builder->format),
               builder->format.big_endian, offset);
}
