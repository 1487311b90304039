/* The decoded pieces that one step of re-encoding reads. Unlike the cache, it ignores `salvage`, refuses a
 * segment that gives a warning, and keeps a piece only while it is needed. Not thread-safe, except as
 * noted. */
#pragma once

#include "tiff/write/pixels/piece.h"

struct tiff_recode_input_pieces {
    struct tiff_recode_input_piece *items;
    size_t count, capacity;
};

/* Starts with `image`, which has pixels, and the rest 0. */
struct tiff_recode_input {
    struct tiff_image *image;
    struct tiff_recode_input_pieces held, wanted;
};

void tiff_recode_input_free(struct tiff_recode_input *input);

/* Asks for one `sample`, or all, of the pixels of `rect`. */
bool tiff_recode_input_want(struct tiff_recode_input *input, int sample, struct tiff_rect rect,
                            struct tiff_error *error);

/* Decodes, in parallel, what has been asked for since the last load, and frees all other pieces. */
bool tiff_recode_input_load(struct tiff_recode_input *input, struct tiff_error *error);

/* As tiff_unpack(), for pixels that have been loaded. Thread-safe. */
void tiff_recode_input_read_row(const struct tiff_recode_input *input, int sample, uint32_t x, uint32_t y,
                                uint32_t count, uint8_t *out);
