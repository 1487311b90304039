/* PNG's chunks, and zlib's stored blocks. Thread-safe. */
#pragma once

#include "tiff/view/png/png.h"

enum {
    CHUNK_START = 8, /* length and type */
    CRC_SIZE = 4,
    CHUNK_FRAME = CHUNK_START + CRC_SIZE,
    BLOCK_HEADER = 5,
    ADLER_SIZE = 4,
};

/* Fills in the length, type and CRC around `size` bytes that are in place. */
void tiff_png_frame_chunk(uint8_t *chunk, const char *type, size_t size);
void tiff_png_block_header(uint8_t *out, size_t size, bool last);

/* All that precedes the first stored block of the image data. Its size needs no reading. */
uint64_t tiff_png_head_size(const struct tiff_png *png);
bool tiff_png_add_head(const struct tiff_png *png, struct tiff_buffer *out, struct tiff_error *error);
