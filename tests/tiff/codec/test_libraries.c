/* Zstandard, LZMA, WebP and JBIG; and what any optional codec does when it is not built in. */
#include <zlib.h>

#include "config.h"
#include "tests/support/codec_check.h"
#include "tiff/base/bytes.h"

#if HAVE_WEBP
#include <webp/encode.h>
#endif
#if HAVE_JBIG
#include <jbig.h>
#endif

TEST(a_missing_codec_names_its_package)
{
    const struct {
        uint16_t compression;
        bool is_built_in;
    } codecs[] = {{TIFF_COMPRESSION_ZSTD, HAVE_ZSTD},         {TIFF_COMPRESSION_LZMA, HAVE_LZMA},
                  {TIFF_COMPRESSION_WEBP, HAVE_WEBP},         {TIFF_COMPRESSION_LERC, HAVE_LERC},
                  {TIFF_COMPRESSION_JPEG2000, HAVE_OPENJPEG}, {TIFF_COMPRESSION_JPEG_XL, HAVE_JXL},
                  {TIFF_COMPRESSION_JBIG, HAVE_JBIG}};
    for (size_t i = 0; i < TIFF_LENGTH(codecs); i++) {
        struct tiff_error error;
        const struct tiff_codec *codec = tiff_codec_find(codecs[i].compression);
        assert_int_equal(codec->decode != NULL, codecs[i].is_built_in);
        if (codecs[i].is_built_in)
            continue;
        AUTO_CODEC_RIG rig;
        struct codec_case tags = {codecs[i].compression, 4, 4, .bits = 8};
        assert_refused(codec_rig_open(&rig, tags, "", 0, &error), ENOTSUP, codec->package);
        assert_contains(error.message, codec->name);
    }
}

static void need(bool is_built_in)
{
    if (!is_built_in)
        skip();
}

static struct codec_case grey(uint16_t compression, unsigned width, unsigned height)
{
    return (struct codec_case){compression, width, height, .bits = 8};
}

static void check_stream_endings(uint16_t compression)
{
    uint64_t seed = 1;
    struct codec_case tags = grey(compression, 1000, 300);
    TIFF_AUTO_BUFFER pixels = codec_paint(tags, CODEC_RUNS, &seed);
    TIFF_AUTO_BUFFER stored = codec_libtiff_encode(tags, pixels.data);
    size_t end = stored.size;
    codec_assert_clean(tags, stored, pixels.data);

    tiff_buffer_add_text(&stored, "hidden");
    assert_int_equal(codec_assert_decodes(tags, stored, pixels.data).consumed, end);
    struct tiff_outcome outcome = codec_assert_decodes(grey(compression, 1000, 290), stored, pixels.data);
    assert_int_equal(outcome.surplus, 10 * 1000);
    assert_int_equal(outcome.consumed, end);
    outcome = codec_assert_decodes(grey(compression, 1000, 1), stored, pixels.data);
    assert_contains(outcome.warning, "far past the last row");

    stored.size = end;
    assert_int_equal(codec_assert_damaged(grey(compression, 1000, 301), stored, pixels.data, "ends"),
                     pixels.size);
    stored.size = end * 3 / 4;
    assert_in_range(codec_assert_damaged(tags, stored, pixels.data, "ends"), pixels.size / 3,
                    pixels.size - 1);
    outcome = codec_assert_decodes(grey(compression, 1000, 100), stored, pixels.data);
    assert_contains(outcome.warning, "the end of the stream is missing");
    stored.data[0] ^= 1;
    assert_int_equal(codec_assert_damaged(tags, stored, pixels.data, "damaged"), 0);
    stored.size = 0;
    codec_assert_damaged(tags, stored, pixels.data, "ends at byte 0");
}

TEST(zstandard_agrees_with_libtiff)
{
    need(HAVE_ZSTD);
    uint64_t seed = 2;
    for (unsigned i = 0; i < 2 * CODEC_TEXTURES; i++) {
        struct codec_case tags = {TIFF_COMPRESSION_ZSTD,  200,        40,
                                  .predictor = 1 + i % 2, .bits = 16, .big_endian = i % 3 == 0};
        TIFF_AUTO_BUFFER pixels = codec_paint(tags, i / 2, &seed);
        codec_assert_interchange("libraries", tags, pixels.data);
    }
    check_stream_endings(TIFF_COMPRESSION_ZSTD);
}

TEST(zstandard_in_several_frames)
{
    need(HAVE_ZSTD);
    TIFF_AUTO_BUFFER stored = codec_encode(grey(TIFF_COMPRESSION_ZSTD, 4, 1), "abcd");
    TIFF_AUTO_BUFFER second = codec_encode(grey(TIFF_COMPRESSION_ZSTD, 4, 1), "efgh");
    tiff_buffer_add(&stored, second.data, second.size);
    codec_assert_clean(grey(TIFF_COMPRESSION_ZSTD, 4, 2), stored, "abcdefgh");
}

TEST(lzma_agrees_with_libtiff)
{
    need(HAVE_LZMA);
    uint64_t seed = 3;
    struct codec_case tags = {TIFF_COMPRESSION_LZMA, 50, 9, .predictor = 2, .bits = 16, .big_endian = 1};
    TIFF_AUTO_BUFFER pixels = codec_paint(tags, CODEC_GRADIENT, &seed);
    TIFF_AUTO_BUFFER stored = codec_libtiff_encode(tags, pixels.data);
    codec_assert_clean(tags, stored, pixels.data);
    check_stream_endings(TIFF_COMPRESSION_LZMA);

    /* The first block's header ends with LZMA2's number, its dictionary's size, padding and a checksum. */
    uint8_t *header = stored.data + 12;
    size_t size = 4 * (size_t)header[0];
    uint8_t *filter = memmem(header, size, "\x21\x01", 2);
    assert_non_null(filter);
    filter[2] = 40;
    tiff_store(header + size, 4, false, crc32(0, header, size));
    codec_assert_damaged(tags, stored, pixels.data, "dictionary is larger");
}

static struct codec_case webp(unsigned width, unsigned height, unsigned samples)
{
    return (struct codec_case){TIFF_COMPRESSION_WEBP, width,     height,
                               TIFF_PHOTOMETRIC_RGB,  .bits = 8, .samples = samples};
}

TEST(lossy_webp_agrees_with_libtiff)
{
    need(HAVE_WEBP);
    uint64_t seed = 4;
    for (unsigned samples = 3; samples <= 4; samples++) {
        struct codec_case tags = webp(61, 90, samples);
        TIFF_AUTO_BUFFER pixels = codec_paint(tags, CODEC_GRADIENT, &seed);
        TIFF_AUTO_BUFFER stored = codec_libtiff_encode(tags, pixels.data);
        TIFF_AUTO_BUFFER theirs = codec_libtiff_decode(tags, stored);
        codec_assert_clean(tags, stored, theirs.data);
        stored.size -= stored.size / 10;
        assert_in_range(codec_assert_damaged(tags, stored, theirs.data, "ends before"), 1, theirs.size - 1);
    }
}

TEST(webp_of_another_shape_than_its_segment)
{
    need(HAVE_WEBP);
#if HAVE_WEBP
    const uint8_t rgb[] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12};
    const uint8_t rgba[] = {1, 2, 3, 255, 4, 5, 6, 255, 7, 8, 9, 255, 10, 11, 12, 255};
    struct tiff_buffer stored = {0};
    stored.size = WebPEncodeLosslessRGB(rgb, 2, 2, 6, &stored.data);
    codec_assert_clean(webp(2, 2, 3), stored, rgb);
    codec_assert_clean(webp(2, 2, 4), stored, rgba);
    assert_int_equal(codec_assert_decodes(webp(2, 1, 3), stored, rgb).surplus, 6);
    codec_assert_damaged(webp(2, 3, 3), stored, rgb, "2 x 2 pixels");
    codec_assert_damaged(webp(1, 2, 3), stored, rgb, "2 x 2 pixels");
    WebPFree(stored.data);
#endif
}

static struct codec_case jbig(unsigned height)
{
    return (struct codec_case){TIFF_COMPRESSION_JBIG, 75, height, .bits = 1};
}

TEST(jbig_agrees_with_libtiff)
{
    need(HAVE_JBIG);
    uint64_t seed = 5;
    TIFF_AUTO_BUFFER pixels = codec_paint(jbig(40), CODEC_RUNS, &seed);
    TIFF_AUTO_BUFFER stored = codec_libtiff_encode(jbig(40), pixels.data);
    codec_assert_clean(jbig(40), stored, pixels.data);
    stored.size /= 2;
    codec_assert_damaged(jbig(40), stored, pixels.data, "damaged");
    memset(stored.data + 8, 0xFF, 4);
    codec_assert_damaged(jbig(40), stored, pixels.data, "75 x 4294967295 pixels");
}

#if HAVE_JBIG
static void collect(unsigned char *bytes, size_t size, void *buffer)
{
    tiff_buffer_add(buffer, bytes, size);
}
#endif

TEST(jbig_in_layers_and_with_a_late_height)
{
    need(HAVE_JBIG);
#if HAVE_JBIG
    for (int layers = 0; layers <= 2; layers += 2) {
        uint64_t seed = 6, same_seed = seed;
        TIFF_AUTO_BUFFER pixels = codec_paint(jbig(40), CODEC_RUNS, &seed);
        TIFF_AUTO_BUFFER spent = codec_paint(jbig(40), CODEC_RUNS, &same_seed);
        TIFF_AUTO_BUFFER stored = {0};
        struct jbg_enc_state encoder;
        jbg_enc_init(&encoder, 75, 40, 1, &spent.data, collect, &stored);
        jbg_enc_layers(&encoder, layers);
        encoder.yd1 = layers ? 40 : 100000;
        jbg_enc_out(&encoder);
        jbg_enc_free(&encoder);
        codec_assert_decodes(jbig(40), stored, pixels.data);
    }
#endif
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_missing_codec_names_its_package),
        cmocka_unit_test(zstandard_agrees_with_libtiff),
        cmocka_unit_test(zstandard_in_several_frames),
        cmocka_unit_test(lzma_agrees_with_libtiff),
        cmocka_unit_test(lossy_webp_agrees_with_libtiff),
        cmocka_unit_test(webp_of_another_shape_than_its_segment),
        cmocka_unit_test(jbig_agrees_with_libtiff),
        cmocka_unit_test(jbig_in_layers_and_with_a_late_height),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
