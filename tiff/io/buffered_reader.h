/* Small reads from a source, which become larger ones for as long as they lie close together. */
#pragma once

#include "tiff/io/source.h"

/* Starts as {.source = source}. */
struct tiff_window {
    struct tiff_source *source;
    struct tiff_buffer bytes;
    uint64_t offset;
};

void tiff_window_free(struct tiff_window *window);

/* The bytes at `offset`, which hold until the next call. */
const uint8_t *tiff_window_at(struct tiff_window *window, uint64_t offset, size_t size,
                              struct tiff_error *error);
