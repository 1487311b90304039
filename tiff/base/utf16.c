#include "tiff/base/utf16.h"

#include "tiff/base/bytes.h"
#include "tiff/base/escape.h"

enum { HIGH_HALF = 0xD800, LOW_HALF = 0xDC00, HALF_BITS = 0x3FF, FIRST_PAIR = 0x10000, REPLACEMENT = 0xFFFD };

bool tiff_utf16_has_mark(const uint8_t *bytes, size_t size, bool *big_endian)
{
    if (size < 2 || (memcmp(bytes, "\xFE\xFF", 2) != 0 && memcmp(bytes, "\xFF\xFE", 2) != 0))
        return false;
    *big_endian = bytes[0] == 0xFE;
    return true;
}

static bool is_half(uint32_t unit, uint32_t half)
{
    return (unit & ~HALF_BITS) == half;
}

bool tiff_utf16_decode(struct tiff_buffer *out, const uint8_t *bytes, size_t size, bool big_endian)
{
    bool valid = true;
    for (size_t at = 0; at < size; at += 2) {
        uint32_t point = size - at >= 2 ? tiff_load(bytes + at, 2, big_endian) : LOW_HALF;
        uint32_t next = size - at >= 4 ? tiff_load(bytes + at + 2, 2, big_endian) : 0;
        if (is_half(point, HIGH_HALF) && is_half(next, LOW_HALF)) {
            point = FIRST_PAIR + ((point & HALF_BITS) << 10 | (next & HALF_BITS));
            at += 2;
        } else if (is_half(point, HIGH_HALF) || is_half(point, LOW_HALF)) {
            point = REPLACEMENT;
            valid = false;
        }
        tiff_utf8_add(out, point);
    }
    return valid;
}

void tiff_utf16_encode(struct tiff_buffer *out, const uint8_t *text, size_t size, bool big_endian)
{
    for (size_t at = 0; at < size;) {
        uint32_t point;
        size_t length = tiff_utf8_next(text + at, size - at, &point);
        if (length == 0) {
            point = text[at];
            length = 1;
        }
        if (point >= FIRST_PAIR) {
            tiff_buffer_add_integer(out, 2, big_endian, HIGH_HALF | (point - FIRST_PAIR) >> 10);
            point = LOW_HALF | (point & HALF_BITS);
        }
        tiff_buffer_add_integer(out, 2, big_endian, point);
        at += length;
    }
}
