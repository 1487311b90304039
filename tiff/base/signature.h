/* Recognises a file format by its first bytes. Thread-safe. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum { TIFF_SIGNATURE_SIZE = 144 }; /* enough to recognise every known format */

struct tiff_signature {
    const char *description; /* "a PNG file" */
    const char *extension;   /* "png" */
};

/* NULL for an unknown format. */
const struct tiff_signature *tiff_signature_of(const uint8_t *bytes, size_t size);

/* How many of the leading bytes are text: UTF-8, with no controls but white space. */
size_t tiff_text_span(const uint8_t *bytes, size_t size);

/* How many of the leading bytes are zeros. */
size_t tiff_zero_span(const uint8_t *bytes, size_t size);
