/* Small reads from a source, which become larger ones for as long as they lie close together. */
#pragma once

#include "tiff/io/source.h"

/* Starts as {.source = source}. */
struct tiff_buffered_reader {
    struct tiff_source *source;
    struct tiff_buffer bytes;
    uint64_t offset;
};

void tiff_buffered_reader_free(struct tiff_buffered_reader *window);

/* The bytes at `offset`, which hold until the next call. */
const uint8_t *tiff_buffered_read(struct tiff_buffered_reader *window, uint64_t offset, size_t size,
                                  struct tiff_error *error);
