/* xmp/, and through it what all folders of metadata share. */
#include "config.h"
#include "tests/support/captioned.h"
#include "tests/support/check.h"
#include "tests/support/tagged.h"
#include "tiff/base/utf16.h"

static struct sample sample;
static struct tiff_error error;

#define SUBJECT                                                                                              \
    "<dc:subject><rdf:Bag>\n <rdf:li>fog</rdf:li>\n <rdf:li "                                                \
    "my:by='me'>two\nlines</rdf:li>\n</rdf:Bag></dc:subject>"
#define TITLE                                                                                                \
    "<dc:title><rdf:Alt><rdf:li xml:lang='de'>Hafen</rdf:li><rdf:li "                                        \
    "xml:lang='x-default'>Port</rdf:li></rdf:Alt>"                                                           \
    "</dc:title>"
#define STRUCTURES                                                                                           \
    "<my:Log><rdf:Seq><rdf:li my:act='made'/><rdf:li "                                                       \
    "rdf:parseType='Resource'><my:act>saved</my:act></rdf:li>"                                               \
    "<rdf:li><rdf:Description my:act='sent'/></rdf:li></rdf:Seq></my:Log>"
#define OTHERS                                                                                               \
    "<!-- note --><my:Link rdf:resource='urn:a'/><my:Empty/><my:Size "                                       \
    "rdf:parseType='Resource'><my:unit>m</my:unit><rdf:value>2</rdf:value></my:Size>"

static const char PACKET[] =
    XMP_PACKET(" xap:Rating = '3' dc:Format=\"a&amp;b\"", SUBJECT TITLE STRUCTURES OTHERS);

static void open_packet(const char *packet)
{
    if (!HAVE_EXPAT)
        skip();
    captioned_open_with(&sample, TIFF_TAG_XMP, TIFF_TYPE_BYTE, packet, strlen(packet));
}

static void assert_shows(const char *path, const char *text)
{
    assert_string_equal(captioned_read(&sample, path), text);
}

/* With no text, removes the property. */
static void assert_replaces(const char *path, const char *text, const char *old, const char *new)
{
    open_packet(PACKET);
    if (text)
        captioned_save(&sample, path, text);
    else
        captioned_remove(&sample, path);
    TIFF_AUTO_BUFFER wanted = {0};
    const char *at = strstr(PACKET, old);
    assert_non_null(at);
    tiff_buffer_printf(&wanted, "%.*s%s%s", (int)(at - PACKET), PACKET, new, at + strlen(old));
    assert_shows("rawtags/XMP", tiff_buffer_text(&wanted));
    sample_close(&sample);
}

TEST(every_way_to_write_a_value_reads_alike)
{
    open_packet(PACKET);
    assert_string_equal(captioned_list(&sample, "xmp"),
                        "xmp:Rating dc:Format dc:subject dc:title my:Log my:Link my:Empty my:Size ");
    assert_shows("xmp/xmp:Rating", "3\n");
    assert_shows("xmp/XAP:rating", "3\n");
    assert_shows("xmp/dc:format", "a&b\n");
    assert_shows("xmp/dc:subject", "fog\ntwo lines\n");
    assert_shows("xmp/dc:title", "Port\n");
    assert_shows("xmp/my:Log/0/my:act", "made\n");
    assert_shows("xmp/my:Log/1/my:act", "saved\n");
    assert_shows("xmp/my:Log/2/my:act", "sent\n");
    assert_shows("xmp/my:Link", "urn:a\n");
    assert_shows("xmp/my:Empty", "\n");
    assert_shows("xmp/my:Size", "2\n");
    sample_close(&sample);
}

TEST(a_change_replaces_only_its_own_bytes)
{
    assert_replaces("xmp/xmp:Rating", "5\n", "'3'", "'5'");
    assert_replaces("xmp/dc:format", "\"a\"\n<b>\n", "a&amp;b", "&quot;a&quot;&#xA;&lt;b&gt;");
    assert_replaces("xmp/dc:title", "Fish & chips\r\n", "Port", "Fish &amp; chips");
    assert_replaces("xmp/dc:subject", "mist\r\n\r\ntwo lines\r\n", "fog", "mist");
    assert_replaces("xmp/my:Empty", "full\n", "<my:Empty/>", "<my:Empty>full</my:Empty>");
    assert_replaces("xmp/my:Link", "urn:b\n", "urn:a", "urn:b");
    assert_replaces("xmp/my:Size", "7\n", ">2<", ">7<");
    assert_replaces("xmp/my:Log/0/my:who", "me\n", "'made'", "'made' my:who=\"me\"");
    assert_replaces("xmp/my:Log/1/my:who", "me\n", "</my:act>", "</my:act><my:who>me</my:who>");
    assert_replaces("xmp/xmp:label", "red\n", "</my:Size>", "</my:Size><xap:Label>red</xap:Label>");
    assert_replaces("xmp/xmp:Rating", NULL, " xap:Rating = '3'", "");
    assert_replaces("xmp/dc:title", NULL, TITLE, "");
    assert_replaces("xmp/my:Log", NULL, STRUCTURES, "");
    assert_replaces("xmp/my:Log/0/my:act", NULL, " my:act='made'", " rdf:parseType=\"Resource\"");
}

TEST(saving_what_is_there_is_no_edit)
{
    open_packet(PACKET);
    captioned_assert_no_edit(&sample, "xmp/dc:subject", "fog\ntwo lines\n");
    captioned_assert_no_edit(&sample, "xmp/dc:subject", "fog\r\ntwo lines\r\n\r\n");
    captioned_assert_no_edit(&sample, "xmp/xmp:Rating", "\xEF\xBB\xBF 3.0");
    captioned_assert_no_edit(&sample, "xmp/dc:title", "Port");
    sample_close(&sample);
}

TEST(a_new_property_takes_its_specified_form)
{
    static const char *const packets[] = {"\n", "<x:xmpmeta xmlns:x='adobe:ns:meta/'/>",
                                          "<RDF xmlns='http://www.w3.org/1999/02/22-rdf-syntax-ns#'/>",
                                          "<?xml version='1.0' encoding='ISO-8859-1'?>" RDF_START
                                          "<rdf:Description about='u:1'/>" RDF_END};
    for (size_t i = 0; i < TIFF_LENGTH(packets); i++) {
        open_packet(packets[i]);
        assert_ok(i > 0 || sample_try_make_folder(&sample, "ifd/0/xmp", &error));
        captioned_save(&sample, "xmp/dc:Rights", "© me\n");
        captioned_save(&sample, "xmp/dc:creator", "A\nB\n");
        captioned_save(&sample, "xmp/photoshop:City", "Zo\xEB\n");
        assert_string_equal(captioned_list(&sample, "xmp"), "dc:rights dc:creator photoshop:City ");
        assert_shows("xmp/dc:rights", "© me\n");
        assert_shows("xmp/photoshop:City", "Zoë\n");
        assert_contains(sample_read(&sample, "errors"), "Windows-1252");
        const char *packet = captioned_read(&sample, "tags/XMP");
        assert_contains(packet, "<rdf:Alt><rdf:li xml:lang=\"x-default\">");
        assert_contains(packet, "<rdf:Seq><rdf:li>A</rdf:li><rdf:li>B</rdf:li></rdf:Seq>");
        assert_contains(packet, i == 3 ? "rdf:about=\"u:1\"" : "rdf:about=\"\"");
        sample_close(&sample);
    }
}

TEST(a_text_becomes_a_list_and_a_default_language_is_added)
{
    open_packet(XMP_PACKET(" dc:subject='fog'",
                           "<dc:title><rdf:Alt><rdf:li xml:lang='de'>Hafen</rdf:li></rdf:Alt></dc:title>"));
    assert_shows("xmp/dc:title", "Hafen\n");
    captioned_save(&sample, "xmp/dc:title", "Port\n");
    captioned_save(&sample, "xmp/dc:subject", "fog\nsea\n");
    assert_shows("xmp/dc:title", "Port\n");
    assert_true(captioned_holds(&sample, ">Hafen<") && captioned_holds(&sample, "<rdf:Bag><rdf:li>fog<"));
    sample_close(&sample);
}

TEST(typed_values_are_stored_in_xmps_form)
{
    static const char *const rows[][3] = {
        {"xmp/xmp:CreateDate", "1 March 2024 10:00 CET\n", "2024-03-01T10:00:00+01:00\n"},
        {"xmp/xmp:CreateDate", "2024:03:01 10:00:00.25Z\n", "2024-03-01T10:00:00.25Z\n"},
        {"xmp/xmp:CreateDate", "1923-04\n", "1923-04\n"},
        {"xmp/xmpRights:Marked", "yes\n", "True\n"},
        {"xmp/xmp:Rating", "-1\n", "-1\n"},
        {"xmp/exif:FNumber", "f/2.8\n", "14/5\n"},
        {"xmp/tiff:Orientation", "Rotate 90 CW\n", "6\n"},
        {"xmp/tiff:XResolution", "72,5\n", "145/2\n"},
        {"xmp/exif:GPSLatitude", "-33.86\n", "33,51.6S\n"},
        {"xmp/exif:GPSLatitude", "48,30N\n", "48,30.0N\n"},
        {"xmp/exif:GPSLatitude", "48,30,36S\n", "48,30.6S\n"},
        {"xmp/exif:GPSLongitude", "2°17'40.2\"E\n", "2,17.67E\n"},
    };
    open_packet(PACKET);
    for (size_t i = 0; i < TIFF_LENGTH(rows); i++) {
        captioned_save(&sample, rows[i][0], rows[i][1]);
        assert_shows(rows[i][0], rows[i][2]);
    }
    sample_close(&sample);
}

TEST(wrong_values_and_names_are_refused)
{
    open_packet(PACKET);
    captioned_assert_refused(&sample, "xmp/xmp:Rating", "9\n", EINVAL, "0 to 5");
    captioned_assert_refused(&sample, "xmp/xmp:ModifyDate", "01/03/2024\n", EINVAL, "ambiguous");
    captioned_assert_refused(&sample, "xmp/exif:GPSLatitude", "148\n", EINVAL, "latitude");
    captioned_assert_refused(&sample, "xmp/dc:title", "bell\a", EINVAL, "U+0007");
    assert_refused(captioned_try_save(&sample, "xmp/dc:titel", "a\n", &error), EINVAL, "dc:title");
    assert_refused(captioned_try_save(&sample, "xmp/Rating", "1\n", &error), EINVAL, "xmp:Rating");
    assert_refused(captioned_try_save(&sample, "xmp/no:such", "a\n", &error), EINVAL, "declare");
    assert_refused(captioned_try_save(&sample, "xmp/rdf:about", "a\n", &error), EINVAL, "declare");
    assert_refused(captioned_try_save(&sample, "xmp/xmpMM:History", "a\n", &error), EINVAL, "structure");
    assert_refused(captioned_try_save(&sample, "xmp/my:Log/3", "a\n", &error), EPERM, "array");
    sample_close(&sample);
}

TEST(a_packet_in_utf16_is_read_and_saved_as_utf8)
{
    if (!HAVE_EXPAT)
        skip();
    for (int big_endian = 0; big_endian < 2; big_endian++) {
        TIFF_AUTO_BUFFER packet = {0};
        tiff_utf16_encode(&packet, (const uint8_t *)PACKET, strlen(PACKET), big_endian);
        captioned_open_with(&sample, TIFF_TAG_XMP, TIFF_TYPE_UNDEFINED, packet.data, packet.size);
        captioned_save(&sample, "xmp/xmp:Rating", "1\n");
        assert_true(captioned_holds(&sample, TITLE));
        sample_close(&sample);
    }
}

TEST(a_bad_packet_costs_only_its_folder)
{
    TIFF_AUTO_BUFFER deep = {0};
    for (int i = 0; i < 130; i++)
        tiff_buffer_add_text(&deep, i < 65 ? "<a>" : "</a>");
    const char *packets[] = {"<scanner/>", RDF_START, "<!DOCTYPE x>" RDF_START RDF_END,
                             tiff_buffer_text(&deep)};
    for (size_t i = 0; i < TIFF_LENGTH(packets); i++) {
        open_packet(packets[i]);
        assert_false(captioned_has(&sample, "xmp"));
        assert_false(sample_try_make_folder(&sample, "ifd/0/xmp", &error));
        assert_int_equal(strstr(sample_read(&sample, "forensics/findings.tsv"), "bad-block") != NULL, i > 0);
        captioned_save(&sample, "fields/creator", "Me\n");
        assert_contains(sample_read(&sample, "errors"), "tags/XMP may have a copy");
        assert_false(captioned_try_save(&sample, "fields/title", "Port\n", &error));
        assert_shows("rawtags/XMP", packets[i]);
        sample_close(&sample);
    }
}

TEST(a_folder_is_made_and_removed)
{
    open_packet(PACKET);
    captioned_remove(&sample, "xmp");
    assert_false(captioned_has(&sample, "xmp") || captioned_holds(&sample, "Hafen"));
    assert_ok(sample_try_make_folder(&sample, "ifd/0/xmp", &error));
    assert_string_equal(captioned_list(&sample, "xmp"), "");
    assert_false(captioned_has(&sample, "tags/XMP"));
    sample_close(&sample);
}

TEST(repeated_names_stay_apart_and_a_node_outlasts_edits)
{
    open_packet(XMP_PACKET("", "<my:a>1</my:a><my:a>2</my:a><my:A>3</my:A>"));
    assert_string_equal(captioned_list(&sample, "xmp"), "my:a my:a.2 my:A ");
    struct node before = tagged_node(&sample, "ifd/0/xmp/my:A");
    captioned_save(&sample, "xmp/my:a.2", "4\n");
    captioned_remove(&sample, "xmp/my:a");
    assert_shows("xmp/my:a", "4\n");
    assert_shows("xmp/my:A", "3\n");
    struct node after = tagged_node(&sample, "ifd/0/xmp/my:A");
    assert_true(node_equal(&after, &before));
    sample_close(&sample);
}

TEST(later_saves_of_one_edit_see_the_earlier_ones)
{
    open_packet(PACKET);
    volume_lock(sample.volume, VOLUME_EDIT);
    struct tiff_edit *edit = tiff_edit_begin(sample.volume->editor, &error);
    assert_ok(sample_stage(&sample, edit, "ifd/0/xmp/dc:title", "A longer title\n", 15, &error));
    assert_ok(sample_stage(&sample, edit, "ifd/0/xmp/my:Size", "9\n", 2, &error));
    assert_ok(tiff_edit_commit(edit, &error));
    tiff_edit_end_at(&edit);
    volume_unlock(sample.volume, VOLUME_EDIT);
    assert_shows("xmp/dc:title", "A longer title\n");
    assert_shows("xmp/my:Size", "9\n");
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_way_to_write_a_value_reads_alike),
        cmocka_unit_test(a_change_replaces_only_its_own_bytes),
        cmocka_unit_test(saving_what_is_there_is_no_edit),
        cmocka_unit_test(a_new_property_takes_its_specified_form),
        cmocka_unit_test(a_text_becomes_a_list_and_a_default_language_is_added),
        cmocka_unit_test(typed_values_are_stored_in_xmps_form),
        cmocka_unit_test(wrong_values_and_names_are_refused),
        cmocka_unit_test(a_packet_in_utf16_is_read_and_saved_as_utf8),
        cmocka_unit_test(a_bad_packet_costs_only_its_folder),
        cmocka_unit_test(a_folder_is_made_and_removed),
        cmocka_unit_test(repeated_names_stay_apart_and_a_node_outlasts_edits),
        cmocka_unit_test(later_saves_of_one_edit_see_the_earlier_ones),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
