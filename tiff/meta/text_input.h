/* Decodes text that editors and shells save, and scans it. Thread-safe. */
#pragma once

#include <string.h>
#include <strings.h>

#include "tiff/base/buffer.h"
#include "tiff/base/checked.h"

/* Borrowed bytes, with no NUL after them. `at` is never NULL. */
struct tiff_span {
    const char *at;
    size_t size;
};

/* Which part of a file that is being saved the text covers. */
enum tiff_text_part {
    TIFF_TEXT_WHOLE,
    TIFF_TEXT_SO_FAR, /* more may follow, even within its last line */
    TIFF_TEXT_LINES,  /* whole lines from the middle */
};

/* The arguments for "%.*s" that quote the start of a span in a message. */
#define TIFF_QUOTE(span) (int)tiff_min((span).size, 48), (span).at

static inline struct tiff_span tiff_span_of(struct tiff_buffer *buffer)
{
    return (struct tiff_span){tiff_buffer_text(buffer), buffer->size};
}

static inline struct tiff_span tiff_span_of_text(const char *text)
{
    return (struct tiff_span){text, strlen(text)};
}

static inline bool tiff_span_equals(struct tiff_span a, struct tiff_span b)
{
    return a.size == b.size && memcmp(a.at, b.at, a.size) == 0;
}

static inline struct tiff_span tiff_span_head(struct tiff_span span, size_t size)
{
    return (struct tiff_span){span.at, size};
}

static inline struct tiff_span tiff_span_from(struct tiff_span span, size_t start)
{
    return (struct tiff_span){span.at + start, span.size - start};
}

static inline bool tiff_span_starts(struct tiff_span span, char letter)
{
    return span.size > 0 && span.at[0] == letter;
}

static inline bool tiff_span_ends(struct tiff_span span, char letter)
{
    return span.size > 0 && span.at[span.size - 1] == letter;
}

/* Drops one trailing line end. Returns whether it is complete: a lone CR may still be followed by LF. */
static inline bool tiff_span_drop_line_end(struct tiff_span *text)
{
    bool closed = tiff_span_ends(*text, '\n');
    text->size -= closed;
    text->size -= tiff_span_ends(*text, '\r');
    return closed;
}

/* In any letter case. */
static inline bool tiff_span_is(struct tiff_span span, const char *word)
{
    return span.size == strlen(word) && strncasecmp(span.at, word, span.size) == 0;
}

/* How many bytes at the start are among `letters`; or are not. */
size_t tiff_span_count(struct tiff_span span, const char *letters);
size_t tiff_span_until(struct tiff_span span, const char *letters);

/* Moves past the first byte, if it is among `letters`. */
bool tiff_span_skip(struct tiff_span *span, const char *letters);

/* Without the spaces and line ends around it, no-break spaces included. */
struct tiff_span tiff_span_trim(struct tiff_span span);

#define TIFF_DIGITS "0123456789"
#define TIFF_SPACES " \t\r\n"

bool tiff_input_is_utf16(struct tiff_span content);

/* The content as UTF-8 without a byte-order mark, in `storage` if it had to be converted. With `open_ended`
 * more may follow, so an incomplete last character is left out. */
bool tiff_input_decode(struct tiff_span content, bool open_ended, struct tiff_buffer *storage,
                       struct tiff_span *text, struct tiff_error *error);

/* Adds the text as it is if it is UTF-8. Else converts it from Windows-1252, and returns true. */
bool tiff_add_as_utf8(struct tiff_buffer *out, struct tiff_span text);

#define TIFF_NOT_UTF8_WARNING "the text is not UTF-8; it is taken as Windows-1252"
