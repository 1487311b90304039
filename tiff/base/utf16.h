/* UTF-16, to and from UTF-8. Thread-safe. */
#pragma once

#include "tiff/base/buffer.h"

/* Whether the bytes start with a byte-order mark; if so, sets `big_endian` by it. */
bool tiff_utf16_has_mark(const uint8_t *bytes, size_t size, bool *big_endian);

/* Appends the text as UTF-8. A lone surrogate or an odd last byte becomes U+FFFD, and the result is false. */
bool tiff_utf16_decode(struct tiff_buffer *out, const uint8_t *bytes, size_t size, bool big_endian);

/* Appends UTF-8 text as UTF-16. A byte that is not UTF-8 is taken as Latin-1. */
void tiff_utf16_encode(struct tiff_buffer *out, const uint8_t *text, size_t size, bool big_endian);
