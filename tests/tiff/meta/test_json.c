/* The JSON tree, its byte ranges and its limits. */
#include "config.h"
#include "tests/support/check.h"
#include "tests/support/sample.h"
#include "tiff/meta/json.h"

static struct tiff_error error;

static bool parses(const char *text)
{
    TIFF_AUTO_JSON json = {0};
    return tiff_json_parse((struct tiff_span){text, strlen(text)}, &json, &error);
}

#if HAVE_JANSSON
TEST(each_value_has_its_text_and_its_range)
{
    static const char text[] =
        " {\"a\": 1, \"k\\u00e9y\" : [1.50, NaN, -Infinity, 123456789012345678901234, true,"
        "null, \"x\\\"]\\n\", \"\xB5m\", {}], \"a\": \"NaN\"}\n\0";
    static const char *const texts[] = {
        "1.50", "NaN", "-Infinity", "123456789012345678901234", "true", "null", "x\"]\n", "µm", ""};
    TIFF_AUTO_JSON json = {0};
    assert_ok(tiff_json_parse((struct tiff_span){text, sizeof text}, &json, &error));
    const struct tiff_json_value *root = tiff_json_root(&json), *list = tiff_json_find(&json, root, "kéy");
    size_t count = 0;
    TIFF_EACH_JSON_CHILD(item, list)
    assert_string_equal(tiff_json_text(&json, item).at, texts[count++]);
    assert_int_equal(count, TIFF_LENGTH(texts));
    assert_int_equal(list->member_start, strstr(text, "\"k") - text);
    assert_int_equal(list->start, strchr(text, '[') - text);
    assert_int_equal(list->end, strrchr(text, ']') + 1 - text);
    assert_int_equal(list[2].kind, TIFF_JSON_NUMBER);
    assert_int_equal(tiff_json_find(&json, root, "a")->kind, TIFF_JSON_STRING);
    assert_null(tiff_json_find(&json, list, ""));
}

TEST(bad_text_is_refused)
{
    static const char *const texts[] = {"",       "{",    "[1,]",    "{\"a\" 1}", "[nan]",
                                        "[1NaN]", "{} x", "\"\\q\"", "\"\\"};
    for (size_t i = 0; i < TIFF_LENGTH(texts); i++)
        assert_refused(parses(texts[i]), EINVAL, "not valid");
    char nested[2 * (TIFF_JSON_MAX_DEPTH + 1) + 1] = {0};
    memset(nested, ']', sizeof nested - 1);
    memset(nested, '[', sizeof nested / 2);
    assert_refused(parses(nested), EINVAL, "limit of 64");
    nested[sizeof nested - 2] = 0;
    assert_true(parses(nested + 1));
}
#else
TEST(the_missing_library_is_named)
{
    assert_refused(parses("{}"), ENOTSUP, "libjansson-dev");
}
#endif

int main(void)
{
    const struct CMUnitTest tests[] = {
#if HAVE_JANSSON
        cmocka_unit_test(each_value_has_its_text_and_its_range),
        cmocka_unit_test(bad_text_is_refused),
#else
        cmocka_unit_test(the_missing_library_is_named),
#endif
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
