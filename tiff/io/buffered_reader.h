/* Buffers small reads from a source. The buffer grows while the reads lie close together. Not thread-safe. */
#pragma once

#include "tiff/io/source.h"

/* Starts as {.source = source}. */
struct tiff_buffered_reader {
    struct tiff_source *source;
    struct tiff_buffer bytes;
    uint64_t offset;
};

void tiff_buffered_reader_free(struct tiff_buffered_reader *reader);

/* The bytes at `offset`, valid until the next call. */
const uint8_t *tiff_buffered_read(struct tiff_buffered_reader *reader, uint64_t offset, size_t size,
                                  struct tiff_error *error);
