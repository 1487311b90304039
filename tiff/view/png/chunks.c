#include "tiff/view/png/chunks.h"

#include "tiff/base/bytes.h"
#include "tiff/view/png/checksum.h"

enum { IHDR_SIZE = 13, PHYS_SIZE = 9, LARGEST_BLOCK = 65535 };

static const char signature[] = "\x89PNG\r\n\x1a\n", zlib_header[] = "\x78\x01";
static const char profile_name[] = "ICC profile\0"; /* the second NUL says "Deflate" */

void tiff_png_frame_chunk(uint8_t *chunk, const char *type, size_t size)
{
    tiff_store(chunk, 4, true, size);
    memcpy(chunk + 4, type, 4);
    tiff_store(chunk + CHUNK_START + size, CRC_SIZE, true, tiff_png_crc(chunk + 4, 4 + size));
}

static void add_chunk(struct tiff_buffer *out, const char *type, const void *data, size_t size)
{
    uint8_t *chunk = tiff_buffer_room(out, CHUNK_FRAME + size);
    if (!chunk)
        return;
    memcpy(chunk + CHUNK_START, data, size);
    tiff_png_frame_chunk(chunk, type, size);
    out->size += CHUNK_FRAME + size;
}

void tiff_png_block_header(uint8_t *out, size_t size, bool last)
{
    out[0] = last;
    tiff_store(out + 1, 2, false, size);
    tiff_store(out + 3, 2, false, ~size);
}

static bool add_profile(const struct tiff_png *png, struct tiff_buffer *out, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER data = {0};
    uint32_t adler = 1;
    tiff_buffer_add(&data, profile_name, sizeof profile_name);
    tiff_buffer_add(&data, zlib_header, 2);
    for (uint64_t done = 0; done < png->profile.length; done += LARGEST_BLOCK) {
        size_t size = tiff_min(LARGEST_BLOCK, png->profile.length - done);
        uint8_t header[BLOCK_HEADER];
        tiff_png_block_header(header, size, done + size == png->profile.length);
        tiff_buffer_add(&data, header, sizeof header);
        if (!tiff_source_append_to(png->source, png->profile.offset + done, size, &data, error))
            return false;
        adler = tiff_png_adler(adler, data.data + data.size - size, size);
    }
    tiff_buffer_add_integer(&data, ADLER_SIZE, true, adler);
    if (!tiff_buffer_check(&data, error))
        return false;
    add_chunk(out, "iCCP", data.data, data.size);
    return true;
}

static uint64_t profile_chunk_size(const struct tiff_png *png)
{
    uint64_t length = png->profile.length, blocks = tiff_div_up(length, LARGEST_BLOCK);
    return length ? CHUNK_FRAME + sizeof profile_name + 2 + blocks * BLOCK_HEADER + length + ADLER_SIZE : 0;
}

uint64_t tiff_png_head_size(const struct tiff_png *png)
{
    return strlen(signature) + CHUNK_FRAME + IHDR_SIZE + profile_chunk_size(png) +
           (png->has_key ? CHUNK_FRAME + 2U * png->channels : 0) +
           (png->density[0] ? CHUNK_FRAME + PHYS_SIZE : 0) +
           (png->palette_size ? CHUNK_FRAME + png->palette_size * sizeof png->palette[0] : 0) + CHUNK_FRAME +
           strlen(zlib_header);
}

bool tiff_png_add_head(const struct tiff_png *png, struct tiff_buffer *out, struct tiff_error *error)
{
    static const uint8_t colour_types[] = {[1] = 0, [2] = 4, [3] = 2, [4] = 6};
    uint8_t header[IHDR_SIZE] = {[8] = png->depth, [9] = png->palette_size ? 3 : colour_types[png->channels]};
    uint8_t density[PHYS_SIZE] = {[8] = png->in_metres};
    static const uint8_t key[6] = {0, TIFF_PNG_KEY};
    tiff_store(header, 4, true, png->width);
    tiff_store(header + 4, 4, true, png->height);
    tiff_store(density, 4, true, png->density[0]);
    tiff_store(density + 4, 4, true, png->density[1]);

    tiff_buffer_add_text(out, signature);
    add_chunk(out, "IHDR", header, sizeof header);
    if (png->profile.length && !add_profile(png, out, error))
        return false;
    if (png->density[0])
        add_chunk(out, "pHYs", density, sizeof density);
    if (png->palette_size)
        add_chunk(out, "PLTE", png->palette, png->palette_size * sizeof png->palette[0]);
    if (png->has_key)
        add_chunk(out, "tRNS", key, 2 * (size_t)png->channels);
    add_chunk(out, "IDAT", zlib_header, 2);
    return tiff_buffer_check(out, error);
}
