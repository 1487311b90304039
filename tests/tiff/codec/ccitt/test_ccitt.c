#include "tests/support/codec_check.h"
#include "tests/support/codec_fuzz.h"

enum { TWO_DIMENSIONAL = 1, FILL_BITS = 4 };

#define MODIFIED_HUFFMAN(...) ((struct codec_case){TIFF_COMPRESSION_CCITT_RLE, __VA_ARGS__, .bits = 1})
#define GROUP3(...) ((struct codec_case){TIFF_COMPRESSION_CCITT_GROUP3, __VA_ARGS__, .bits = 1})
#define GROUP4(...) ((struct codec_case){TIFF_COMPRESSION_CCITT_GROUP4, __VA_ARGS__, .bits = 1})

/* Code words of T.4: white and black runs, and the modes. */
#define W0 " 00110101 "
#define W1 " 000111 "
#define W2 " 0111 "
#define W3 " 1000 "
#define W4 " 1011 "
#define W8 " 10011 "
#define W64 " 11011 "
#define B0 " 0000110111 "
#define B1 " 010 "
#define B2 " 11 "
#define B3 " 10 "
#define B4 " 011 "
#define B8 " 000101 "
#define B64 " 0000001111 "
#define V0 " 1 "
#define VR1 " 011 "
#define VL1 " 010 "
#define VL3 " 0000010 "
#define PASS " 0001 "
#define HORIZONTAL " 001 "
#define EOL " 000000000001 "
#define UNCOMPRESSED_RUN " 000000001111 "
#define UNCOMPRESSED_MODE " 0000001111 "

static const struct codec_case codings[] = {
    {TIFF_COMPRESSION_CCITT_RLE, .options = 0},
    {TIFF_COMPRESSION_CCITT_GROUP3, .options = 0},
    {TIFF_COMPRESSION_CCITT_GROUP3, .options = FILL_BITS},
    {TIFF_COMPRESSION_CCITT_GROUP3, .options = TWO_DIMENSIONAL},
    {TIFF_COMPRESSION_CCITT_GROUP3, .options = TWO_DIMENSIONAL | FILL_BITS},
    {TIFF_COMPRESSION_CCITT_GROUP4, .options = 0},
};

static struct codec_case sized(struct codec_case tags, unsigned width, unsigned height)
{
    tags.width = width;
    tags.height = height;
    return tags;
}

static void invert(uint8_t *row, unsigned from, unsigned to)
{
    for (unsigned x = from; x < to; x++)
        row[x / 8] ^= 0x80 >> x % 8;
}

/* Strokes that wander, begin and end, so that every mode comes up. */
static struct tiff_buffer scan(unsigned width, unsigned height, uint64_t *seed)
{
    size_t row_size = (width + 7) / 8;
    struct tiff_buffer page = {0};
    tiff_buffer_add_zeros(&page, row_size * height);
    for (unsigned stroke = 0; stroke < 3 + width / 20; stroke++) {
        unsigned x = random_below(seed, width), thickness = 1 + random_below(seed, 12);
        for (unsigned y = random_below(seed, height); y < height && random_below(seed, 12) != 0; y++) {
            invert(page.data + y * row_size, x, x + thickness < width ? x + thickness : width);
            x = (x + 4 * width + random_below(seed, 9) - 4) % width;
        }
    }
    return page;
}

/* Both are text, as for codec_bits(). */
static struct tiff_outcome assert_gives(struct codec_case tags, const char *codes, const char *rows)
{
    TIFF_AUTO_BUFFER stored = codec_bits(codes);
    TIFF_AUTO_BUFFER pixels = codec_bits(rows);
    codec_fuzz_keep_seed("ccitt", tags, stored.data, stored.size);
    return codec_assert_decodes(tags, stored, pixels.data);
}

static void assert_sound(struct codec_case tags, const char *codes, const char *rows)
{
    struct tiff_outcome outcome = assert_gives(tags, codes, rows);
    assert_string_equal(outcome.warning, "");
}

static void assert_warns(struct codec_case tags, const char *codes, const char *rows, const char *words)
{
    struct tiff_outcome outcome = assert_gives(tags, codes, rows);
    assert_contains(outcome.warning, words);
}

TEST(libtiff_agrees_on_scans_and_noise)
{
    uint64_t seed = 1;
    for (unsigned width = 1; width < 400; width += 1 + width / 12) {
        for (size_t i = 0; i < TIFF_LENGTH(codings); i++) {
            struct codec_case tags = sized(codings[i], width, 1 + random_below(&seed, 30));
            TIFF_AUTO_BUFFER page = scan(tags.width, tags.height, &seed);
            codec_assert_interchange("ccitt", tags, page.data);
            TIFF_AUTO_BUFFER noise = codec_paint(tags, random_below(&seed, CODEC_TEXTURES), &seed);
            codec_assert_interchange("ccitt", tags, noise.data);
        }
    }
}

TEST(libtiff_agrees_on_every_run_code)
{
    enum { ROWS = 128, WIDTH = 2 * 65 * ROWS };
    TIFF_AUTO_BUFFER page = {0};
    tiff_buffer_add_zeros(&page, WIDTH / 8 * ROWS);
    for (unsigned y = 0; y < ROWS; y++)
        invert(page.data + WIDTH / 8 * y, 65 * y, 2 * 65 * y);
    invert(page.data + WIDTH / 8, 200, 263);
    for (size_t i = 0; i < TIFF_LENGTH(codings); i++)
        codec_assert_interchange("ccitt", sized(codings[i], WIDTH, ROWS), page.data);
}

TEST(the_modes_of_group_4)
{
    assert_sound(GROUP4(8, 4), HORIZONTAL W2 B3 V0 VR1 VL1 V0 PASS V0 VL3 V0 EOL EOL,
                 "00111000 00010000 00000000 00000111");
}

TEST(modified_huffman_lines_start_on_bytes_or_words)
{
    assert_sound(MODIFIED_HUFFMAN(8, 2), W4 B4 "0" W8, "00001111 00000000");
    struct codec_case words = {TIFF_COMPRESSION_CCITT_RLE_WORDS, 8, 3, .bits = 1};
    assert_sound(words, W4 B4 "0 00000000" W0 B8 "00" W4 B4, "00001111 11111111 00001111");
}

TEST(fill_bits_need_no_tag)
{
    assert_sound(GROUP3(8, 2),
                 "0000" EOL W4 B4 "00000000 00000000 00000000 00000000 00000000 00000" EOL W0 B8,
                 "00001111 11111111");
}

TEST(empty_runs_join_their_neighbours)
{
    assert_sound(GROUP3(8, 1), EOL W2 B0 W1 B2 W0 B3, "00011111");
}

TEST(a_line_may_end_with_a_make_up_code)
{
    TIFF_AUTO_BUFFER stored = codec_bits(EOL W0 B64 EOL W64 W0);
    codec_assert_clean(GROUP3(64, 2), stored, (const uint64_t[]){UINT64_MAX, 0});
}

TEST(uncompressed_mode_in_one_dimension)
{
    assert_sound(GROUP3(16, 1), EOL UNCOMPRESSED_RUN "1 01 001 000001 1 0000001 0" W3 B1,
                 "101001 00000 1 0001");
    assert_sound(GROUP3(16, 1), EOL W2 UNCOMPRESSED_RUN "0001 00001 000000001 1" B3, "00 0001 00001 00 111");
    assert_sound(GROUP3(8, 2), EOL UNCOMPRESSED_RUN "1 1 01 00000000001 0" EOL W4 B4, "11010000 00001111");
}

TEST(uncompressed_mode_in_two_dimensions)
{
    /* The next line is coded from the changes that the uncompressed pixels make. */
    assert_sound(GROUP4(8, 2), UNCOMPRESSED_MODE "1 01 0000001 0" V0 V0 V0 V0 VR1 V0, "10100000 10110000");
    /* The bit after the way out gives the colour, and b1 is a change from it. */
    assert_sound(GROUP4(8, 2), HORIZONTAL W3 B3 V0 UNCOMPRESSED_MODE "01 0000001 1" V0 V0,
                 "00011100 01111100");
    assert_sound(GROUP4(8, 2), HORIZONTAL W3 B3 V0 V0 UNCOMPRESSED_MODE "1 00000001 0" V0,
                 "00011100 00010000");
    assert_sound(GROUP3(8, 2, .options = TWO_DIMENSIONAL),
                 EOL "1" W8 EOL "0" UNCOMPRESSED_MODE "01 01 01 01 0000001 0", "00000000 01010101");
}

TEST(a_bad_line_of_group_3_costs_only_its_rest)
{
    const char *rows = "00110000 00001111";
    assert_warns(GROUP3(8, 2), EOL W2 B2 EOL W4 B4, rows, "line 0 ends early");
    assert_warns(GROUP3(8, 2), EOL W2 B2 W1 B8 EOL W4 B4, rows, "line 0 is too long");
    assert_warns(GROUP3(8, 2), EOL W2 B2 "0000000001 11" EOL W4 B4, rows, "white from pixel 4 on");
    assert_warns(GROUP3(8, 2), EOL W2 B2 W4 "1101" EOL W4 B4, rows, "are skipped");
}

TEST(a_bad_code_does_not_swallow_the_next_line)
{
    /* With the first zeros of the EOL, the last two bits read as a white run of 3. */
    assert_warns(GROUP3(8, 3), EOL W2 B2 "10" EOL W4 B4 EOL W0 B8, "00110000 00001111 11111111", "line 0");
    assert_warns(MODIFIED_HUFFMAN(8, 2), W4 B4 "0 00000000" W0 B8, "00001111 11111111", "line 1 has zeros");
}

TEST(rows_after_an_early_end_are_white)
{
    const char *rows = "00001111 00000000 00000000";
    assert_warns(GROUP4(8, 3), HORIZONTAL W4 B4 EOL EOL, rows, "after 1 of 3 lines");
    assert_warns(MODIFIED_HUFFMAN(8, 3), W4 B4, rows, "after 1 of 3 lines");
    assert_warns(GROUP3(8, 3), EOL W4 B4, rows, "after 1 of 3 lines");
    assert_warns(GROUP3(8, 3), EOL W4 B4 EOL EOL EOL EOL EOL EOL, rows, "after 1 of 3 lines");
    assert_warns(GROUP3(8, 3, .options = TWO_DIMENSIONAL),
                 EOL "1" W4 B4 EOL "1" EOL "1" EOL "1" EOL "1" EOL "1" EOL "1", rows, "after 1 of 3 lines");
}

TEST(the_warning_tells_the_extent_of_the_damage)
{
    assert_warns(GROUP3(8, 5), EOL W2 B2 EOL EOL W4 B4, "00110000 00000000 00001111 00000000 00000000",
                 "fax line 0 ends early, at byte 2: it is white from pixel 4 on; 2 lines are bad; "
                 "the data ends after 3 of 5 lines, and the others are white");
}

TEST(end_of_line_codes_may_be_missing)
{
    const char *rows = "00001111 11111111 00110000";
    assert_warns(GROUP3(8, 3), W4 B4 W0 B8 W2 B2 W4, rows, "no end-of-line codes");
    assert_warns(GROUP3(8, 3), W4 B4 "0" W0 B8 "00" W2 B2 W4, rows, "no end-of-line codes");
    assert_warns(GROUP3(8, 3), EOL W4 B4 W0 B8 EOL W2 B2 W4, rows, "line 1 has no end-of-line code");
    assert_warns(GROUP3(8, 3), EOL W4 B4 W0 B8 W2 B2 W4, rows, "line 1 has no end-of-line code");
    assert_warns(GROUP3(8, 3), W4 B4 EOL W0 B8 EOL W2 B2 W4, rows, "line 0 has no end-of-line code");
    assert_warns(GROUP3(8, 3, .options = TWO_DIMENSIONAL), EOL "1" W4 B4 "1" W0 B8 EOL "1" W2 B2 W4, rows,
                 "line 1 has no end-of-line code");
    assert_warns(GROUP3(8, 3, .options = TWO_DIMENSIONAL), EOL "1" W4 B4 "0" V0 V0 EOL "0" VL1 V0,
                 "00001111 00001111 00011111", "line 1 has no end-of-line code");
}

TEST(noise_before_the_first_end_of_line_code_is_skipped)
{
    assert_warns(GROUP3(8, 2), "1101" EOL W4 B4 EOL W0 B8, "00001111 11111111", "are skipped");
    assert_warns(GROUP3(8, 2), W8 EOL W4 B4 EOL W0 B8, "00001111 11111111", "are skipped");
    assert_warns(GROUP3(8, 2), W8 EOL W4 B4 EOL, "00001111 00000000", "are skipped");
}

TEST(a_page_may_have_its_end_code_or_none)
{
    assert_sound(GROUP4(8, 1), HORIZONTAL W4 B4, "00001111");
    TIFF_AUTO_BUFFER stored = codec_bits(EOL W4 B4 EOL EOL EOL EOL EOL EOL);
    codec_assert_clean(GROUP3(8, 1), stored, "\x0F");
}

TEST(surplus_rows_and_slack_are_measured)
{
    uint64_t seed = 2;
    TIFF_AUTO_BUFFER page = scan(200, 40, &seed);
    for (size_t i = 0; i < TIFF_LENGTH(codings); i++) {
        TIFF_AUTO_BUFFER stored = codec_libtiff_encode(sized(codings[i], 200, 40), page.data);
        size_t end = stored.size;
        struct tiff_outcome outcome = codec_assert_decodes(sized(codings[i], 200, 30), stored, page.data);
        assert_int_equal(outcome.surplus, 10 * 200 / 8);
        assert_int_equal(outcome.consumed, end);
        tiff_buffer_add_text(&stored, "hidden text");
        outcome = codec_assert_decodes(sized(codings[i], 200, 40), stored, page.data);
        assert_int_equal(outcome.surplus, 0);
        assert_int_equal(outcome.consumed, end);
        assert_string_equal(outcome.warning, "");
    }
}

TEST(a_cut_stream_is_right_up_to_one_line_and_white_after_it)
{
    uint64_t seed = 3;
    struct tiff_error error;
    TIFF_AUTO_BUFFER page = scan(200, 12, &seed);
    for (size_t i = 0; i < TIFF_LENGTH(codings); i++) {
        struct codec_case tags = sized(codings[i], 200, 12);
        TIFF_AUTO_BUFFER stored = codec_encode(tags, page.data);
        AUTO_CODEC_RIG rig;
        assert_ok(codec_rig_open(&rig, tags, stored.data, stored.size, &error));
        for (size_t size = 8; size < stored.size - 3; size++) {
            assert_ok(codec_rig_decode(&rig, stored.data, size, 0xFF, &error));
            assert_contains(rig.outcome.warning, " ends ");
            size_t at = 0;
            while (at < page.size && rig.decoded[at] == page.data[at])
                at++;
            for (at += rig.shape.row_size - at % rig.shape.row_size; at < page.size; at++)
                assert_int_equal(rig.decoded[at], 0);
        }
    }
}

TEST(data_without_a_line_is_damage)
{
    TIFF_AUTO_BUFFER zeros = codec_bits("00000000 00000000 00000000");
    for (size_t i = 0; i < TIFF_LENGTH(codings); i++)
        assert_int_equal(codec_assert_damaged(sized(codings[i], 8, 2), zeros, "", "holds no line"), 0);
}

TEST(only_bilevel_images_are_faxes)
{
    struct tiff_error error;
    struct codec_case grey = {TIFF_COMPRESSION_CCITT_GROUP4, 8, 8, .bits = 8};
    AUTO_CODEC_RIG rig;
    assert_refused(codec_rig_open(&rig, grey, "x", 1, &error), EINVAL, "one bit per pixel");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(libtiff_agrees_on_scans_and_noise),
        cmocka_unit_test(libtiff_agrees_on_every_run_code),
        cmocka_unit_test(the_modes_of_group_4),
        cmocka_unit_test(modified_huffman_lines_start_on_bytes_or_words),
        cmocka_unit_test(fill_bits_need_no_tag),
        cmocka_unit_test(empty_runs_join_their_neighbours),
        cmocka_unit_test(a_line_may_end_with_a_make_up_code),
        cmocka_unit_test(uncompressed_mode_in_one_dimension),
        cmocka_unit_test(uncompressed_mode_in_two_dimensions),
        cmocka_unit_test(a_bad_line_of_group_3_costs_only_its_rest),
        cmocka_unit_test(a_bad_code_does_not_swallow_the_next_line),
        cmocka_unit_test(rows_after_an_early_end_are_white),
        cmocka_unit_test(the_warning_tells_the_extent_of_the_damage),
        cmocka_unit_test(end_of_line_codes_may_be_missing),
        cmocka_unit_test(noise_before_the_first_end_of_line_code_is_skipped),
        cmocka_unit_test(a_page_may_have_its_end_code_or_none),
        cmocka_unit_test(surplus_rows_and_slack_are_measured),
        cmocka_unit_test(a_cut_stream_is_right_up_to_one_line_and_white_after_it),
        cmocka_unit_test(data_without_a_line_is_damage),
        cmocka_unit_test(only_bilevel_images_are_faxes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
