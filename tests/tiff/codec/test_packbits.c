#include "tests/support/codec_check.h"

static struct codec_case grey(unsigned width, unsigned height)
{
    return (struct codec_case){TIFF_COMPRESSION_PACKBITS, width, height, .bits = 8};
}

#define STORED(text) ((struct tiff_buffer){.data = (uint8_t *)(text), .size = sizeof(text) - 1})

TEST(apples_example)
{
    const char *pixels =
        "\xAA\xAA\xAA\x80\x00\x2A\xAA\xAA\xAA\xAA\x80\x00\x2A\x22\xAA\xAA\xAA\xAA\xAA\xAA\xAA\xAA\xAA\xAA";
    struct tiff_buffer stored = STORED("\xFE\xAA\x02\x80\x00\x2A\xFD\xAA\x03\x80\x00\x2A\x22\xF7\xAA");
    codec_assert_clean(grey(24, 1), stored, pixels);
    TIFF_AUTO_BUFFER ours = codec_encode(grey(24, 1), pixels);
    assert_int_equal(ours.size, stored.size);
    assert_memory_equal(ours.data, stored.data, stored.size);
}

TEST(libtiff_agrees_at_every_depth)
{
    codec_assert_interchange_at_every_depth("packbits", TIFF_COMPRESSION_PACKBITS);
}

TEST(libtiff_agrees_around_the_longest_run)
{
    uint64_t seed = 1;
    for (unsigned width = 120; width < 264; width++) {
        TIFF_AUTO_BUFFER pixels = codec_paint(grey(width, 4), width % CODEC_TEXTURES, &seed);
        codec_assert_interchange("packbits", grey(width, 4), pixels.data);
    }
}

TEST(rows_are_encoded_apart_but_runs_may_cross_them)
{
    TIFF_AUTO_BUFFER ours = codec_encode(grey(3, 2), "xxxxxx");
    assert_string_equal(tiff_buffer_text(&ours), "\xFEx\xFEx");
    codec_assert_clean(grey(3, 2), STORED("\xFBx"), "xxxxxx");
}

TEST(a_header_of_128_does_nothing)
{
    codec_assert_clean(grey(4, 1), STORED("\x80\xFFx\x80\x80\x01yz"), "xxyz");
}

TEST(a_run_past_the_end_is_a_warning)
{
    struct tiff_outcome outcome = codec_assert_decodes(grey(4, 1), STORED("\x00x\xFBy"), "xyyy");
    assert_contains(outcome.warning, "run at byte 2");
    assert_int_equal(outcome.surplus, 3);
}

TEST(surplus_rows_are_told_from_slack)
{
    struct tiff_outcome outcome = codec_assert_decodes(grey(3, 1), STORED("\xFEx\xFEy\x02xyz"), "xxx");
    assert_int_equal(outcome.surplus, 6);
    assert_int_equal(outcome.consumed, 8);
    outcome = codec_assert_decodes(grey(3, 1), STORED("\xFEx hidden"), "xxx");
    assert_int_equal(outcome.surplus, 0);
    assert_int_equal(outcome.consumed, 2);
}

TEST(a_cut_stream_keeps_what_it_holds)
{
    assert_int_equal(codec_assert_damaged(grey(9, 1), STORED("\xFEx\x05yz"), "xxxyz", "5 of 9 bytes"), 5);
    assert_int_equal(codec_assert_damaged(grey(6, 1), STORED("\xFEx\xFE"), "xxx", "ends at byte 3"), 3);
    assert_int_equal(codec_assert_damaged(grey(6, 1), STORED(""), "", "ends at byte 0"), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(apples_example),
        cmocka_unit_test(libtiff_agrees_at_every_depth),
        cmocka_unit_test(libtiff_agrees_around_the_longest_run),
        cmocka_unit_test(rows_are_encoded_apart_but_runs_may_cross_them),
        cmocka_unit_test(a_header_of_128_does_nothing),
        cmocka_unit_test(a_run_past_the_end_is_a_warning),
        cmocka_unit_test(surplus_rows_are_told_from_slack),
        cmocka_unit_test(a_cut_stream_keeps_what_it_holds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
