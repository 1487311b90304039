/* fields/: which copy is shown, which are changed, and the warnings about those that are not. */
#include "config.h"
#include "tests/support/captioned.h"
#include "tests/support/check.h"

static struct sample sample;
static struct tiff_error error;

static const char PACKET[] = XMP_PACKET(
    " tiff:Artist='Old Name' tiff:XResolution='72/1' tiff:YResolution='72/1' exif:GPSLatitude='48,30N'"
    " exif:GPSLongitude='2,15W' exif:GPSAltitude='5/1' photoshop:DateCreated='2001-02-03T04:05:06'"
    " xap:ModifyDate='2002-02-03T04:05:06+01:00'",
    "<dc:Creator><rdf:Seq><rdf:li>Old Name</rdf:li></rdf:Seq></dc:Creator>"
    "<dc:subject><rdf:Bag><rdf:li>fog</rdf:li><rdf:li>sea</rdf:li></rdf:Bag></dc:subject>");

/* Every field is there several times, and all its copies agree. */
static void open_photograph(void)
{
    if (!HAVE_EXPAT)
        skip();
    TIFF_AUTO_BUFFER iptc = {0};
    captioned_add_dataset(&iptc, 2, 25, "fog");
    captioned_add_dataset(&iptc, 2, 25, "sea");
    captioned_add_dataset(&iptc, 2, 55, "20010203");
    captioned_add_dataset(&iptc, 2, 60, "040506+0100");
    captioned_add_dataset(&iptc, 2, 80, "Old Name");
    TIFF_AUTO_BUFFER resources = {0};
    captioned_add_resource(&resources, 1005, "\0\x48\0\0\0\1\0\2\0\x48\0\0\0\1\0\2", 16);
    captioned_add_resource(&resources, 1028, iptc.data, iptc.size);
    captioned_add_resource(&resources, 1060, PACKET, strlen(PACKET));
    struct builder builder;
    builder_start(&builder, FORMAT_NUMBER(1));
    builder_tag_text(&builder, TIFF_TAG_DATE_TIME_ORIGINAL, "2001:02:03 04:05:06");
    builder_tag_text(&builder, TIFF_TAG_OFFSET_TIME_ORIGINAL, "+01:00");
    builder_tag_text(&builder, TIFF_TAG_SUB_SEC_TIME_ORIGINAL, "25");
    builder_short(&builder, 40962, 1);
    uint64_t exif = builder_directory(&builder);
    builder_tag(&builder, 2, TIFF_TYPE_RATIONAL, 48, 1, 30, 1, 0, 0);
    builder_tag_text(&builder, 3, "W");
    builder_tag(&builder, 4, TIFF_TYPE_RATIONAL, 2, 1, 15, 1, 0, 1);
    builder_tag(&builder, 6, TIFF_TYPE_RATIONAL, 5, 1);
    uint64_t gps = builder_directory(&builder);
    builder_grey(&builder, 1, 1, "\x7F", 1);
    builder_long(&builder, TIFF_TAG_EXIF_IFD, exif);
    builder_long(&builder, TIFF_TAG_GPS_IFD, gps);
    builder_tag_text(&builder, TIFF_TAG_ARTIST, "Old Name");
    builder_tag_text(&builder, TIFF_TAG_DATE_TIME, "2002:02:03 04:05:06");
    builder_tag(&builder, TIFF_TAG_X_RESOLUTION, TIFF_TYPE_RATIONAL, 72, 1);
    builder_tag(&builder, TIFF_TAG_Y_RESOLUTION, TIFF_TYPE_RATIONAL, 72, 1);
    builder_short(&builder, TIFF_TAG_RESOLUTION_UNIT, 2);
    builder_tag_bytes(&builder, TIFF_TAG_XP_AUTHOR, TIFF_TYPE_BYTE, "O\0l\0d\0 \0N\0a\0m\0e\0\0", 18);
    builder_tag_bytes(&builder, TIFF_TAG_XP_KEYWORDS, TIFF_TYPE_BYTE, "f\0o\0g\0;\0s\0e\0a\0\0", 16);
    builder_tag_bytes(&builder, TIFF_TAG_XMP, TIFF_TYPE_BYTE, PACKET, strlen(PACKET));
    builder_tag_bytes(&builder, TIFF_TAG_IPTC, TIFF_TYPE_UNDEFINED, iptc.data, iptc.size);
    builder_tag_bytes(&builder, TIFF_TAG_PHOTOSHOP, TIFF_TYPE_BYTE, resources.data, resources.size);
    captioned_open(&sample, &builder);
}

static void open_plain(void)
{
    struct builder builder;
    captioned_start(&builder);
    builder_drop_tag(&builder, TIFF_TAG_X_RESOLUTION);
    builder_drop_tag(&builder, TIFF_TAG_Y_RESOLUTION);
    builder_drop_tag(&builder, TIFF_TAG_RESOLUTION_UNIT);
    captioned_open(&sample, &builder);
}

static void assert_shows(const char *path, const char *text)
{
    assert_string_equal(captioned_read(&sample, path), text);
}

static const char *errors(void)
{
    return sample_read(&sample, "errors");
}

TEST(each_field_shows_its_first_copy_and_saving_that_is_no_edit)
{
    static const char *const rows[][2] = {{"fields/creator", "Old Name\n"},
                                          {"fields/keywords", "fog\nsea\n"},
                                          {"fields/created", "2001-02-03T04:05:06.25+01:00\n"},
                                          {"fields/modified", "2002-02-03T04:05:06\n"},
                                          {"fields/resolution", "72 dpi\n"},
                                          {"fields/position", "48.5, -2.25\n"}};
    open_photograph();
    assert_string_equal(captioned_list(&sample, "fields"),
                        "creator keywords created modified resolution position ");
    for (size_t i = 0; i < TIFF_LENGTH(rows); i++) {
        assert_shows(rows[i][0], rows[i][1]);
        captioned_assert_no_edit(&sample, rows[i][0], rows[i][1]);
    }
    captioned_assert_no_edit(&sample, "fields/position", "48°30'N 2°15'W");
    captioned_save(&sample, "tags/Artist", "   \n");
    captioned_save(&sample, "tags/XPAuthor", "Second\n");
    assert_shows("fields/creator", "Second\n");
    captioned_save(&sample, "fields/copyright", "\xEF\xBB\xBF\xEF\xBB\xBFMarked\r\r\n");
    captioned_assert_no_edit(&sample, "fields/copyright", captioned_read(&sample, "fields/copyright"));
    sample_close(&sample);
}

TEST(a_text_reaches_every_copy)
{
    open_photograph();
    uint64_t generation = tiff_editor_generation(sample.volume->editor);
    captioned_save(&sample, "fields/creator", "Zoë\r\nBo\r\n");
    assert_int_equal(tiff_editor_generation(sample.volume->editor), generation + 1);
    assert_shows("tags/Artist", "Zoë; Bo\n");
    assert_shows("tags/XPAuthor", "Zoë; Bo\n");
    assert_shows("xmp/tiff:Artist", "Zoë; Bo\n");
    assert_shows("iptc/By-line", "Zoë\nBo\n");
    assert_false(captioned_holds(&sample, "Old Name"));
    captioned_save(&sample, "fields/creator", "Zoë; Al\n");
    assert_shows("xmp/dc:creator", "Zoë\nAl\n");
    captioned_save(&sample, "fields/keywords", "fog\rsea\r\nport\n");
    assert_shows("tags/XPKeywords", "fog;sea;port\n");
    assert_shows("xmp/dc:subject", "fog\nsea\nport\n");
    assert_shows("iptc/Keywords", "fog\nsea\nport\n");
    assert_string_equal(errors(), "");
    sample_close(&sample);
}

TEST(a_date_takes_its_zone_and_fraction_along)
{
    open_photograph();
    captioned_save(&sample, "fields/created", "1 March 2024 10:00\n");
    assert_shows("fields/created", "2024-03-01T10:00:00\n");
    assert_string_equal(captioned_list(&sample, "exif/tags"), "DateTimeOriginal PixelXDimension ");
    assert_shows("xmp/photoshop:DateCreated", "2024-03-01T10:00:00\n");
    assert_shows("iptc/DateCreated", "20240301\n");
    assert_shows("iptc/TimeCreated", "100000\n");
    captioned_save(&sample, "fields/modified", "2024-03-02T11:00:00.5-05:00\n");
    assert_shows("fields/modified", "2024-03-02T11:00:00.5-05:00\n");
    assert_shows("tags/DateTime", "2024:03:02 11:00:00\n");
    assert_shows("xmp/xmp:ModifyDate", "2024-03-02T11:00:00.5-05:00\n");
    assert_string_equal(errors(), "");
    captioned_save(&sample, "fields/created", "2024-04-05\n");
    assert_false(captioned_has(&sample, "iptc/TimeCreated"));
    sample_close(&sample);
}

TEST(a_resolution_reaches_photoshops_resource)
{
    open_photograph();
    captioned_save(&sample, "fields/resolution", "204x196dpi\n");
    assert_shows("fields/resolution", "204 x 196 dpi\n");
    assert_shows("xmp/tiff:YResolution", "196/1\n");
    assert_memory_equal(captioned_read(&sample, "photoshop/resources/1005"),
                        "\0\xCC\0\0\0\1\0\2\0\xC4\0\0\0\1\0\2", 16);
    captioned_save(&sample, "fields/resolution", "100 px/cm\n");
    assert_shows("fields/resolution", "254 dpi\n");
    assert_shows("tags/XResolution", "100/1\n");
    assert_shows("xmp/tiff:ResolutionUnit", "3\n");
    assert_memory_equal(captioned_read(&sample, "photoshop/resources/1005"), "\0\xFE\0\0", 4);
    captioned_save(&sample, "tags/XPosition", "1\n");
    captioned_save(&sample, "fields/resolution", "508\n");
    assert_shows("tags/XResolution", "200/1\n");
    assert_string_equal(errors(), "");
    assert_refused(captioned_try_remove(&sample, "fields/resolution", &error), EPERM, "Baseline");
    sample_close(&sample);
}

TEST(a_position_is_typed_in_many_ways)
{
    static const char *const forms[] = {
        "-33.75, 151.5\n",          "-33.75,151.5\n",
        "-33.75 151.5\n",           "-33,75; 151,5\n",
        "-33,75 151,5\n",           "S 33 45 E 151 30\n",
        "33°45'0\"S 151°30'0\"E\n", "33.75° S, 151.5° E\n",
        "-33.75 , 151.5\n",         "33 deg 45' 0.00\" S, 151 deg 30' 0.00\" E\n"};
    for (size_t i = 0; i < TIFF_LENGTH(forms); i++) {
        open_photograph();
        captioned_save(&sample, "fields/position", forms[i]);
        assert_shows("fields/position", "-33.75, 151.5\n");
        assert_shows("gps/tags/GPSLongitudeRef", "E\n");
        assert_shows("gps/tags/GPSAltitude", "5/1\n");
        assert_shows("xmp/exif:GPSLatitude", "33,45.0S\n");
        assert_string_equal(errors(), "");
        sample_close(&sample);
    }
}

TEST(wrong_values_are_refused_and_make_no_directory)
{
    open_plain();
    captioned_assert_refused(&sample, "fields/position", "148, 2\n", EINVAL, "latitude");
    captioned_assert_refused(&sample, "fields/position", "48,85\n", EINVAL, "ambiguous");
    captioned_assert_refused(&sample, "fields/position", "48 51 30 2\n", EINVAL, "ambiguous");
    captioned_assert_refused(&sample, "fields/position", "48.85\n", EINVAL, "48.8584, 2.2945");
    captioned_assert_refused(&sample, "fields/created", "01/03/2024\n", EINVAL, "ambiguous");
    captioned_assert_refused(&sample, "fields/resolution", "0 dpi\n", EINVAL, "resolution");
    captioned_assert_refused(&sample, "fields/resolution", "300 x\n", EINVAL, "");
    assert_refused(captioned_try_save(&sample, "fields/author", "Me\n", &error), EINVAL,
                   "creator, copyright");
    assert_refused(captioned_try_remove(&sample, "fields", &error), EPERM, "every page");
    assert_false(captioned_has(&sample, "gps") || captioned_has(&sample, "exif"));
    sample_close(&sample);
}

TEST(a_first_copy_goes_to_the_first_tag)
{
    static const char *const rows[][4] = {
        {"fields/creator", "Me\n", "tags/Artist", "Me\n"},
        {"fields/copyright", "Mine\n", "tags/Copyright", "Mine\n"},
        {"fields/description", "Two\nlines\n", "tags/ImageDescription", "Two\nlines\n"},
        {"fields/created", "2024-03-01T10:00:00+02:00\n", "exif/tags/OffsetTimeOriginal", "+02:00\n"},
        {"fields/modified", "2024-03-01T10:00:00\n", "tags/DateTime", "2024:03:01 10:00:00\n"},
        {"fields/resolution", "300 dpi\n", "tags/YResolution", "300/1\n"},
        {"fields/position", "-0.5, 0\n", "gps/tags/GPSLatitudeRef", "S\n"},
        {"fields/title", "Port\n", "xmp/dc:title", "Port\n"},
        {"fields/keywords", "a\nb\n", "xmp/dc:subject", "a\nb\n"}};
    for (size_t i = 0; i < TIFF_LENGTH(rows) - (HAVE_EXPAT ? 0 : 2); i++) {
        open_plain();
        assert_string_equal(captioned_list(&sample, "fields"), "");
        captioned_save(&sample, rows[i][0], rows[i][1]);
        assert_shows(rows[i][0], rows[i][1]);
        assert_shows(rows[i][2], rows[i][3]);
        assert_int_equal(captioned_has(&sample, "tags/XMP"), rows[i][2][0] == 'x');
        assert_string_equal(errors(), "");
        sample_close(&sample);
    }
}

TEST(a_removed_field_is_nowhere)
{
    static const char *const rows[][2] = {{"fields/creator", "Old Name"},
                                          {"fields/keywords", "fog"},
                                          {"fields/created", "2001"},
                                          {"fields/modified", "2002"},
                                          {"fields/position", "GPS"}};
    open_photograph();
    for (size_t i = 0; i < TIFF_LENGTH(rows); i++) {
        assert_true(captioned_holds(&sample, rows[i][1]));
        captioned_remove(&sample, rows[i][0]);
        assert_false(captioned_holds(&sample, rows[i][1]) || captioned_has(&sample, rows[i][0]));
    }
    assert_false(captioned_has(&sample, "gps") || captioned_has(&sample, "tags/XPAuthor"));
    assert_string_equal(captioned_list(&sample, "exif/tags"), "PixelXDimension ");
    assert_string_equal(errors(), "");
    sample_close(&sample);
}

TEST(what_cannot_be_removed_is_named)
{
    static const char exif[] = "MM\0*\0\0\0\10\0\1\x88\x25\0\4\0\0\0\1\0\0\0\0Old Name";
    TIFF_AUTO_BUFFER resources = {0};
    captioned_add_resource(&resources, 1058, exif, sizeof exif);
    captioned_open_with(&sample, TIFF_TAG_PHOTOSHOP, TIFF_TYPE_BYTE, resources.data, resources.size);
    captioned_save(&sample, "fields/position", "1.5, 2.5\n");
    assert_contains(errors(), "fields/position: warning: Photoshop's own copy of Exif, resource 1058");
    captioned_save(&sample, "fields/creator", "Old Name\n");
    captioned_save(&sample, "tags/XPComment", "by Old Name\n");
    captioned_remove(&sample, "fields/creator");
    assert_contains(errors(), "fields/creator: warning: Photoshop's own copy of Exif, resource 1058");
    assert_contains(errors(), "also stands in tags/XPComment");
    sample_close(&sample);
}

TEST(a_change_to_one_copy_names_the_others)
{
    static const char *const rows[][3] = {
        {"tags/Artist", "New\n", "save fields/creator"},
        {"tags/Artist", NULL, "rm fields/creator"},
        {"xmp/dc:subject", "New\n", "save fields/keywords"},
        {"iptc/By-line", "New\n", "in tags/Artist"},
        {"tags/XResolution", "300\n", "resource 1005"},
        {"gps", NULL, "xmp/exif:GPSLatitude"},
        {"gps/tags/GPSLatitude", "10N\n", "fields/position"},
        {"iptc", NULL, "rm fields/keywords"},
        {"exif/tags/DateTimeOriginal", "2020-01-01 10:00\n", "fields/created"}};
    for (size_t i = 0; i < TIFF_LENGTH(rows); i++) {
        open_photograph();
        if (rows[i][1])
            captioned_save(&sample, rows[i][0], rows[i][1]);
        else
            captioned_remove(&sample, rows[i][0]);
        assert_contains(errors(), rows[i][2]);
        sample_close(&sample);
    }
    open_photograph();
    captioned_save(&sample, "xmp/xmp:Rating", "1\n");
    assert_string_equal(errors(), "");
    captioned_save(&sample, "tags/Artist", "New\n");
    captioned_save(&sample, "fields/creator", "New\n");
    assert_false(captioned_holds(&sample, "Old Name"));
    sample_close(&sample);
}

TEST(a_layout_is_no_description)
{
    static const char *const layouts[] = {"ImageJ=1.53\nimages=1\n", "Aperio Image Library\n1x1|MPP = 1",
                                          "<OME xmlns='http://www.openmicroscopy.org/Schemas/OME/2016-06'/>",
                                          "{\"shape\": [1, 1]}"};
    for (size_t i = 0; i < TIFF_LENGTH(layouts); i++) {
        captioned_open_with(&sample, TIFF_TAG_IMAGE_DESCRIPTION, TIFF_TYPE_ASCII, layouts[i],
                            strlen(layouts[i]) + 1);
        assert_false(captioned_has(&sample, "fields/description"));
        if (HAVE_EXPAT) {
            captioned_save(&sample, "fields/description", "Cells\n");
            assert_shows("xmp/dc:description", "Cells\n");
            captioned_remove(&sample, "fields/description");
        }
        assert_shows("rawtags/ImageDescription", layouts[i]);
        sample_close(&sample);
    }
}

TEST(a_field_sees_what_the_same_edit_has_staged)
{
    static const char *const saves[][2] = {
        {"ifd/0/tags/Artist", "Interim\n"},        {"ifd/0/iptc/CopyrightNotice", "Theirs\n"},
        {"ifd/0/fields/copyright", "Mine\n"},      {"ifd/0/fields/creator", "Old Name\n"},
        {"ifd/0/fields/resolution", "300\n"},      {"ifd/0/gps/tags/GPSLatitude", "10N\n"},
        {"ifd/0/fields/position", "48.5, -2.25\n"}};
    open_photograph();
    volume_lock(sample.volume, VOLUME_EDIT);
    struct tiff_edit *edit = tiff_edit_begin(sample.volume->editor, &error);
    for (size_t i = 0; i < TIFF_LENGTH(saves); i++)
        assert_ok(sample_stage(&sample, edit, saves[i][0], saves[i][1], strlen(saves[i][1]), &error));
    assert_ok(tiff_edit_commit(edit, &error));
    tiff_edit_end_at(&edit);
    volume_unlock(sample.volume, VOLUME_EDIT);
    assert_shows("tags/Artist", "Old Name\n");
    assert_shows("iptc/CopyrightNotice", "Mine\n");
    assert_shows("fields/position", "48.5, -2.25\n");
    assert_false(captioned_has(&sample, "tags/Copyright") || captioned_holds(&sample, "Theirs"));
    assert_string_equal(errors(), "");
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_field_shows_its_first_copy_and_saving_that_is_no_edit),
        cmocka_unit_test(a_text_reaches_every_copy),
        cmocka_unit_test(a_date_takes_its_zone_and_fraction_along),
        cmocka_unit_test(a_resolution_reaches_photoshops_resource),
        cmocka_unit_test(a_position_is_typed_in_many_ways),
        cmocka_unit_test(wrong_values_are_refused_and_make_no_directory),
        cmocka_unit_test(a_first_copy_goes_to_the_first_tag),
        cmocka_unit_test(a_removed_field_is_nowhere),
        cmocka_unit_test(what_cannot_be_removed_is_named),
        cmocka_unit_test(a_change_to_one_copy_names_the_others),
        cmocka_unit_test(a_layout_is_no_description),
        cmocka_unit_test(a_field_sees_what_the_same_edit_has_staged),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
