/* Saves that also set other tags, or that must agree with them. */
#include <stdio.h>

#include "config.h"
#include "tests/support/check.h"
#include "tests/support/tagged.h"
#include "tiff/write/edit.h"

static struct tiff_error error;
static struct sample sample;

static const char *in_page(const char *name)
{
    static char path[NODE_NAME_SIZE];
    snprintf(path, sizeof path, "ifd/0/%s", name);
    return path;
}

/* A save that succeeds is at most one edit, and no start of it is refused. */
static bool try_save(const char *name, const char *text)
{
    uint64_t generation = tiff_editor_generation(sample.volume->editor);
    bool passed = tagged_check(&sample, in_page(name), text, strlen(text), 1, &error);
    bool saved = sample_try_save(&sample, in_page(name), text, strlen(text), &error);
    assert_true(passed || !saved);
    assert_true(tiff_editor_generation(sample.volume->editor) <= generation + saved);
    return saved;
}

static const char *shown(const char *name)
{
    return sample_read(&sample, in_page(name));
}

/* Saves a tags.txt with more lines before its end. */
static bool try_lines(const char *name, const char *lines)
{
    TIFF_AUTO_BUFFER page = {0};
    tiff_buffer_add_text(&page, shown(name));
    page.size -= strlen("# end\n");
    tiff_buffer_printf(&page, "%s# end\n", lines);
    return try_save(name, tiff_buffer_text(&page));
}

static void open_plain(void)
{
    struct builder builder;
    builder_start(&builder, FORMAT_NUMBER(1));
    builder_grey(&builder, 1, 1, "x", 1);
    builder_tag_bytes(&builder, TIFF_TAG_ARTIST, TIFF_TYPE_UTF8, "Zoë Secret", 12);
    builder_tag_bytes(&builder, 33723, TIFF_TYPE_LONG, "\x1C\2\5\0\3one", 8);
    builder_short(&builder, TIFF_TAG_GEO_KEY_DIRECTORY, 1, 1, 0, 3, 1026, 34737, 4, 0, 2049, 34737, 5, 4,
                  2057, 34736, 1, 1);
    builder_tag(&builder, TIFF_TAG_GEO_DOUBLE_PARAMS, TIFF_TYPE_DOUBLE, 0, 0);
    builder_tag_text(&builder, TIFF_TAG_GEO_ASCII_PARAMS, "UTM|a|b||");
    builder_page(&builder);
    sample_open_built(&sample, &builder, WRITABLE);
}

TEST(a_unit_is_converted_to_the_one_that_the_save_leaves)
{
    tagged_open(&sample, CLASSIC_LITTLE, WRITABLE);
    assert_ok(try_save("tags/ResolutionUnit", "none\n"));
    assert_refused(try_save("tags/XResolution", "300 dpi\n"), EINVAL, "set ResolutionUnit");
    assert_ok(try_lines("tags.txt", "XResolution = 300 dpi\nYResolution = 254dpi\nResolutionUnit = cm\n"));
    assert_string_equal(shown("tags/XResolution"), "15000/127\n");
    assert_string_equal(shown("tags/YResolution"), "100\n");
    assert_string_equal(sample_read(&sample, "errors"), "");
    assert_ok(try_save("tags/XResolution", "299.99999999\n"));
    assert_contains(sample_read(&sample, "errors"), "nearest");
    sample_close(&sample);
}

TEST(a_zone_and_a_fraction_go_to_the_exif_directory)
{
    tagged_open(&sample, CLASSIC_LITTLE, WRITABLE);
    assert_ok(try_save("tags/DateTime", "2024-03-01T10:00:05.250-03:30\n"));
    assert_ok(try_lines("exif/tags.txt", "DateTimeOriginal = Fri Mar  1 10:00:05 CET 2024\n"));
    assert_contains(shown("exif/tags.txt"),
                    "OffsetTime = \"-03:30\"\nOffsetTimeOriginal = \"+01:00\"\nSubSecTime = \"250\"\n");
    assert_ok(try_save("tags/DateTime", "2024-03-01T10:00:05Z\n"));
    assert_string_equal(shown("exif/tags/OffsetTime"), "+00:00\n");
    assert_string_equal(sample_read(&sample, "errors"), "");
    sample_close(&sample);

    open_plain();
    assert_ok(try_save("tags/DateTime", "2024-03-01T10:00:05+02:00\n"));
    assert_string_equal(shown("tags/DateTime"), "2024:03:01 10:00:05\n");
    assert_contains(sample_read(&sample, "errors"), "time zone +02:00 is dropped");
    sample_close(&sample);
}

TEST(a_coordinate_sets_its_ref_tag)
{
    static const char *const steps[][4] = {
        {"GPSLatitude", "33 deg 51' 36.00\"\n", "GPSLatitudeRef", "N\n"},
        {"GPSLatitude", "-33.86\n", "GPSLatitudeRef", "S\n"},
        {"GPSLatitude", "34 deg 51' 36.00\"\n", "GPSLatitudeRef", "S\n"},
        {"GPSLatitude", "35 0 0\n", "GPSLatitudeRef", "S\n"},
        {"GPSLatitude", "35\n", "GPSLatitudeRef", "N\n"},
        {"GPSDestLongitude", "70°30'36\"W\n", "GPSDestLongitudeRef", "W\n"},
        {"GPSAltitude", "-12.5\n", "GPSAltitudeRef", "1\n"},
        {"GPSAltitude", "13 m\n", "GPSAltitudeRef", "1\n"},
        {"GPSAltitude", "13 m Above Sea Level\n", "GPSAltitudeRef", "0\n"},
        {"GPSSpeed", "12 knots\n", "GPSSpeedRef", "N\n"}};
    tagged_open(&sample, CLASSIC_LITTLE, WRITABLE);
    for (size_t i = 0; i < TIFF_LENGTH(steps); i++) {
        char name[64];
        snprintf(name, sizeof name, "gps/tags/%s", steps[i][0]);
        assert_ok(try_save(name, steps[i][1]));
        snprintf(name, sizeof name, "gps/tags/%s", steps[i][2]);
        assert_string_equal(shown(name), steps[i][3]);
    }
    assert_ok(try_lines("gps/tags.txt", "GPSLatitude = 10.5\nGPSLatitudeRef = South\n"));
    assert_contains(shown("gps/tags.txt"), "GPSLatitudeRef = \"S\"\nGPSLatitude = 10/1 30/1 0/1\n");
    assert_refused(try_lines("gps/tags.txt", "GPSLatitude = -9\nGPSLatitudeRef = N\n"), EINVAL, "only one");
    assert_ok(try_lines("gps/tags.txt", "GPSLatitude = 9 N\n"));
    assert_string_equal(shown("gps/tags/GPSLatitudeRef"), "N\n");
    sample_close(&sample);
}

TEST(a_rounded_print_of_an_apex_value_is_no_edit)
{
    tagged_open(&sample, CLASSIC_LITTLE, WRITABLE);
    assert_ok(try_lines("exif/tags.txt", "ApertureValue = 497/100\nShutterSpeedValue = 797/100\n"));
    assert_ok(try_lines("exif/tags.txt", "ApertureValue = f/5.6\nShutterSpeedValue = 1/251 s\n"));
    assert_contains(shown("exif/tags.txt"), "ShutterSpeedValue = 797/100\nApertureValue = 497/100\n");
    sample_close(&sample);
}

TEST(a_new_directory_gets_its_version_and_a_text_its_encoding)
{
    open_plain();
    assert_ok(sample_try_make_folder(&sample, "ifd/0/gps", &error));
    assert_ok(try_save("gps/tags/GPSAreaInformation", "Harbour\n"));
    assert_string_equal(shown("gps/tags/GPSVersionID"), "2 3 0 0\n");
    assert_memory_equal(shown("gps/tags/GPSAreaInformation"), "ASCII\0\0\0Harbour", 16);
    assert_ok(sample_try_save(&sample, in_page("gps/tags/GPSAreaInformation"), "ASCII\0\0\0Bay", 11, &error));
    assert_memory_equal(shown("gps/tags/GPSAreaInformation"), "ASCII\0\0\0Bay", 12);
    assert_ok(sample_try_make_folder(&sample, "ifd/0/exif", &error));
    assert_ok(sample_try_make_folder(&sample, "ifd/0/exif/interop", &error));
    assert_ok(try_save("exif/interop/tags/InteropIndex", "R98 - DCF basic file (sRGB)\n"));
    assert_string_equal(shown("exif/interop/tags/InteropIndex"), "R98\n");
    assert_string_equal(shown("exif/tags/ExifVersion"), "0232\n");
    sample_close(&sample);
}

TEST(the_keys_follow_their_parameters)
{
    open_plain();
    assert_ok(try_save("tags/GeoAsciiParamsTag", "UTM 18N|aa|b||\n"));
    assert_string_equal(shown("tags/GeoKeyDirectoryTag"),
                        "1 1 0 3 1026 34737 8 0 2049 34737 6 8 2057 34736 1 1\n");
    assert_ok(sample_try_save(&sample, in_page("tags/GeoAsciiParamsTag"), "U\nM|a|b||", 9, &error));
    assert_ok(try_save("tags/GeoAsciiParamsTag", "two\nlines|a|b||\n"));
    assert_refused(try_save("tags/GeoAsciiParamsTag", "UTM|\n"), EINVAL, "4 parts");
    assert_refused(try_save("tags/GeoDoubleParamsTag", "1\n"), EINVAL, "key 2057");
    assert_ok(try_save("tags/GeoDoubleParamsTag", "1 2 3\n"));
    assert_refused(sample_try_remove(&sample, in_page("tags/GeoAsciiParamsTag"), &error), EINVAL, "key 1026");
    assert_ok(try_lines("tags.txt", "GeoAsciiParamsTag = x|\nGeoKeyDirectoryTag = 1 1 0 1 1026 34737 2 0\n"));
    assert_ok(sample_try_remove(&sample, in_page("tags/GeoDoubleParamsTag"), &error));
    assert_ok(try_save("rawtags/GeoAsciiParamsTag", "a|b|c"));
    assert_string_equal(shown("tags/GeoKeyDirectoryTag"), "1 1 0 1 1026 34737 2 0\n");
    assert_ok(sample_try_remove(&sample, in_page("tags/GeoKeyDirectoryTag"), &error));
    assert_ok(sample_try_remove(&sample, in_page("tags/GeoAsciiParamsTag"), &error));
    sample_close(&sample);
}

TEST(blocks_are_checked_whole_except_in_rawtags)
{
    uint8_t profile[132] = {[3] = sizeof profile, [36] = 'a', 'c', 's', 'p'};
    const char *path = "ifd/0/tags/ICCProfile";
    open_plain();
    assert_refused(sample_try_save(&sample, path, profile, 100, &error), EINVAL, "cut short");
    assert_ok(tagged_check(&sample, path, profile, sizeof profile, 1, &error));
    assert_ok(sample_try_save(&sample, path, profile, sizeof profile, &error));
    assert_ok(try_save("rawtags/ICCProfile", "anything"));
    assert_ok(try_save("rawtags/XMP", "<a>"));
#if HAVE_EXPAT
    assert_refused(try_save("tags/GDAL_METADATA", "<GDALMetadata><Item>\n"), EINVAL, "not closed");
#endif
    assert_ok(try_save("tags/IPTC", "\x1C\2\5\1\1 odd length"));
    assert_string_equal(shown("tags/IPTC"), "\x1C\2\5\1\1 odd length");
    assert_ok(try_save("tags/IPTC", "\x1C\2\5\1\1"));
    assert_string_equal(shown("tags/IPTC"), "\x1C\2\5\1\1");
    sample_close(&sample);
}

static bool file_holds(const char *text)
{
    return memmem(tiff_source_memory(sample.source), sample.source->size, text, strlen(text)) != NULL;
}

TEST(a_value_of_exifs_utf8_type_is_like_any_text)
{
    open_plain();
    assert_string_equal(shown("tags/Artist"), "Zoë Secret\n");
    assert_null(strstr(sample_read(&sample, "forensics/findings.tsv"), "Artist"));
    const char *compact = sample_read(&sample, "compact.tif");
    assert_non_null(memmem(compact, sample.result.size, "Zoë Secret", 11));
    assert_ok(try_save("tags/Artist", "Zoë Hidden\n"));
    assert_contains(shown("info.json"), "\"Artist\", \"type\": \"UTF8\", \"count\": 12");
    assert_true(file_holds("Hidden") && !file_holds("Secret"));
    assert_ok(sample_try_remove(&sample, in_page("tags/Artist"), &error));
    assert_false(file_holds("Hidden"));
    assert_ok(try_lines("tags.txt", "Tag65000:UTF8 = é\n"));
    assert_contains(shown("tags.txt"), "Tag65000:UTF8 = \"é\"\n");
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_unit_is_converted_to_the_one_that_the_save_leaves),
        cmocka_unit_test(a_zone_and_a_fraction_go_to_the_exif_directory),
        cmocka_unit_test(a_coordinate_sets_its_ref_tag),
        cmocka_unit_test(a_rounded_print_of_an_apex_value_is_no_edit),
        cmocka_unit_test(a_new_directory_gets_its_version_and_a_text_its_encoding),
        cmocka_unit_test(the_keys_follow_their_parameters),
        cmocka_unit_test(blocks_are_checked_whole_except_in_rawtags),
        cmocka_unit_test(a_value_of_exifs_utf8_type_is_like_any_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
