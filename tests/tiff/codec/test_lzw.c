#include "tests/support/codec_check.h"
#include "tests/support/codec_fuzz.h"
#include "tiff/codec/lzw.h"

enum { CLEAR = 256, END = 257 };

static struct codec_case grey(unsigned width, unsigned height)
{
    return (struct codec_case){TIFF_COMPRESSION_LZW, width, height, .bits = 8};
}

/* Writes codes as they are given, and follows only their width. */
struct stream {
    struct tiff_buffer bytes;
    bool old_style;
    size_t bit_count, since_clear;
};

static void put_bits(struct stream *stream, unsigned code, unsigned width)
{
    for (unsigned i = 0; i < width; i++, stream->bit_count++) {
        unsigned place = stream->bit_count % 8;
        if (place == 0)
            tiff_buffer_add_byte(&stream->bytes, 0);
        stream->bytes.data[stream->bytes.size - 1] |=
            stream->old_style ? (code >> i & 1) << place : (code >> (width - 1 - i) & 1) << (7 - place);
    }
}

static void put(struct stream *stream, unsigned code)
{
    size_t next = 258 + stream->since_clear - stream->old_style;
    put_bits(stream, code, 9 + (next >= 512) + (next >= 1024) + (next >= 2048));
    stream->since_clear = code == CLEAR ? 0 : stream->since_clear + 1;
}

static struct tiff_buffer stream_of(const unsigned *codes, size_t count)
{
    struct stream stream = {0};
    for (size_t i = 0; i < count; i++)
        put(&stream, codes[i]);
    return stream.bytes;
}

#define CODES(...) stream_of((const unsigned[]){__VA_ARGS__}, TIFF_LENGTH(((const unsigned[]){__VA_ARGS__})))

static void put_literals(struct stream *stream, const uint8_t *bytes, size_t count)
{
    put(stream, CLEAR);
    for (size_t i = 0; i < count; i++)
        put(stream, bytes[i]);
}

TEST(the_example_of_the_specification)
{
    const uint8_t pixels[] = {7, 7, 7, 8, 8, 7, 7, 6, 6};
    TIFF_AUTO_BUFFER stored = CODES(CLEAR, 7, 258, 8, 8, 258, 6, 6, END);
    codec_assert_clean(grey(9, 1), stored, pixels);
    TIFF_AUTO_BUFFER ours = codec_encode(grey(9, 1), pixels);
    assert_int_equal(ours.size, stored.size);
    assert_memory_equal(ours.data, stored.data, stored.size);
}

TEST(libtiff_agrees_at_every_depth)
{
    codec_assert_interchange_at_every_depth("lzw", TIFF_COMPRESSION_LZW);
}

TEST(libtiff_agrees_over_many_tables_and_long_strings)
{
    uint64_t seed = 1;
    for (unsigned texture = 0; texture < CODEC_TEXTURES; texture++) {
        TIFF_AUTO_BUFFER pixels = codec_paint(grey(1000, 200), texture, &seed);
        codec_assert_interchange("lzw", grey(1000, 200), pixels.data);
    }
}

TEST(a_stream_may_end_at_any_change_of_width)
{
    uint64_t seed = 2;
    TIFF_AUTO_BUFFER pixels = codec_paint(grey(4000, 1), CODEC_NOISE, &seed);
    const unsigned near[][2] = {{250, 260}, {765, 780}, {1800, 1830}, {3930, 3970}};
    for (size_t i = 0; i < TIFF_LENGTH(near); i++)
        for (unsigned width = near[i][0]; width < near[i][1]; width++)
            codec_assert_interchange("lzw", grey(width, 1), pixels.data);
}

TEST(the_old_style_has_its_own_bit_order_and_widths)
{
    uint64_t seed = 3;
    TIFF_AUTO_BUFFER pixels = codec_paint(grey(3004, 1), CODEC_NOISE, &seed);
    struct stream stream = {.old_style = true};
    put_literals(&stream, pixels.data, 3000);
    put(&stream, 258 + 5);
    put(&stream, 258 + 2500);
    put(&stream, END);
    memcpy(pixels.data + 3000, pixels.data + 5, 2);
    memcpy(pixels.data + 3002, pixels.data + 2500, 2);
    TIFF_AUTO_BUFFER stored = stream.bytes;
    assert_true(tiff_lzw_is_old_style(stored.data, stored.size));
    codec_assert_libtiff_decodes(grey(3004, 1), stored, pixels.data);
    codec_assert_clean(grey(3004, 1), stored, pixels.data);
    codec_fuzz_keep_seed("lzw", grey(3004, 1), stored.data, stored.size);
}

TEST(a_full_table_needs_no_clear_code)
{
    uint64_t seed = 4;
    TIFF_AUTO_BUFFER pixels = codec_paint(grey(6002, 1), CODEC_NOISE, &seed);
    struct stream stream = {0};
    put_literals(&stream, pixels.data, 6000);
    put(&stream, 4095);
    put(&stream, END);
    memcpy(pixels.data + 6000, pixels.data + 4095 - 258, 2);
    TIFF_AUTO_BUFFER stored = stream.bytes;
    codec_assert_clean(grey(6002, 1), stored, pixels.data);
}

TEST(an_end_code_may_be_a_bit_short)
{
    const uint8_t pixels[254] = {1, 2, 3};
    struct stream stream = {0};
    put_literals(&stream, pixels, sizeof pixels);
    put_bits(&stream, END, 9);
    TIFF_AUTO_BUFFER stored = stream.bytes;
    codec_assert_clean(grey(sizeof pixels, 1), stored, pixels);
}

TEST(clear_codes_may_come_anywhere)
{
    TIFF_AUTO_BUFFER stored = CODES(CLEAR, CLEAR, 'a', 'b', CLEAR, CLEAR, 'c', 258, CLEAR, END);
    codec_assert_clean(grey(5, 1), stored, "abccc");
}

TEST(a_missing_end_code_is_a_warning)
{
    TIFF_AUTO_BUFFER stored = CODES(CLEAR, 'a', 'b', 258);
    struct tiff_outcome outcome = codec_assert_decodes(grey(4, 1), stored, "abab");
    assert_contains(outcome.warning, "no end code");
    assert_int_equal(outcome.consumed, 0);
}

TEST(surplus_rows_and_slack_are_measured)
{
    uint64_t seed = 5;
    for (unsigned texture = 0; texture < CODEC_TEXTURES; texture++) {
        TIFF_AUTO_BUFFER pixels = codec_paint(grey(301, 60), texture, &seed);
        TIFF_AUTO_BUFFER stored = codec_libtiff_encode(grey(301, 60), pixels.data);
        size_t end = stored.size;
        tiff_buffer_add_text(&stored, "hidden");
        for (unsigned rows = 1; rows <= 60; rows += 59) {
            struct tiff_outcome outcome = codec_assert_decodes(grey(301, rows), stored, pixels.data);
            assert_int_equal(outcome.surplus, 301 * (60 - rows));
            assert_int_equal(outcome.consumed, end);
            assert_string_equal(outcome.warning, "");
        }
    }
}

TEST(damage_says_where_and_keeps_what_came_before)
{
    TIFF_AUTO_BUFFER unknown = CODES(CLEAR, 'a', 'b', 258, 261, END);
    assert_int_equal(codec_assert_damaged(grey(9, 1), unknown, "abab", "code 261 at byte 4"), 4);
    TIFF_AUTO_BUFFER stale = CODES(CLEAR, 'a', 'b', CLEAR, 258, END);
    assert_int_equal(codec_assert_damaged(grey(4, 1), stale, "ab", "code 258"), 2);
    TIFF_AUTO_BUFFER early = CODES(CLEAR, 'a', 258, END, 'b');
    assert_int_equal(codec_assert_damaged(grey(4, 1), early, "aaa", "3 of 4 bytes"), 3);
    TIFF_AUTO_BUFFER zeros = CODES(0, 0, 0, 0);
    assert_int_equal(codec_assert_damaged(grey(2, 1), zeros, "", "Clear code"), 0);
}

TEST(a_cut_stream_keeps_every_whole_code)
{
    uint64_t seed = 6;
    TIFF_AUTO_BUFFER pixels = codec_paint(grey(200, 1), CODEC_NOISE, &seed);
    struct stream stream = {0};
    put_literals(&stream, pixels.data, pixels.size);
    TIFF_AUTO_BUFFER stored = stream.bytes;
    while (--stored.size >= 2)
        assert_int_equal(codec_assert_damaged(grey(200, 1), stored, pixels.data, "ends at byte"),
                         8 * stored.size / 9 - 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_example_of_the_specification),
        cmocka_unit_test(libtiff_agrees_at_every_depth),
        cmocka_unit_test(libtiff_agrees_over_many_tables_and_long_strings),
        cmocka_unit_test(a_stream_may_end_at_any_change_of_width),
        cmocka_unit_test(the_old_style_has_its_own_bit_order_and_widths),
        cmocka_unit_test(a_full_table_needs_no_clear_code),
        cmocka_unit_test(an_end_code_may_be_a_bit_short),
        cmocka_unit_test(clear_codes_may_come_anywhere),
        cmocka_unit_test(a_missing_end_code_is_a_warning),
        cmocka_unit_test(surplus_rows_and_slack_are_measured),
        cmocka_unit_test(damage_says_where_and_keeps_what_came_before),
        cmocka_unit_test(a_cut_stream_keeps_every_whole_code),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
