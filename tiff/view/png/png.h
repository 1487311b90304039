/* Pixels framed as a PNG whose data is stored, not compressed, so that every byte has a known offset.
 * Thread-safe. */
#pragma once

#include "tiff/io/view.h"

enum { TIFF_PNG_MAX_SIDE = INT32_MAX, TIFF_PNG_PALETTE_SIZE = 256, TIFF_PNG_KEY = 1 };

struct tiff_png {
    uint32_t width, height;
    uint8_t channels;      /* 1 to 4: grey or an index, grey and alpha, RGB, RGBA */
    uint8_t depth;         /* 8 or 16 */
    uint16_t palette_size; /* above 0: the one channel is an index */
    uint8_t palette[TIFF_PNG_PALETTE_SIZE][3];
    bool has_key;        /* grey or RGB: transparent where the first channel is TIFF_PNG_KEY and the rest 0 */
    uint32_t density[2]; /* pixels a unit, across and down; 0 if unknown */
    bool in_metres;      /* else the density gives only the pixels' shape */
    struct tiff_source *source;
    struct tiff_extent profile; /* an ICC profile in `source`; empty if there is none */
};

/* `pixels` is thread-safe, and holds the rows as PNG has them, without their filter bytes. Takes ownership of
 * it; if it is NULL, fails and leaves `error` alone. EFBIG if no PNG can be that large. A read needs only the
 * pixels that it shows and those under any CRC that it shows; only the closing Adler-32 needs them all. */
struct tiff_view *tiff_view_png(const struct tiff_png *png, struct tiff_view *pixels,
                                struct tiff_error *error);
