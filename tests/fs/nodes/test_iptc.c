/* iptc/: its encodings, its two places and Photoshop's digest. */
#include "config.h"
#include "tests/support/captioned.h"
#include "tests/support/check.h"

static struct sample sample;
static struct tiff_error error;

#define VERSION "\x1C\2\0\0\2\0\4"
#define CITY "\x1C\2\x5A\0\4K\xF6ln"
#define KEYWORDS "\x1C\2\x19\0\3fog\x1C\2\x19\0\3a\rb"
#define PRIVATE "\x1C\2\xC7\0\2\1\xFF"
#define BLOCK VERSION KEYWORDS CITY PRIVATE

#define open_block(type, literal)                                                                            \
    captioned_open_with(&sample, TIFF_TAG_IPTC, type, literal, sizeof(literal) - 1)
#define assert_bytes(path, literal)                                                                          \
    do {                                                                                                     \
        const char *bytes = captioned_read(&sample, path);                                                   \
        assert_int_equal(sample.result.size, sizeof(literal) - 1);                                           \
        assert_memory_equal(bytes, literal, sizeof(literal) - 1);                                            \
    } while (0)

TEST(datasets_are_named_and_shown_as_utf8)
{
    open_block(TIFF_TYPE_LONG, BLOCK "\0");
    assert_string_equal(captioned_list(&sample, "iptc"), "ApplicationRecordVersion Keywords City 2:199 ");
    assert_bytes("iptc/ApplicationRecordVersion", "4\n");
    assert_bytes("iptc/keywords", "fog\na b\n");
    assert_bytes("iptc/2:90", "Köln\n");
    assert_bytes("iptc/2:199", "\1\xFF\n");
    captioned_assert_no_edit(&sample, "iptc/City", "Köln\r\n");
    captioned_assert_no_edit(&sample, "iptc/Keywords", "fog\r\na b\r\n\r\n");
    sample_close(&sample);
}

TEST(what_writers_do_to_a_block_of_longs_is_tolerated)
{
    open_block(TIFF_TYPE_LONG, "\0\x5A\2\x1CmlU\3");
    assert_bytes("iptc/City", "Ulm\n");
    sample_close(&sample);
    open_block(TIFF_TYPE_UNDEFINED, "\x1C\2\x5A\0\3Ulm\x1C\2\0\0");
    assert_bytes("iptc/City", "Ulm\n");
    sample_close(&sample);
}

TEST(ascii_changes_only_its_own_dataset)
{
    open_block(TIFF_TYPE_UNDEFINED, BLOCK);
    captioned_save(&sample, "iptc/Byline", "Me\n");
    captioned_save(&sample, "iptc/Keywords", "a b\nsea\n");
    assert_bytes("rawtags/IPTC", VERSION "\x1C\2\x19\0\3a\rb\x1C\2\x19\0\3sea\x1C\2\x50\0\2Me" CITY PRIVATE);
    captioned_remove(&sample, "iptc/Keywords");
    assert_bytes("rawtags/IPTC", VERSION "\x1C\2\x50\0\2Me" CITY PRIVATE);
    sample_close(&sample);
}

TEST(other_text_makes_the_block_utf8)
{
    open_block(TIFF_TYPE_UNDEFINED, BLOCK);
    captioned_save(&sample, "iptc/By-line", "Zoë\n");
    assert_bytes("rawtags/IPTC",
                 "\x1C\1\x5A\0\3\x1B%G" VERSION KEYWORDS "\x1C\2\x50\0\4Zoë\x1C\2\x5A\0\5Köln" PRIVATE);
    assert_bytes("iptc/CodedCharacterSet", "UTF8\n");
    sample_close(&sample);
}

TEST(typed_values_are_checked)
{
    open_block(TIFF_TYPE_UNDEFINED, BLOCK);
    captioned_save(&sample, "iptc/DateCreated", "1 March 2024\n");
    captioned_save(&sample, "iptc/TimeCreated", "10:05-03:30\n");
    assert_bytes("iptc/DateCreated", "20240301\n");
    assert_bytes("iptc/TimeCreated", "100500-0330\n");
    captioned_assert_refused(&sample, "iptc/DateCreated", "20240231\n", EINVAL, "no such date");
    captioned_assert_refused(&sample, "iptc/TimeCreated", "noon\n", EINVAL, "time of day");
    captioned_assert_refused(&sample, "iptc/Urgency", "high\n", EINVAL, "1 digit");
    captioned_assert_refused(&sample, "iptc/FileFormat", "65536\n", EINVAL, "65535");
    assert_refused(captioned_try_save(&sample, "iptc/Keyword", "a\n", &error), EINVAL, "Keywords");
    assert_refused(captioned_try_save(&sample, "iptc/2:256", "a\n", &error), EINVAL, "255");
    sample_close(&sample);
}

TEST(a_long_text_is_stored_whole)
{
    static char text[40002];
    memset(text, 'a', sizeof text - 2);
    text[sizeof text - 2] = '\n';
    open_block(TIFF_TYPE_UNDEFINED, BLOCK);
    captioned_save(&sample, "iptc/Caption-Abstract", text);
    assert_string_equal(captioned_read(&sample, "iptc/Caption-Abstract"), text);
    assert_contains(sample_read(&sample, "errors"), "IPTC allows 2000 bytes");
    sample_close(&sample);
}

static void open_both_places(bool with_tag)
{
    TIFF_AUTO_BUFFER resources = {0};
    captioned_add_resource(&resources, 1061, "0123456789abcdef", 16);
    captioned_add_resource(&resources, 1028, CITY "\x1C\2\x69\0\4News", 18);
    captioned_add_resource(&resources, 1000, "odd", 3);
    struct builder builder;
    captioned_start(&builder);
    builder_tag_bytes(&builder, TIFF_TAG_PHOTOSHOP, TIFF_TYPE_BYTE, resources.data, resources.size);
    if (with_tag)
        builder_tag_bytes(&builder, TIFF_TAG_IPTC, TIFF_TYPE_LONG, CITY "\0\0\0", 12);
    captioned_open(&sample, &builder);
}

TEST(a_save_reaches_both_places_and_the_digest)
{
    open_both_places(true);
    captioned_save(&sample, "iptc/City", "Ulm\n");
    assert_bytes("rawtags/IPTC", "\x1C\2\x5A\0\3Ulm");
    assert_bytes("photoshop/resources/1028", "\x1C\2\x5A\0\3Ulm\x1C\2\x69\0\4News\0\0\0");
    assert_bytes("photoshop/resources/1000", "odd");
    if (HAVE_NETTLE)
        assert_bytes("photoshop/resources/1061",
                     "\x22\xEA\xDE\x4E\x25\x48\x9F\xAF\x91\xC5\x28\xB3\xFD\x29\xF5\x27");
    else
        assert_false(captioned_has(&sample, "photoshop/resources/1061"));
    captioned_remove(&sample, "iptc");
    assert_string_equal(captioned_list(&sample, "photoshop/resources"), "1000 ");
    assert_false(captioned_has(&sample, "tags/IPTC") || captioned_has(&sample, "iptc"));
    sample_close(&sample);
}

TEST(the_resource_serves_where_there_is_no_tag)
{
    open_both_places(false);
    assert_bytes("iptc/Headline", "News\n");
    captioned_remove(&sample, "iptc/Headline");
    assert_bytes("photoshop/resources/1028", CITY);
    assert_false(captioned_has(&sample, "tags/IPTC") || captioned_holds(&sample, "0123456789"));
    captioned_remove(&sample, "iptc/City");
    captioned_save(&sample, "iptc/City", "Ulm\n");
    assert_bytes("rawtags/IPTC", VERSION "\x1C\2\x5A\0\3Ulm");
    sample_close(&sample);
}

TEST(a_block_that_is_cut_short_has_no_folder)
{
    open_block(TIFF_TYPE_UNDEFINED, VERSION "\x1C\2\x5A\0\x20Ulm");
    assert_false(captioned_has(&sample, "iptc"));
    assert_contains(sample_read(&sample, "forensics/findings.tsv"), "a dataset is cut short");
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(datasets_are_named_and_shown_as_utf8),
        cmocka_unit_test(what_writers_do_to_a_block_of_longs_is_tolerated),
        cmocka_unit_test(ascii_changes_only_its_own_dataset),
        cmocka_unit_test(other_text_makes_the_block_utf8),
        cmocka_unit_test(typed_values_are_checked),
        cmocka_unit_test(a_long_text_is_stored_whole),
        cmocka_unit_test(a_save_reaches_both_places_and_the_digest),
        cmocka_unit_test(the_resource_serves_where_there_is_no_tag),
        cmocka_unit_test(a_block_that_is_cut_short_has_no_folder),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
