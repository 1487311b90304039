#include "tiff/base/escape.h"

#include <string.h>

size_t tiff_utf8_next(const uint8_t *bytes, size_t size, uint32_t *point)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    if (size == 0)
        return 0;
    if (bytes[0] < 0x80) {
        *point = bytes[0];
        return 1;
    }
    size_t length = bytes[0] >= 0xF0 ? 4 : bytes[0] >= 0xE0 ? 3 : 2;
    if (bytes[0] < 0xC0 || bytes[0] > 0xF4 || length > size)
        return 0;
    uint32_t value = bytes[0] & (0x7F >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        value = value << 6 | (bytes[i] & 0x3F);
    }
    if (value < smallest[length] || value > 0x10FFFF || (value >= 0xD800 && value <= 0xDFFF))
        return 0;
    *point = value;
    return length;
}

bool tiff_utf8_is_valid(const uint8_t *bytes, size_t size)
{
    uint32_t point;
    for (size_t at = 0, length; at < size; at += length) {
        length = tiff_utf8_next(bytes + at, size - at, &point);
        if (!length)
            return false;
    }
    return true;
}

void tiff_utf8_add(struct tiff_buffer *out, uint32_t point)
{
    static const uint8_t leads[] = {0, 0xC0, 0xE0, 0xF0};
    unsigned tail = (point >= 0x80) + (point >= 0x800) + (point >= 0x10000);
    tiff_buffer_add_byte(out, leads[tail] | point >> (6 * tail));
    while (tail--)
        tiff_buffer_add_byte(out, 0x80 | (point >> (6 * tail) & 0x3F));
}

bool tiff_is_printable(uint32_t point)
{
    bool control = point < 0x20 || (point >= 0x7F && point <= 0x9F);
    bool direction_mark = point == 0x61C || point == 0x200E || point == 0x200F;
    bool separator_or_override = point >= 0x2028 && point <= 0x202E;
    bool isolate = point >= 0x2066 && point <= 0x2069;
    return !control && !direction_mark && !separator_or_override && !isolate;
}

/* The letter that stands for `point` after a backslash, in C and in JSON; or 0. */
static char escape_letter(uint32_t point)
{
    static const char letters[] = {['\n'] = 'n', ['\r'] = 'r', ['\t'] = 't', ['"'] = '"', ['\\'] = '\\'};
    return point < sizeof letters ? letters[point] : 0;
}

static void escape_line(struct tiff_buffer *out, const uint8_t *bytes, size_t size, bool keep_punctuation)
{
    for (size_t at = 0; at < size;) {
        uint32_t point = 0;
        size_t length = tiff_utf8_next(bytes + at, size - at, &point);
        char letter = escape_letter(point);
        if (letter && !(keep_punctuation && point >= ' ')) {
            tiff_buffer_add(out, (char[]){'\\', letter}, 2);
            at++;
        } else if (length && tiff_is_printable(point)) {
            tiff_buffer_add(out, bytes + at, length);
            at += length;
        } else {
            static const char hex[] = "0123456789abcdef";
            tiff_buffer_add(out, (char[]){'\\', 'x', hex[bytes[at] >> 4], hex[bytes[at] & 15]}, 4);
            at++;
        }
    }
}

void tiff_escape(struct tiff_buffer *out, const void *bytes, size_t size)
{
    escape_line(out, bytes, size, false);
}

void tiff_escape_message(struct tiff_buffer *out, const char *message)
{
    escape_line(out, (const uint8_t *)message, strlen(message), true);
}

void tiff_escape_json(struct tiff_buffer *out, const void *bytes, size_t size)
{
    const uint8_t *text = bytes;
    tiff_buffer_add_byte(out, '"');
    for (size_t at = 0; at < size;) {
        uint32_t point = text[at];
        size_t length = tiff_utf8_next(text + at, size - at, &point);
        at += length ? length : 1;
        char letter = escape_letter(point);
        if (letter)
            tiff_buffer_add(out, (char[]){'\\', letter}, 2);
        else if (tiff_is_printable(point))
            tiff_utf8_add(out, point);
        else
            tiff_buffer_printf(out, "\\u%04x", point);
    }
    tiff_buffer_add_byte(out, '"');
}
