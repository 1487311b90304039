/* The names a0, a1, b1 and b2 are those of T.4: the place reached, the next change, and the two changes in
 * the line above that it is coded from. */
#include "tiff/codec/ccitt/read_line.h"

#include "tiff/base/cpu.h"
#include "tiff/codec/ccitt/codes.h"

/* Everything is inlined into one function, so that this lives in registers. */
struct cursor {
    struct ccitt_reader reader;
    uint64_t bits, loaded; /* the next bits: at least 44 in `bits`, at least 57 in `loaded` */
    int64_t a0, width;
    uint32_t *first, *next, *limit; /* changes */
};

TIFF_ALWAYS_INLINE unsigned colour_of(const struct cursor *cursor)
{
    return (cursor->next - cursor->first) & 1;
}

/* The next code is looked up in bits that were loaded a code ago, so it need not wait for this load. */
TIFF_ALWAYS_INLINE void skip(struct cursor *cursor, unsigned length)
{
    cursor->bits = cursor->loaded << length;
    cursor->reader.bit += length;
    cursor->loaded = ccitt_peek(&cursor->reader);
}

TIFF_ALWAYS_INLINE bool take(struct cursor *cursor, struct ccitt_word word)
{
    bool is_next = cursor->bits >> (64 - word.length) == word.bits;
    skip(cursor, is_next ? word.length : 0);
    return is_next;
}

TIFF_ALWAYS_INLINE enum ccitt_fault unknown_code(const struct cursor *cursor)
{
    return cursor->bits >> (64 - CCITT_EOL_ZEROS) == 0 ? CCITT_TOO_SHORT : CCITT_BAD_CODE;
}

/* A run that passes the width is left out. */
TIFF_ALWAYS_INLINE bool read_run(struct cursor *cursor, unsigned colour)
{
    unsigned entry;
    do {
        entry = ccitt_runs[colour][cursor->bits >> (64 - CCITT_RUN_BITS)];
        skip(cursor, entry % 16);
        cursor->a0 += entry / 16;
    } while (entry / 16 >= CCITT_MAKE_UP_UNIT);
    *cursor->next = cursor->a0;
    cursor->next += entry != 0 && cursor->a0 <= cursor->width;
    return entry != 0;
}

TIFF_ALWAYS_INLINE void add_pixels(struct cursor *cursor, unsigned colour, unsigned count)
{
    if (colour != colour_of(cursor) && cursor->a0 <= cursor->width) {
        if (cursor->next > cursor->first && cursor->next[-1] == cursor->a0)
            cursor->next--;
        else
            *cursor->next++ = cursor->a0;
    }
    cursor->a0 += count;
}

/* Table 5 of T.4. Up to four zeros and a one are those pixels; five zeros and a one are five white pixels.
 * Six to ten zeros and a one are up to four white pixels and the exit from the mode, and the next bit is the
 * colour. */
TIFF_ALWAYS_INLINE enum ccitt_fault read_uncompressed(struct cursor *cursor)
{
    enum { ALL_WHITE = 5, EXIT = 6 };
    cursor->limit--; /* so that a line cannot enter and leave without end */
    while (cursor->a0 <= cursor->width && cursor->next < cursor->limit) {
        unsigned zeros = __builtin_clzll(cursor->bits | 1);
        if (zeros >= CCITT_EOL_ZEROS)
            return CCITT_TOO_SHORT;
        skip(cursor, zeros + 1);
        if (zeros % EXIT != 0)
            add_pixels(cursor, CCITT_WHITE, zeros % EXIT);
        if (zeros < ALL_WHITE)
            add_pixels(cursor, CCITT_BLACK, 1);
        if (zeros >= EXIT) {
            add_pixels(cursor, cursor->bits >> 63, 0);
            skip(cursor, 1);
            return CCITT_OK;
        }
    }
    return CCITT_TOO_LONG;
}

TIFF_ALWAYS_INLINE enum ccitt_fault read_runs(struct cursor *cursor)
{
    while (cursor->a0 < cursor->width && cursor->next < cursor->limit) {
        if (read_run(cursor, colour_of(cursor)))
            continue;
        enum ccitt_fault fault =
            take(cursor, ccitt_uncompressed_run_word) ? read_uncompressed(cursor) : unknown_code(cursor);
        if (fault)
            return fault;
    }
    return CCITT_OK;
}

/* As in libtiff, the two ends of an empty run count as changes for the line below. */
TIFF_ALWAYS_INLINE enum ccitt_fault read_modes(struct cursor *cursor, const uint32_t *b1)
{
    while (cursor->next < cursor->limit) {
        const struct ccitt_mode *mode = &ccitt_modes[cursor->bits >> (64 - CCITT_MODE_BITS)];
        skip(cursor, mode->length);
        if (mode->kind == CCITT_VERTICAL) {
            int64_t a1 = (int64_t)*b1 + mode->offset;
            if (TIFF_UNLIKELY(a1 < cursor->a0 || a1 > cursor->width))
                return a1 < cursor->a0 ? CCITT_BAD_CODE : CCITT_TOO_LONG;
            *cursor->next++ = cursor->a0 = a1;
        } else if (mode->kind == CCITT_HORIZONTAL) {
            unsigned colour = colour_of(cursor);
            if (!read_run(cursor, colour) || !read_run(cursor, !colour))
                return unknown_code(cursor);
        } else if (mode->kind == CCITT_PASS) {
            cursor->a0 = b1[1];
        } else if (mode->kind == CCITT_EXTENSION) {
            unsigned colour = colour_of(cursor);
            enum ccitt_fault fault =
                take(cursor, ccitt_uncompressed_extension_word) ? read_uncompressed(cursor) : CCITT_BAD_CODE;
            if (fault)
                return fault;
            b1 -= colour != colour_of(cursor);
        } else {
            return unknown_code(cursor);
        }
        if (cursor->a0 >= cursor->width)
            break;
        for (b1 += mode->step; *b1 <= cursor->a0;)
            b1 += 2;
    }
    return CCITT_OK;
}

/* CombiFAX leaves out a line's last code where that is a run of 0. */
TIFF_ALWAYS_INLINE bool lacks_only_an_empty_run(const struct cursor *cursor, enum ccitt_fault fault)
{
    return fault == CCITT_TOO_SHORT && cursor->a0 == cursor->width;
}

enum ccitt_fault ccitt_read_line(struct ccitt_reader *reader, struct ccitt_lines *lines, bool two_dimensional,
                                 uint32_t *reached)
{
    uint32_t *first = lines->current.changes;
    uint64_t bits = ccitt_peek(reader);
    struct cursor cursor = {*reader, bits, bits, 0, lines->width, first, first, first + lines->capacity};
    enum ccitt_fault fault = two_dimensional ? read_modes(&cursor, lines->above.changes) : read_runs(&cursor);
    if (lacks_only_an_empty_run(&cursor, fault))
        fault = CCITT_OK;
    else if (!fault && cursor.a0 != cursor.width)
        fault = cursor.a0 > cursor.width ? CCITT_TOO_LONG : CCITT_BAD_CODE;
    *reader = cursor.reader;
    *reached = cursor.a0 <= cursor.width ? cursor.a0 : cursor.next[-1];
    lines->current.count = cursor.next - first;
    ccitt_lines_advance(lines, *reached);
    return fault;
}
