/* The four syntaxes of key=value text. */
#include "tests/support/check.h"
#include "tests/support/sample.h"
#include "tiff/meta/key_values.h"

static void assert_pairs(enum tiff_pair_syntax syntax, const char *text, const char *expected)
{
    TIFF_AUTO_BUFFER seen = {0};
    struct tiff_pair_reader reader = {.text = {text, strlen(text) + 1}, .syntax = syntax};
    for (struct tiff_pair pair; tiff_pair_next(&reader, &pair);)
        tiff_buffer_printf(&seen, "(%.*s,%.*s,%.*s,%.*s)", TIFF_QUOTE(pair.section), TIFF_QUOTE(pair.key),
                           TIFF_QUOTE(pair.value), TIFF_QUOTE(pair.whole));
    assert_string_equal(tiff_buffer_text(&seen), expected);
}

TEST(each_syntax_finds_its_pairs)
{
    assert_pairs(TIFF_PAIRS_LINES,
                 "a=1\rnote\n=2\n b = x=y \r\nc=", "(,a,1,a=1\r)(,b,x=y, b = x=y \r\n)(,c,,c=)");
    assert_pairs(TIFF_PAIRS_SECTIONS, "a=1\n[S]\r\nb=\r\n", "(,a,1,a=1\n)(S,b,,b=\r\n)");
    assert_pairs(TIFF_PAIRS_BARS, "title Q=30|A b = 1||c = 2", "(,A b,1,|A b = 1)(,c,2,|c = 2)");
    assert_pairs(TIFF_PAIRS_LABELLED, "0\nLONE\nAP_WD\nWD =  3 mm\nAP_TIME\nTime :8:20",
                 "(,AP_WD,3 mm,AP_WD\nWD =  3 mm\n)(,AP_TIME,8:20,AP_TIME\nTime :8:20)");
}

TEST(the_last_pair_of_a_key_counts)
{
    static const char text[] = "a=1\nab=2\na=3\n\0a=4";
    struct tiff_span value, all = {text, sizeof text};
    assert_true(tiff_pair_find(all, TIFF_PAIRS_LINES, "a", &value) && tiff_span_is(value, "3"));
    assert_false(tiff_pair_find(all, TIFF_PAIRS_LINES, "A", &value));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_syntax_finds_its_pairs),
        cmocka_unit_test(the_last_pair_of_a_key_counts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
