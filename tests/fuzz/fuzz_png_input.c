/* A PNG that is accepted gives each pixel once. The input is the part after the sides, and its checksums are
 * put right. */
#include <stdlib.h>
#include <zlib.h>

#include "tiff/base/bytes.h"
#include "tiff/write/pixels/png_input.h"

enum { WIDTH = 5, HEIGHT = 3, SIGNATURE_SIZE = 8, CHUNK_FRAME = 12 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static bool count(const struct tiff_png_row *row, void *context, struct tiff_error *error TIFF_UNUSED)
{
    for (uint32_t i = 0; i < row->count; i++) {
        if (row->y >= HEIGHT || row->x + i * row->step >= WIDTH)
            abort();
        ((unsigned *)context)[row->y * WIDTH + row->x + i * row->step]++;
    }
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    TIFF_AUTO_BUFFER png = {0};
    struct tiff_error error;
    unsigned visits[WIDTH * HEIGHT] = {0};
    tiff_buffer_add(&png, "\x89PNG\r\n\x1A\n\0\0\0\rIHDR\0\0\0\5\0\0\0\3", TIFF_PNG_HEADER_SIZE);
    tiff_buffer_add(&png, data, size);
    for (uint64_t at = SIGNATURE_SIZE; at + CHUNK_FRAME <= png.size;) {
        const uint64_t length = tiff_load(png.data + at, 4, true);
        if (at + length + CHUNK_FRAME <= png.size)
            tiff_store(png.data + at + length + 8, 4, true, crc32(0, png.data + at + 4, length + 4));
        at += length + CHUNK_FRAME;
    }
    TIFF_AUTO_VIEW *view = tiff_view_of_buffer(&png, &error);
    if (!view || !tiff_png_read(view, WIDTH, HEIGHT, count, visits, &error))
        return 0;
    for (size_t i = 0; i < TIFF_LENGTH(visits); i++)
        if (visits[i] != 1)
            abort();
    return 0;
}
