/* The decoded pieces that one step of encoding anew reads. Unlike the cache, it never salvages, refuses what
 * decodes only with a warning, and keeps a piece exactly as long as it is wanted. */
#pragma once

#include "tiff/write/pixels/piece.h"

struct tiff_recode_input_pieces {
    struct tiff_recode_input_piece *items;
    size_t count, capacity;
};

/* Starts as zeros, but for an image that has pixels. */
struct tiff_recode_input {
    struct tiff_image *image;
    struct tiff_recode_input_pieces held, wanted;
};

void tiff_recode_input_free(struct tiff_recode_input *input);

/* Asks for one `sample`, or all, of the pixels of `rect`. */
bool tiff_recode_input_want(struct tiff_recode_input *input, int sample, struct tiff_rect rect,
                            struct tiff_error *error);

/* Holds what has been asked for since the last load, and nothing else. Decodes on every core. */
bool tiff_recode_input_load(struct tiff_recode_input *input, struct tiff_error *error);

/* Widens pixels that the stock holds. Thread-safe. */
void tiff_recode_input_read_row(const struct tiff_recode_input *input, int sample, uint32_t x, uint32_t y,
                                uint32_t count, uint8_t *out);
