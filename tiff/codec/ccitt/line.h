/* A line of a fax as the places where its colour changes. It starts white, so even changes are to black. Not
 * thread-safe. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "tiff/base/error.h"

/* A finished line has an even number of changes, with a 0 before them and the width three times after. */
struct ccitt_line {
    uint32_t *changes;
    size_t count;
};

/* The line being coded, and the finished one above it. */
struct ccitt_lines {
    uint32_t width;
    size_t capacity; /* of each line; a few more changes fit, so a loop checks once per iteration */
    struct ccitt_line current, above;
    uint32_t *memory; /* for free() */
};

bool ccitt_lines_allocate(struct ccitt_lines *lines, uint32_t width, uint64_t capacity,
                          struct tiff_error *error);
void ccitt_lines_free(struct ccitt_lines *lines);

/* Makes the line above white, as it is at the start of a segment. */
void ccitt_lines_restart(struct ccitt_lines *lines);

/* Finishes the current line, which is white from `end` on, and makes it the one above. */
void ccitt_lines_advance(struct ccitt_lines *lines, uint32_t end);

/* Takes the current line from a row of bits. It needs a capacity of the width. */
void ccitt_lines_scan(struct ccitt_lines *lines, const uint8_t *row);

/* Writes a finished line as a row of bits, and up to 8 zero bytes after it. */
void ccitt_line_paint(struct ccitt_line line, uint32_t width, uint8_t *row);
