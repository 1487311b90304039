/* Small TIFF files, laid out byte by byte. Everything is appended, word-aligned. */
#pragma once

#include "tiff/ifd/value.h"

struct builder_entry {
    uint16_t code, type;
    uint64_t count;
    uint8_t field[8];
};

enum { CR2_POINTER_AT = 12, CR2_HEADER_SIZE = 16 };

struct builder {
    struct tiff_format format;
    struct tiff_buffer bytes;
    uint64_t next_position; /* of the pointer that the next linked directory goes into */
    bool literal;           /* keep tags in the order given, duplicates too */
    size_t count;           /* of the tags that wait for a directory */
    struct builder_entry entries[128];
};

#define CLASSIC_LITTLE ((struct tiff_format){false, false})
/* All four, for 0 to 3. */
#define FORMAT_NUMBER(n) ((struct tiff_format){((n)&1) != 0, ((n)&2) != 0})

void builder_start(struct builder *builder, struct tiff_format format);
void builder_free(struct builder *builder);

/* Appends bytes, and returns their offset. */
uint64_t builder_put(struct builder *builder, const void *bytes, size_t size);

/* These add a tag to the next directory, in place of an earlier one with its code. A rational takes two
 * numbers; FLOAT and DOUBLE take their bits. */
void builder_tag_bytes(struct builder *builder, uint16_t code, uint16_t type, const void *bytes, size_t size);
void builder_tag_numbers(struct builder *builder, uint16_t code, uint16_t type, const uint64_t *numbers,
                         size_t count);
void builder_tag_text(struct builder *builder, uint16_t code, const char *text);
/* With any count and any value field, true or not. */
void builder_tag_pointer(struct builder *builder, uint16_t code, uint16_t type, uint64_t count,
                         uint64_t field);
void builder_drop_tag(struct builder *builder, uint16_t code);

#define builder_tag(builder, code, type, ...)                                                                \
    builder_tag_numbers(builder, code, type, (const uint64_t[]){__VA_ARGS__},                                \
                        sizeof((const uint64_t[]){__VA_ARGS__}) / sizeof(uint64_t))
#define builder_short(builder, code, ...) builder_tag(builder, code, TIFF_TYPE_SHORT, __VA_ARGS__)
#define builder_long(builder, code, ...) builder_tag(builder, code, TIFF_TYPE_LONG, __VA_ARGS__)

/* Appends one strip, and adds the tags of an uncompressed, 8-bit, Baseline grey image of it. */
void builder_grey(struct builder *builder, uint32_t width, uint32_t height, const void *stored, size_t size);

/* Writes the waiting tags as a directory, and returns its offset. A page is linked into the main chain. */
uint64_t builder_directory(struct builder *builder);
uint64_t builder_page(struct builder *builder);

/* Sets the last page's next pointer, or the header's. */
void builder_point(struct builder *builder, uint64_t offset);
