/* Decodes one line. Not thread-safe. */
#pragma once

#include "tiff/base/bytes.h"
#include "tiff/codec/ccitt/line.h"

/* No code word is all zeros, so the zeros in the slack after the data stop every loop. */
struct ccitt_reader {
    const uint8_t *in;
    uint64_t bit;
};

/* At least 57 bits, from the highest down. */
static inline uint64_t ccitt_peek(const struct ccitt_reader *reader)
{
    return tiff_load(reader->in + reader->bit / 8, 8, true) << reader->bit % 8;
}

enum ccitt_fault {
    CCITT_OK,
    CCITT_TOO_SHORT, /* an EOL, or the end of the data, which is left unread */
    CCITT_TOO_LONG,
    CCITT_BAD_CODE,
};

/* Reads a line, which then is `lines->above`. After a fault it is white from `*reached` on. */
enum ccitt_fault ccitt_read_line(struct ccitt_reader *reader, struct ccitt_lines *lines, bool two_dimensional,
                                 uint32_t *reached);
