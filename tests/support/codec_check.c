#include "tests/support/codec_check.h"

#include <sys/mman.h>
#include <tiffio.h>
#include <unistd.h>

#include "tests/support/codec_fuzz.h"
#include "tiff/codec/predictor.h"
#include "tiff/pixels/decode.h"

enum { LARGEST_SEED = 8192 };

static void open_rig(struct codec_rig *rig, struct codec_case tags, struct tiff_buffer stored)
{
    struct tiff_error error;
    assert_ok(codec_rig_open(rig, tags, stored.data, stored.size, &error));
}

/* `size` bytes, and zeros in the slack. */
static struct tiff_buffer copy_of(const void *bytes, size_t size)
{
    struct tiff_buffer copy = {0};
    tiff_buffer_add(&copy, bytes, size);
    tiff_buffer_add_zeros(&copy, TIFF_CODEC_SLACK);
    assert_false(copy.failed);
    copy.size = size;
    return copy;
}

static uint8_t next_byte(enum codec_texture texture, uint8_t before, uint64_t *seed)
{
    if (texture == CODEC_GRADIENT)
        return before + random_below(seed, 5) - 2;
    bool changes = texture == CODEC_NOISE || (texture == CODEC_RUNS && random_below(seed, 9) == 0);
    return changes ? (uint8_t)random_next(seed) : before;
}

struct tiff_buffer codec_paint(struct codec_case tags, enum codec_texture texture, uint64_t *seed)
{
    AUTO_CODEC_RIG rig;
    open_rig(&rig, tags, (struct tiff_buffer){0});
    unsigned padding = -(rig.shape.width * rig.shape.samples * rig.layout.bits) % 8;
    struct tiff_buffer bytes = {0};
    uint8_t byte = random_next(seed), *out = tiff_buffer_room(&bytes, rig.shape.size);
    if (!out)
        fail_with("no memory for %ju bytes", (uintmax_t)rig.shape.size);
    while (bytes.size < rig.shape.size) {
        byte = next_byte(texture, byte, seed);
        *out++ = ++bytes.size % rig.shape.row_size == 0 ? byte >> padding << padding : byte;
    }
    return bytes;
}

struct tiff_buffer codec_bits(const char *text)
{
    struct tiff_buffer bytes = {0};
    for (size_t count = 0; *text; text++) {
        if (*text == ' ')
            continue;
        if (count % 8 == 0)
            tiff_buffer_add_byte(&bytes, 0);
        bytes.data[count / 8] |= (*text == '1') << (7 - count % 8);
        count++;
    }
    return bytes;
}

static void swap_samples(const struct codec_rig *rig, uint8_t *data)
{
    if (!rig->layout.codec->orders_samples && !tiff_predictor_orders_samples(&rig->layout))
        tiff_swap_samples(&rig->layout, 0, data, rig->shape.size);
}

struct tiff_buffer codec_encode(struct codec_case tags, const void *decoded)
{
    struct tiff_error error;
    struct tiff_buffer stored = {0};
    AUTO_CODEC_RIG rig;
    open_rig(&rig, tags, stored);
    TIFF_AUTO_BUFFER copy = copy_of(decoded, rig.shape.size);
    assert_ok(tiff_predictor_apply(&rig.layout, &rig.shape, copy.data, rig.shape.rows, &error));
    swap_samples(&rig, copy.data);
    assert_ok(codec_rig_encode(&rig, copy.data, &stored, &error));
    return stored;
}

/* The rig's image, as a file in memory. */
static TIFF *open_in_libtiff(const struct codec_rig *rig, const char *mode)
{
    TIFFSetWarningHandler(NULL);
    int file = memfd_create("segment", 0);
    assert_int_equal(pwrite(file, rig->file.bytes.data, rig->file.bytes.size, 0), rig->file.bytes.size);
    TIFF *tiff = TIFFFdOpen(file, "segment", mode);
    assert_non_null(tiff);
    return tiff;
}

struct tiff_buffer codec_libtiff_encode(struct codec_case tags, const void *decoded)
{
    AUTO_CODEC_RIG rig;
    open_rig(&rig, tags, (struct tiff_buffer){0});
    TIFF_AUTO_BUFFER copy = copy_of(decoded, rig.shape.size);
    TIFF *tiff = open_in_libtiff(&rig, "r+cm");
    assert_int_equal(
        (tags.tiled ? TIFFWriteEncodedTile : TIFFWriteEncodedStrip)(tiff, 0, copy.data, copy.size),
        copy.size);
    struct tiff_buffer stored = {0};
    size_t size = TIFFGetStrileByteCount(tiff, 0);
    assert_int_equal(
        pread(TIFFFileno(tiff), tiff_buffer_room(&stored, size), size, TIFFGetStrileOffset(tiff, 0)), size);
    stored.size = size;
    TIFFClose(tiff);
    return stored;
}

static void assert_same(struct codec_case tags, const uint8_t *got, const uint8_t *wanted, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (got[i] != wanted[i])
            fail_with("compression %u, predictor %u, %u x %u x %u of %u bits, %s: byte %zu is %#x, not %#x",
                      tags.compression, tags.predictor, tags.width, tags.height, tags.samples, tags.bits,
                      tags.big_endian ? "MM" : "II", i, got[i], wanted[i]);
}

struct tiff_buffer codec_libtiff_decode(struct codec_case tags, struct tiff_buffer stored)
{
    /* libtiff 4.5 misreads a last line of Modified Huffman that is one byte long, unless more follows. */
    TIFF_AUTO_BUFFER padded = copy_of(stored.data, stored.size);
    padded.size += tags.compression == TIFF_COMPRESSION_CCITT_RLE;
    AUTO_CODEC_RIG rig;
    open_rig(&rig, tags, padded);
    struct tiff_buffer got = {0};
    tiff_buffer_add_zeros(&got, rig.shape.size);
    TIFF *tiff = open_in_libtiff(&rig, "rcm");
    assert_int_equal((tags.tiled ? TIFFReadEncodedTile : TIFFReadEncodedStrip)(tiff, 0, got.data, got.size),
                     got.size);
    TIFFClose(tiff);
    return got;
}

void codec_assert_libtiff_decodes(struct codec_case tags, struct tiff_buffer stored, const void *decoded)
{
    TIFF_AUTO_BUFFER got = codec_libtiff_decode(tags, stored);
    assert_same(tags, got.data, decoded, got.size);
}

struct tiff_outcome codec_assert_decodes(struct codec_case tags, struct tiff_buffer stored,
                                         const void *decoded)
{
    struct tiff_error error;
    AUTO_CODEC_RIG rig;
    open_rig(&rig, tags, stored);
    assert_ok(codec_rig_decode(&rig, stored.data, stored.size, 0xA5, &error));
    swap_samples(&rig, rig.decoded);
    assert_ok(tiff_predictor_undo(&rig.layout, &rig.shape, rig.decoded, rig.shape.rows, &error));
    assert_same(tags, rig.decoded, decoded, rig.shape.size);
    return rig.outcome;
}

void codec_assert_clean(struct codec_case tags, struct tiff_buffer stored, const void *decoded)
{
    struct tiff_outcome outcome = codec_assert_decodes(tags, stored, decoded);
    assert_string_equal(outcome.warning, "");
    assert_int_equal(outcome.surplus, 0);
    assert_int_equal(outcome.consumed, stored.size);
}

size_t codec_assert_damaged(struct codec_case tags, struct tiff_buffer stored, const void *decoded,
                            const char *words)
{
    struct tiff_error error;
    AUTO_CODEC_RIG rig;
    open_rig(&rig, tags, stored);
    assert_refused(codec_rig_decode(&rig, stored.data, stored.size, 0xA5, &error), EIO, words);
    assert_same(tags, rig.decoded, decoded, rig.outcome.produced);
    return rig.outcome.produced;
}

void codec_assert_interchange(const char *target, struct codec_case tags, const void *decoded)
{
    TIFF_AUTO_BUFFER theirs = codec_libtiff_encode(tags, decoded);
    TIFF_AUTO_BUFFER ours = codec_encode(tags, decoded);
    codec_assert_clean(tags, theirs, decoded);
    codec_assert_clean(tags, ours, decoded);
    codec_assert_libtiff_decodes(tags, ours, decoded);
    assert_in_range(ours.size, 1, theirs.size + theirs.size / 50);
    if (theirs.size <= LARGEST_SEED)
        codec_fuzz_keep_seed(target, tags, theirs.data, theirs.size);
}

void codec_assert_interchange_at_every_depth(const char *target, uint16_t compression)
{
    uint64_t seed = compression;
    for (unsigned bits = 1; bits <= 64; bits++) {
        for (unsigned texture = 0; texture < CODEC_TEXTURES; texture++) {
            /* libtiff reverses 24-bit integers in a big-endian file, and we do not. */
            struct codec_case tags = {compression,
                                      1 + random_below(&seed, 150),
                                      1 + random_below(&seed, 9),
                                      .bits = bits,
                                      .samples = 1 + random_below(&seed, 3),
                                      .big_endian = texture % 2 != 0 && bits != 24};
            TIFF_AUTO_BUFFER decoded = codec_paint(tags, texture, &seed);
            codec_assert_interchange(target, tags, decoded.data);
        }
    }
}
