/* UTF-8, and escaping text from a file for terminals, tables and JSON. Thread-safe. */
#pragma once

#include "tiff/base/buffer.h"

/* The length of the valid UTF-8 sequence at `bytes`, with its code point; 0 if there is none. */
size_t tiff_utf8_next(const uint8_t *bytes, size_t size, uint32_t *point);
bool tiff_utf8_is_valid(const uint8_t *bytes, size_t size);
void tiff_utf8_add(struct tiff_buffer *out, uint32_t point);

/* False for controls, line separators and the marks that reorder text. */
bool tiff_is_printable(uint32_t point);

/* One line for a terminal or a table, which reads back to the same bytes: \\ \" \n \r \t, and \xHH for
 * each byte of anything else that is unprintable or not UTF-8. Adds no quotes. */
void tiff_escape(struct tiff_buffer *out, const void *bytes, size_t size);

/* Like tiff_escape(), for a message that may quote the file: quotes and backslashes are not escaped. */
void tiff_escape_message(struct tiff_buffer *out, const char *message);

/* A JSON string, with its quotes. A byte that is not UTF-8 is taken as Latin-1. */
void tiff_escape_json(struct tiff_buffer *out, const void *bytes, size_t size);
