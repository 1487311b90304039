#include "tiff/base/buffer.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"

enum { FIRST_CAPACITY = 64 };

void tiff_buffer_free(struct tiff_buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct tiff_buffer){0};
}

uint8_t *tiff_buffer_room(struct tiff_buffer *buffer, uint64_t size)
{
    uint64_t needed = tiff_max(tiff_add(buffer->size + 1, size), FIRST_CAPACITY);
    if (buffer->failed || !tiff_reserve(&buffer->data, &buffer->capacity, needed, 1, NULL)) {
        buffer->failed = true;
        return NULL;
    }
    return buffer->data + buffer->size;
}

void tiff_buffer_add(struct tiff_buffer *buffer, const void *bytes, size_t size)
{
    uint8_t *room = tiff_buffer_room(buffer, size);
    if (room && size) {
        memcpy(room, bytes, size);
        buffer->size += size;
    }
}

void tiff_buffer_add_byte(struct tiff_buffer *buffer, uint8_t byte)
{
    if ((!buffer->failed && buffer->size + 1 < buffer->capacity) || tiff_buffer_room(buffer, 1))
        buffer->data[buffer->size++] = byte;
}

void tiff_buffer_add_zeros(struct tiff_buffer *buffer, uint64_t size)
{
    uint8_t *room = tiff_buffer_room(buffer, size);
    if (room) {
        memset(room, 0, size);
        buffer->size += size;
    }
}

void tiff_buffer_add_text(struct tiff_buffer *buffer, const char *text)
{
    tiff_buffer_add(buffer, text, strlen(text));
}

void tiff_buffer_add_decimal(struct tiff_buffer *buffer, uint64_t number)
{
    char digits[20];
    size_t first = sizeof digits;
    do
        digits[--first] = (char)('0' + number % 10);
    while (number /= 10);
    tiff_buffer_add(buffer, digits + first, sizeof digits - first);
}

void tiff_buffer_add_integer(struct tiff_buffer *buffer, unsigned size, bool big_endian, uint64_t value)
{
    uint8_t bytes[8];
    tiff_store(bytes, size, big_endian, value);
    tiff_buffer_add(buffer, bytes, size);
}

void tiff_buffer_printf(struct tiff_buffer *buffer, const char *format, ...)
{
    for (size_t needed = 0; tiff_buffer_room(buffer, needed);) {
        size_t room = buffer->capacity - buffer->size;
        va_list arguments;
        va_start(arguments, format);
        int length = vsnprintf((char *)buffer->data + buffer->size, room, format, arguments);
        va_end(arguments);
        if (length < 0) {
            buffer->failed = true;
            return;
        }
        needed = (size_t)length;
        if (needed < room) {
            buffer->size += needed;
            return;
        }
    }
}

const char *tiff_buffer_text(struct tiff_buffer *buffer)
{
    if (!buffer->data)
        return "";
    buffer->data[buffer->size] = 0;
    return (const char *)buffer->data;
}

bool tiff_buffer_check(const struct tiff_buffer *buffer, struct tiff_error *error)
{
    return !buffer->failed || tiff_no_memory(error);
}
