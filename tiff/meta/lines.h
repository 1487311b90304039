/* Lists that are shown one item a line. Thread-safe. */
#pragma once

#include "tiff/base/map.h"
#include "tiff/base/vector.h"
#include "tiff/meta/text_input.h"

/* Takes the next line that is not blank, without its line end. False if there is none. */
bool tiff_lines_next(struct tiff_span *rest, struct tiff_span *line);
size_t tiff_lines_count(struct tiff_span text);

/* Adds an item as one line: each line end inside it becomes a space. */
void tiff_lines_add(struct tiff_buffer *out, struct tiff_span item, bool is_first);

/* The items of a list by their lines, so that a save can keep the bytes of those that it leaves alone. Starts
 * as {0}, and borrows the spans. */
struct tiff_line_index {
    TIFF_VECTOR(struct tiff_indexed_line) items;
    struct tiff_map by_line;
};

#define TIFF_AUTO_LINE_INDEX TIFF_CLEANUP(tiff_line_index_free) struct tiff_line_index

void tiff_line_index_free(struct tiff_line_index *index);

/* Takes the next line of `shown`, blank or not, as the one that stands for `stored`. */
bool tiff_line_index_add(struct tiff_line_index *index, struct tiff_span *shown, struct tiff_span stored,
                         struct tiff_error *error);

/* Gives the stored bytes of the first item with that line, once. */
bool tiff_line_index_take(struct tiff_line_index *index, struct tiff_span line, struct tiff_span *stored);
