#include "tests/support/picture_rig.h"

#include <zlib.h>

#include "tests/support/check.h"
#include "tiff/base/bytes.h"

static void inflate_all(const uint8_t *bytes, size_t size, struct tiff_buffer *out)
{
    uLongf length = size; /* the data is stored, so it cannot grow */
    uLong used = size;
    uint8_t *room = tiff_buffer_room(out, size);
    assert_int_equal(uncompress2(room, &length, bytes, &used), Z_OK);
    assert_int_equal(used, size);
    out->size = length;
}

static void take_header(struct picture *picture, const uint8_t *data)
{
    static const unsigned channels[] = {[0] = 1, [2] = 3, [3] = 3, [4] = 2, [6] = 4};
    assert_in_range(data[9], 0, 6);
    picture->width = tiff_load(data, 4, true);
    picture->height = tiff_load(data + 4, 4, true);
    picture->depth = data[8];
    picture->channels = channels[data[9]];
    picture->indexed = data[9] == 3;
}

static void take_chunk(struct picture *picture, const uint8_t *type, size_t size)
{
    const uint8_t *data = type + 4;
    if (!memcmp(type, "IHDR", 4)) {
        take_header(picture, data);
    } else if (!memcmp(type, "PLTE", 4)) {
        assert_in_range(size, 3, sizeof picture->palette);
        memcpy(picture->palette, data, size);
    } else if (!memcmp(type, "tRNS", 4)) {
        assert_true(picture->channels % 2 == 1 && size == 2 * (size_t)picture->channels);
        picture->has_key = true;
        for (size_t i = 0; i < picture->channels; i++)
            picture->key[i] = tiff_load(data + 2 * i, 2, true);
    } else if (!memcmp(type, "pHYs", 4)) {
        picture->density[0] = tiff_load(data, 4, true);
        picture->density[1] = tiff_load(data + 4, 4, true);
        picture->in_metres = data[8];
    } else {
        size_t name_size = strlen((const char *)data) + 2;
        assert_memory_equal(type, "iCCP", 4);
        inflate_all(data + name_size, size - name_size, &picture->profile);
    }
}

static size_t line_size(const struct picture *picture)
{
    return 1 + (size_t)picture->width * (picture->indexed ? 1 : picture->channels) * picture->depth / 8;
}

struct picture picture_parse(const uint8_t *bytes, size_t size)
{
    static const char start[] = "\x89PNG\r\n\x1a\n\0\0\0\rIHDR", end[] = "\0\0\0\0IEND\xAE\x42\x60\x82";
    struct picture picture = {0};
    TIFF_AUTO_BUFFER data = {0};
    size_t last = size - (sizeof end - 1);
    assert_memory_equal(bytes, start, sizeof start - 1);
    assert_memory_equal(bytes + last, end, sizeof end - 1);
    for (size_t at = 8, length; at < last; at += 12 + length) {
        const uint8_t *type = bytes + at + 4;
        length = tiff_load(bytes + at, 4, true);
        assert_true(at + 12 + length <= last);
        assert_int_equal(tiff_load(type + 4 + length, 4, true), crc32(0, type, 4 + length));
        if (!memcmp(type, "IDAT", 4)) {
            tiff_buffer_add(&data, type + 4, length);
        } else {
            assert_int_equal(data.size, 0);
            take_chunk(&picture, type, length);
        }
    }
    inflate_all(data.data, data.size, &picture.lines);
    assert_int_equal(picture.lines.size, line_size(&picture) * picture.height);
    for (size_t y = 0; y < picture.height; y++)
        assert_int_equal(picture.lines.data[y * line_size(&picture)], 0);
    return picture;
}

struct picture picture_read(struct sample *sample, const char *path)
{
    sample_read(sample, path);
    return picture_parse(sample->result.data, sample->result.size);
}

struct picture picture_of(struct builder *builder)
{
    struct sample sample;
    builder_page(builder);
    sample_open_built(&sample, builder, READ_ONLY);
    struct picture picture = picture_read(&sample, "ifd/0/image.png");
    sample_close(&sample);
    return picture;
}

void picture_free(struct picture *picture)
{
    tiff_buffer_free(&picture->profile);
    tiff_buffer_free(&picture->lines);
}

unsigned picture_at(const struct picture *picture, uint32_t x, uint32_t y, unsigned channel)
{
    const uint8_t *line = picture->lines.data + y * line_size(picture) + 1;
    size_t at = (size_t)x * picture->channels + channel;
    if (picture->indexed)
        return picture->palette[line[x]][channel];
    return picture->depth == 8 ? line[at] : (unsigned)line[2 * at] << 8 | line[2 * at + 1];
}

void picture_expect(const struct picture *picture, unsigned tolerance, const unsigned *values, size_t count)
{
    assert_int_equal((size_t)picture->width * picture->height * picture->channels, count);
    for (size_t i = 0; i < count; i++) {
        size_t pixel = i / picture->channels;
        unsigned got =
            picture_at(picture, pixel % picture->width, pixel / picture->width, i % picture->channels);
        if (got > values[i] + tolerance || got + tolerance < values[i])
            fail_with("value %zu is %u, not %u", i, got, values[i]);
    }
}

void picture_start(struct builder *builder, struct picture_case image, const void *stored)
{
    uint64_t samples = tiff_max(1, image.samples), height = tiff_max(1, image.height), values[32];
    assert_in_range(samples, 1, TIFF_LENGTH(values));
    builder_start(builder, CLASSIC_LITTLE);
    builder_grey(builder, image.width, height, stored,
                 tiff_div_up(image.width * samples * image.bits, 8) * height);
    builder_short(builder, TIFF_TAG_PHOTOMETRIC, image.photometric);
    builder_short(builder, TIFF_TAG_SAMPLES_PER_PIXEL, samples);
    for (size_t i = 0; i < samples; i++)
        values[i] = image.bits;
    builder_tag_numbers(builder, TIFF_TAG_BITS_PER_SAMPLE, TIFF_TYPE_SHORT, values, samples);
    for (size_t i = 0; i < samples; i++)
        values[i] = tiff_max(1, image.format);
    builder_tag_numbers(builder, TIFF_TAG_SAMPLE_FORMAT, TIFF_TYPE_SHORT, values, samples);
    if (image.photometric == TIFF_PHOTOMETRIC_YCBCR)
        builder_short(builder, TIFF_TAG_YCBCR_SUBSAMPLING, 1, 1);
}
