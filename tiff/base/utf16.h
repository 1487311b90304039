/* UTF-16, to and from UTF-8. */
#pragma once

#include "tiff/base/buffer.h"

/* Whether the bytes start with a byte-order mark; if so, sets `big_endian` by it. */
bool tiff_utf16_has_mark(const uint8_t *bytes, size_t size, bool *big_endian);

/* Adds the text as UTF-8. Half a pair, or half a unit, becomes U+FFFD and makes the result false. */
bool tiff_utf16_decode(struct tiff_buffer *out, const uint8_t *bytes, size_t size, bool big_endian);

/* Adds UTF-8 text as UTF-16. A byte that is not UTF-8 becomes the unit of the same number. */
void tiff_utf16_encode(struct tiff_buffer *out, const uint8_t *text, size_t size, bool big_endian);
