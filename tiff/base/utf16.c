#include "tiff/base/utf16.h"

#include "tiff/base/bytes.h"
#include "tiff/base/escape.h"

enum { HIGH_SURROGATE = 0xD800, LOW_SURROGATE = 0xDC00, LOW_BITS = 0x3FF };
enum { FIRST_PAIR = 0x10000, REPLACEMENT = 0xFFFD };

bool tiff_utf16_has_mark(const uint8_t *bytes, size_t size, bool *big_endian)
{
    if (size < 2 || (memcmp(bytes, "\xFE\xFF", 2) != 0 && memcmp(bytes, "\xFF\xFE", 2) != 0))
        return false;
    *big_endian = bytes[0] == 0xFE;
    return true;
}

static bool is_surrogate(uint32_t unit, uint32_t kind)
{
    return (unit & ~LOW_BITS) == kind;
}

bool tiff_utf16_decode(struct tiff_buffer *out, const uint8_t *bytes, size_t size, bool big_endian)
{
    bool valid = true;
    for (size_t at = 0; at < size; at += 2) {
        uint32_t point = size - at >= 2 ? tiff_load(bytes + at, 2, big_endian) : LOW_SURROGATE;
        uint32_t next = size - at >= 4 ? tiff_load(bytes + at + 2, 2, big_endian) : 0;
        if (is_surrogate(point, HIGH_SURROGATE) && is_surrogate(next, LOW_SURROGATE)) {
            point = FIRST_PAIR + ((point & LOW_BITS) << 10 | (next & LOW_BITS));
            at += 2;
        } else if (is_surrogate(point, HIGH_SURROGATE) || is_surrogate(point, LOW_SURROGATE)) {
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
            tiff_buffer_add_integer(out, 2, big_endian, HIGH_SURROGATE | (point - FIRST_PAIR) >> 10);
            point = LOW_SURROGATE | (point & LOW_BITS);
        }
        tiff_buffer_add_integer(out, 2, big_endian, point);
        at += length;
    }
}
