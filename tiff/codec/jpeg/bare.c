#include "tiff/codec/jpeg/bare.h"

#include <string.h>

#include "tiff/base/bytes.h"

enum { MARK = 0xFF, RST0 = 0xD0, RST7 = 0xD7, SOI = 0xD8, EOI = 0xD9, SOS = 0xDA, APP0 = 0xE0, APP14 = 0xEE };
enum { FIRST_WITH_LENGTH = 0xC0, ADOBE_SIZE = 16 };

static size_t end_of_scan(const uint8_t *in, size_t at, size_t size)
{
    for (const uint8_t *mark; at + 1 < size && (mark = memchr(in + at, MARK, size - at - 1));) {
        at = (size_t)(mark - in) + 1;
        if (in[at] >= FIRST_WITH_LENGTH && in[at] != MARK && (in[at] < RST0 || in[at] > RST7))
            return at - 1;
    }
    return size;
}

static void add_segment(const uint8_t *segment, size_t size, struct tiff_buffer *out)
{
    static const char jfif[] = "\xFF\xE0\0\x10JFIF\0\1\1\0\0\1\0\1\0\0", adobe[] = "\xFF\xEE\0\x0E"
                                                                                   "Adobe\0\x64\0\0\0\0";
    if (segment[1] < APP0) {
        tiff_buffer_add(out, segment, size);
    } else if (segment[1] == APP0 && size >= sizeof jfif - 1 &&
               memcmp(segment + 4, "JFIF", sizeof "JFIF") == 0) {
        tiff_buffer_add(out, jfif, sizeof jfif - 1);
    } else if (segment[1] == APP14 && size >= ADOBE_SIZE &&
               memcmp(segment + 4, "Adobe", strlen("Adobe")) == 0) {
        tiff_buffer_add(out, adobe, ADOBE_SIZE - 1);
        tiff_buffer_add_byte(out, segment[ADOBE_SIZE - 1]);
    }
}

bool tiff_jpeg_strip(const uint8_t *in, size_t size, struct tiff_buffer *out, struct tiff_error *error)
{
    if (size < 2 || in[0] != MARK || in[1] != SOI)
        return tiff_fail(error, EIO, "it does not start as a JPEG does");
    tiff_buffer_add(out, in, 2);
    for (size_t at = 2; at + 4 <= size;) {
        const unsigned marker = in[at] == MARK ? in[at + 1] : 0;
        if (marker == EOI)
            break;
        if (marker < FIRST_WITH_LENGTH || marker == MARK || (marker >= RST0 && marker <= SOI)) {
            at++;
            continue;
        }
        size_t end = at + 2 + tiff_load(in + at + 2, 2, true);
        if (end > size || end < at + 4)
            return tiff_fail(error, EIO, "one of its JPEG markers has a wrong length");
        if (marker == SOS)
            end = end_of_scan(in, end, size);
        add_segment(in + at, end - at, out);
        at = end;
    }
    tiff_buffer_add(out, "\xFF\xD9", 2);
    return tiff_buffer_check(out, error);
}
