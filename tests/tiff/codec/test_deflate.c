#include <zlib.h>

#include "config.h"
#include "tests/support/codec_check.h"
#include "tests/support/codec_fuzz.h"

static struct codec_case grey(unsigned width, unsigned height)
{
    return (struct codec_case){TIFF_COMPRESSION_DEFLATE, width, height, .bits = 8};
}

static struct tiff_buffer gradient(unsigned width, unsigned height)
{
    uint64_t seed = 1;
    return codec_paint(grey(width, height), CODEC_GRADIENT, &seed);
}

static struct tiff_buffer by_zlib(struct tiff_buffer pixels, int level)
{
    struct tiff_buffer stored = {0};
    uLongf size = compressBound(pixels.size);
    assert_int_equal(compress2(tiff_buffer_room(&stored, size), &size, pixels.data, pixels.size, level),
                     Z_OK);
    stored.size = size;
    return stored;
}

/* libtiff's size depends on the library that it has, and so does ours: like is compared with like. */
TEST(libtiff_agrees)
{
    TIFF_AUTO_BUFFER pixels = gradient(500, 100);
#if HAVE_LIBDEFLATE
    codec_assert_interchange_at_every_depth("deflate", TIFF_COMPRESSION_DEFLATE);
    codec_assert_interchange("deflate", grey(500, 100), pixels.data);
#else
    TIFF_AUTO_BUFFER theirs = codec_libtiff_encode(grey(500, 100), pixels.data);
    codec_assert_clean(grey(500, 100), theirs, pixels.data);
    TIFF_AUTO_BUFFER ours = codec_encode(grey(500, 100), pixels.data);
    codec_assert_libtiff_decodes(grey(500, 100), ours, pixels.data);
    TIFF_AUTO_BUFFER usual = by_zlib(pixels, Z_DEFAULT_COMPRESSION);
    assert_in_range(ours.size, 1, usual.size + usual.size / 50);
#endif
}

TEST(every_level_under_every_number)
{
    const uint16_t numbers[] = {TIFF_COMPRESSION_DEFLATE, TIFF_COMPRESSION_OLD_DEFLATE,
                                TIFF_COMPRESSION_PIXTIFF_DEFLATE};
    TIFF_AUTO_BUFFER pixels = gradient(100, 9);
    for (int level = 0; level <= 9; level++) {
        struct codec_case tags = grey(100, 9);
        tags.compression = numbers[level % 3];
        TIFF_AUTO_BUFFER stored = by_zlib(pixels, level);
        codec_assert_clean(tags, stored, pixels.data);
        codec_fuzz_keep_seed("deflate", tags, stored.data, stored.size);
    }
}

TEST(surplus_rows_and_slack_are_measured)
{
    TIFF_AUTO_BUFFER pixels = gradient(1000, 30);
    TIFF_AUTO_BUFFER stored = by_zlib(pixels, 6);
    size_t end = stored.size;
    tiff_buffer_add_text(&stored, "hidden");
    for (unsigned rows = 1; rows <= 30; rows += 29) {
        struct tiff_outcome outcome = codec_assert_decodes(grey(1000, rows), stored, pixels.data);
        assert_int_equal(outcome.surplus, 1000 * (30 - rows));
        assert_int_equal(outcome.consumed, end);
        assert_string_equal(outcome.warning, "");
    }
}

TEST(a_bomb_is_not_followed)
{
    TIFF_AUTO_BUFFER zeros = {0};
    tiff_buffer_add_zeros(&zeros, 1 << 21);
    TIFF_AUTO_BUFFER stored = by_zlib(zeros, 1);
    struct tiff_outcome outcome = codec_assert_decodes(grey(10, 10), stored, zeros.data);
    assert_contains(outcome.warning, "far past the last row");
    assert_in_range(outcome.surplus, 1, 1 << 19);
    assert_int_equal(outcome.consumed, 0);
}

TEST(a_missing_checksum_is_a_warning_and_a_wrong_one_damage)
{
    TIFF_AUTO_BUFFER pixels = gradient(100, 9);
    TIFF_AUTO_BUFFER stored = by_zlib(pixels, 6);
    stored.data[stored.size - 1] ^= 1;
    codec_assert_damaged(grey(100, 9), stored, pixels.data, "incorrect data check");
    codec_assert_damaged(grey(100, 8), stored, pixels.data, "incorrect data check");
    stored.size -= 4;
    struct tiff_outcome outcome = codec_assert_decodes(grey(100, 9), stored, pixels.data);
    assert_contains(outcome.warning, "the end of the stream is missing");
    assert_int_equal(outcome.consumed, 0);
}

TEST(a_short_stream_keeps_what_it_holds)
{
    enum { STORED_BLOCK_START = 7 };
    TIFF_AUTO_BUFFER pixels = gradient(100, 9);
    TIFF_AUTO_BUFFER stored = by_zlib(pixels, 0);
    assert_int_equal(codec_assert_damaged(grey(100, 10), stored, pixels.data, "900 of 1000 bytes"), 900);
    stored.size = STORED_BLOCK_START + 123;
    assert_int_equal(codec_assert_damaged(grey(100, 9), stored, pixels.data, "ends at byte 130"), 123);
}

TEST(other_bytes_are_refused)
{
    TIFF_AUTO_BUFFER pixels = gradient(100, 9);
    assert_int_equal(codec_assert_damaged(grey(100, 9), pixels, "", "damaged at or after byte 2"), 0);
    assert_int_equal(codec_assert_damaged(grey(100, 9), (struct tiff_buffer){0}, "", "ends at byte 0"), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(libtiff_agrees),
        cmocka_unit_test(every_level_under_every_number),
        cmocka_unit_test(surplus_rows_and_slack_are_measured),
        cmocka_unit_test(a_bomb_is_not_followed),
        cmocka_unit_test(a_missing_checksum_is_a_warning_and_a_wrong_one_damage),
        cmocka_unit_test(a_short_stream_keeps_what_it_holds),
        cmocka_unit_test(other_bytes_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
