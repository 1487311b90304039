#include "tiff/meta/text_input.h"

#include "tiff/base/escape.h"
#include "tiff/base/utf16.h"

#define UTF8_MARK "\xEF\xBB\xBF"
#define NO_BREAK_SPACE "\xC2\xA0"

static bool is_among(char letter, const char *letters)
{
    return letter != '\0' && strchr(letters, letter) != NULL;
}

size_t tiff_span_count(struct tiff_span span, const char *letters)
{
    size_t count = 0;
    while (count < span.size && is_among(span.at[count], letters))
        count++;
    return count;
}

size_t tiff_span_until(struct tiff_span span, const char *letters)
{
    size_t count = 0;
    while (count < span.size && !is_among(span.at[count], letters))
        count++;
    return count;
}

bool tiff_span_skip(struct tiff_span *span, const char *letters)
{
    if (span->size == 0 || !is_among(span->at[0], letters))
        return false;
    *span = tiff_span_from(*span, 1);
    return true;
}

static bool has_prefix(struct tiff_span span, const char *prefix, size_t size)
{
    return span.size >= size && memcmp(span.at, prefix, size) == 0;
}

struct tiff_span tiff_span_trim(struct tiff_span span)
{
    for (size_t before = SIZE_MAX; before != span.size;) {
        before = span.size;
        span = tiff_span_from(span,
                              has_prefix(span, NO_BREAK_SPACE, 2) ? 2 : tiff_span_count(span, TIFF_SPACES));
        if (span.size >= 2 && has_prefix(tiff_span_from(span, span.size - 2), NO_BREAK_SPACE, 2))
            span.size -= 2;
        while (span.size > 0 && is_among(span.at[span.size - 1], TIFF_SPACES))
            span.size--;
    }
    return span;
}

bool tiff_input_is_utf16(struct tiff_span content)
{
    bool big_endian;
    return tiff_utf16_has_mark((const uint8_t *)content.at, content.size, &big_endian);
}

static bool is_start_of_mark(struct tiff_span content)
{
    if (content.size == 1 && is_among(content.at[0], "\xFE\xFF"))
        return true;
    return content.size < 3 && memcmp(content.at, UTF8_MARK, content.size) == 0;
}

/* Detects UTF-16 without a byte-order mark: most high bytes are NUL, and it ends with a UTF-16 newline. An
 * ASCII value of several one-letter strings does not end like that. */
static bool is_unmarked_utf16(struct tiff_span content)
{
    if (content.size < 6 || content.size % 2 != 0)
        return false;
    size_t high = content.at[0] == '\0' ? 0 : 1, nuls = 0;
    const char *last = content.at + content.size - 2;
    if (last[high] != '\0' || last[1 - high] != '\n')
        return false;
    for (size_t at = high; at < content.size; at += 2)
        nuls += content.at[at] == '\0';
    return nuls * 4 > content.size;
}

static bool decode_utf16(struct tiff_span content, bool open_ended, struct tiff_buffer *storage,
                         struct tiff_error *error)
{
    const uint8_t *bytes = (const uint8_t *)content.at;
    bool big_endian = bytes[0] == 0xFE;
    size_t size = content.size;
    if (open_ended) {
        size -= size % 2;
        if ((bytes[size - (big_endian ? 2 : 1)] & 0xFC) == 0xD8)
            size -= 2;
    }
    if (!tiff_utf16_decode(storage, bytes + 2, size - 2, big_endian))
        return tiff_fail(error, EINVAL,
                         "the text has a UTF-16 byte-order mark, but is not valid UTF-16; save it as UTF-8");
    return tiff_buffer_check(storage, error);
}

bool tiff_input_decode(struct tiff_span content, bool open_ended, struct tiff_buffer *storage,
                       struct tiff_span *text, struct tiff_error *error)
{
    if (has_prefix(content, "\xFF\xFE\0\0", 4) || has_prefix(content, "\0\0\xFE\xFF", 4))
        return tiff_fail(error, EINVAL, "the text is UTF-32; save it as UTF-8");
    if (tiff_input_is_utf16(content)) {
        if (!decode_utf16(content, open_ended, storage, error))
            return false;
        *text = tiff_span_of(storage);
    } else if (is_unmarked_utf16(content)) {
        return tiff_fail(
            error, EINVAL,
            "the text looks like UTF-16 without a byte-order mark; save it as UTF-8, or with the mark");
    } else if (open_ended && is_start_of_mark(content)) {
        *text = tiff_span_head(content, 0);
    } else {
        *text = tiff_span_from(content, has_prefix(content, UTF8_MARK, 3) ? 3 : 0);
        text->size -= open_ended && tiff_span_ends(*text, NO_BREAK_SPACE[0]);
    }
    return true;
}

bool tiff_add_as_utf8(struct tiff_buffer *out, struct tiff_span text)
{
    /* From 0x80 to 0x9F; the other bytes are their own code points. */
    static const uint16_t points[] = {0x20AC, 0x0081, 0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021,
                                      0x02C6, 0x2030, 0x0160, 0x2039, 0x0152, 0x008D, 0x017D, 0x008F,
                                      0x0090, 0x2018, 0x2019, 0x201C, 0x201D, 0x2022, 0x2013, 0x2014,
                                      0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0x009D, 0x017E, 0x0178};
    const uint8_t *bytes = (const uint8_t *)text.at;
    if (tiff_utf8_is_valid(bytes, text.size)) {
        tiff_buffer_add(out, bytes, text.size);
        return false;
    }
    for (size_t i = 0; i < text.size; i++)
        tiff_utf8_add(out, bytes[i] >= 0x80 && bytes[i] < 0xA0 ? points[bytes[i] - 0x80] : bytes[i]);
    return true;
}
