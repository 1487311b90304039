/* geo/ without a mount. tests/mount/test_geo.py holds it against GDAL. */
#include <stdio.h>

#include "config.h"
#include "tests/support/check.h"
#include "tests/support/sample.h"
#include "tests/support/tagged.h"

#define GEO "ifd/0/geo/"

static const char ITEMS[] = "<GDALMetadata>\n <!-- kept -->\n"
                            " <Item name='A' domain='OTHER'>other</Item>\n"
                            " <Item name='A'>a&amp;lt;b &amp; c</Item>\n"
                            " <Item name='band2'/>\n"
                            " <Item name='SCALE' sample='1' role='scale'>2</Item>\n"
                            "</GDALMetadata>";

static void start(struct builder *builder, int format)
{
    static const uint8_t pixel[16];
    builder_start(builder, FORMAT_NUMBER(format));
    builder_grey(builder, 1, 1, pixel, sizeof pixel);
}

static void finish(struct sample *sample, struct builder *builder)
{
    builder_page(builder);
    sample_open_built(sample, builder, WRITABLE);
}

/* A user-defined projection in GeoTIFF 1.0, with units for heights and a private key. */
static void open_map(struct sample *sample, int format, const char *items)
{
    struct builder builder;
    start(&builder, format);
    builder_short(&builder, TIFF_TAG_GEO_KEY_DIRECTORY, 1, 1, 0, 7, 1024, 0, 1, 1, 1026, 34737, 8, 0, 2048, 0,
                  1, 4267, 3072, 0, 1, 32767, 3082, 34736, 1, 0, 4099, 0, 1, 9002, 40000, 34735, 2, 32, 7, 8);
    builder_tag(&builder, TIFF_TAG_GEO_DOUBLE_PARAMS, TIFF_TYPE_DOUBLE, 0x3FF8000000000000);
    builder_tag_text(&builder, TIFF_TAG_GEO_ASCII_PARAMS, "My\033grid|");
    builder_tag_text(&builder, TIFF_TAG_GDAL_METADATA, items);
    finish(sample, &builder);
}

static bool try_save(struct sample *sample, const char *path, const char *text, struct tiff_error *error)
{
    return sample_try_save(sample, path, text, strlen(text), error);
}

/* In the form that tests/fuzz/fuzz_geo.c takes. */
static void keep_seeds(const char *text)
{
    static const uint16_t keys[] = {1, 1, 0, 3, 1025, 0, 1, 2, 1026, 34737, 2, 0, 3082, 34736, 1, 0};
    for (uint8_t file = 0; file < 8; file++) {
        TIFF_AUTO_BUFFER seed = {0};
        tiff_buffer_printf(&seed, "%c%s%c%s%ca|%c", file, text, 0, ITEMS, 0, 0);
        tiff_buffer_add(&seed, keys, sizeof keys);
        sample_keep_seed("geo", seed.data, seed.size);
    }
}

/* Byte by byte too: no start of a good text may be refused. */
static void assert_saved(struct sample *sample, const char *path, const char *text, const char *shown)
{
    struct tiff_error error;
    keep_seeds(text);
    if (!tagged_check(sample, path, text, strlen(text), 1, &error) || !try_save(sample, path, text, &error))
        fail_with("%s to %s: %s", text, path, error.message);
    assert_string_equal(sample_read(sample, path), shown);
}

TEST(keys_are_read_and_saved)
{
    for (int format = 0; format < 4; format++) {
        struct sample sample;
        struct tiff_error error;
        open_map(&sample, format, ITEMS);
        assert_string_equal(sample_read(&sample, GEO "crs"), "user-defined My\033grid\n");
        assert_contains(sample_read(&sample, "summary.txt"), "ifd/0/geo: user-defined My\\x1bgrid\n");
        assert_string_equal(sample_list(&sample, GEO "keys"),
                            "GTModelTypeGeoKey GTCitationGeoKey GeographicTypeGeoKey ProjectedCSTypeGeoKey "
                            "ProjFalseEastingGeoKey VerticalUnitsGeoKey Key40000 ");
        assert_string_equal(sample_read(&sample, GEO "keys/GeodeticCRSGeoKey"), "4267\n");
        assert_saved(&sample, GEO "keys/Key3083", "-2,5\r\n", "-2.5\n");
        assert_saved(&sample, GEO "keys/GTRasterTypeGeoKey", "RasterPixelIsPoint\n", "2\n");
        assert_saved(&sample, GEO "keys/GeogTOWGS84GeoKey", "1, 2, 3\n", "1 2 3\n");
        assert_saved(&sample, GEO "keys/ProjectedCitationGeoKey", "\xEF\xBB\xBFx|y\n", "x|y\n");
        assert_ok(sample_try_remove(&sample, GEO "keys/GTCitationGeoKey", &error));
        assert_string_equal(sample_read(&sample, "ifd/0/tags/GeoAsciiParamsTag"), "x|y|\n");
        assert_string_equal(sample_read(&sample, GEO "keys/Key40000"), "7 8\n");
        assert_string_equal(sample_read(&sample, GEO "keys/ProjFalseEastingGeoKey"), "1.5\n");
        assert_refused(try_save(&sample, GEO "keys/GTRasterTypeGeoKey", "3\n", &error), EINVAL, "point (2)");
        assert_refused(try_save(&sample, GEO "keys/Key3082", "nan\n", &error), EINVAL, "not finite");
        assert_refused(try_save(&sample, GEO "keys/Key3072", "1 2\n", &error), EINVAL, "takes 1 number");
        sample_close(&sample);
    }
}

TEST(a_system_replaces_only_its_own_keys)
{
    struct sample sample;
    open_map(&sample, 2, ITEMS);
#if HAVE_PROJ
    assert_saved(&sample, GEO "crs", " epsg: 4326 \n\n", "EPSG:4326\n");
    assert_string_equal(
        sample_list(&sample, GEO "keys"),
        "GTModelTypeGeoKey GTRasterTypeGeoKey GeographicTypeGeoKey VerticalUnitsGeoKey Key40000 ");
    assert_saved(&sample, GEO "crs", "urn:ogc:def:crs:EPSG::32618 + EPSG:5703\n", "EPSG:32618+5703\n");
    assert_false(sample_has(&sample, GEO "keys/VerticalUnitsGeoKey"));
#else
    struct tiff_error error;
    assert_refused(try_save(&sample, GEO "crs", "EPSG:4326\n", &error), ENOTSUP, "keys/");
#endif
    sample_close(&sample);
}

TEST(a_transform_is_typed_in_many_ways)
{
    static const char *const typed[] = {"10 0,5 0 50 0 -0,25\n",
                                        "[\n 10.0,\n 0.5,\n 0.0,\n 5e1,\n -0.0,\n -0.25\n]",
                                        "10,0.5,0,50,0,-0.25", "10\t1/2\t0\t50\t0\t-1/4\r\n"};
    static const char *const refused[][2] = {{"1 2 3 4 5 6 7\n", "takes 6 numbers"},
                                             {"1 0 0 4 0 0\n", "no area"},
                                             {"inf 1 0 4 0 -1\n", "not finite"},
                                             {"30 0 5000 0 -30 4000\n", "affine"}};
    struct sample sample;
    struct tiff_error error;
    open_map(&sample, 3, ITEMS);
    for (size_t i = 0; i < TIFF_LENGTH(typed); i++) {
        assert_ok(try_save(&sample, GEO "transform", typed[i], &error));
        assert_string_equal(sample_read(&sample, GEO "transform"), "10 0.5 0 50 0 -0.25\n");
        assert_ok(sample_try_remove(&sample, GEO "transform", &error));
    }
    assert_saved(&sample, GEO "transform", "(0, 2, 1, 0, 1, -2)\n", "0 2 1 0 1 -2\n");
    for (size_t i = 0; i < TIFF_LENGTH(refused); i++)
        assert_refused(try_save(&sample, GEO "transform", refused[i][0], &error), EINVAL, refused[i][1]);
    sample_close(&sample);
}

TEST(no_data_must_fit_the_samples)
{
    static const struct {
        uint16_t format, bits;
        const char *typed, *shown, *refused;
    } cases[] = {
        {TIFF_SAMPLE_UNSIGNED, 1, "1\n", "1\n", "2"},
        {TIFF_SAMPLE_UNSIGNED, 8, "0xff\n", "255\n", "-1"},
        {TIFF_SAMPLE_UNSIGNED, 12, "4095.0\n", "4095\n", "4096"},
        {TIFF_SAMPLE_UNSIGNED, 16, "0\n", "0\n", "nan"},
        {TIFF_SAMPLE_UNSIGNED, 64, "18446744073709551615\n", "18446744073709551615\n",
         "18446744073709551616"},
        {TIFF_SAMPLE_SIGNED, 8, "-128\n", "-128\n", "128"},
        {TIFF_SAMPLE_SIGNED, 16, " -9999 \n", "-9999\n", "0.5"},
        {TIFF_SAMPLE_SIGNED, 64, "-9223372036854775808\n", "-9223372036854775808\n", "9223372036854775808"},
        {TIFF_SAMPLE_COMPLEX_SIGNED, 32, "-32768\n", "-32768\n", "-32769"},
        {TIFF_SAMPLE_FLOAT, 16, "NaN\n", "nan\n", "70000"},
        {TIFF_SAMPLE_FLOAT, 32, "-3.4028235e38\n", "-3.4028235e+38\n", "1e39"},
        {TIFF_SAMPLE_FLOAT, 32, "-inf\n", "-inf\n", "1e-60"},
    };
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct builder builder;
        struct sample sample;
        struct tiff_error error;
        start(&builder, 0);
        builder_short(&builder, TIFF_TAG_BITS_PER_SAMPLE, cases[i].bits);
        builder_short(&builder, TIFF_TAG_SAMPLE_FORMAT, cases[i].format);
        finish(&sample, &builder);
        assert_false(sample_has(&sample, "ifd/0/geo"));
        assert_ok(sample_try_make_folder(&sample, "ifd/0/geo", &error));
        assert_saved(&sample, GEO "nodata", cases[i].typed, cases[i].shown);
        assert_refused(try_save(&sample, GEO "nodata", cases[i].refused, &error), EINVAL, "cannot hold");
        sample_close(&sample);
    }
}

TEST(an_item_changes_only_its_own_bytes)
{
    if (!HAVE_EXPAT)
        skip();
    struct sample sample;
    struct tiff_error error;
    open_map(&sample, 1, ITEMS);
    assert_string_equal(sample_list(&sample, GEO "metadata"), "band2 A band2.2 OTHER:A ");
    assert_string_equal(sample_read(&sample, GEO "metadata/A"), "a<b & c\n");
    assert_saved(&sample, GEO "metadata/band2.2", " <\n", " <\n");
    assert_saved(&sample, GEO "metadata/band2/SCALE", "0,5\n", "0.5\n");
    assert_saved(&sample, GEO "metadata/band1/UNITTYPE", "m\n", "m\n");
    assert_ok(sample_try_remove(&sample, GEO "metadata/OTHER:A", &error));
    assert_string_equal(
        sample_read(&sample, "ifd/0/tags/GDAL_METADATA"),
        "<GDALMetadata>\n <!-- kept -->\n <Item name='A'>a&amp;lt;b &amp; c</Item>\n"
        " <Item name='band2'>&amp;#32;&amp;lt;</Item>\n"
        " <Item name='SCALE' sample='1' role='scale'>0.5</Item>\n"
        "  <Item name=\"UNITTYPE\" sample=\"0\" role=\"unittype\">m</Item>\n</GDALMetadata>\n");
    assert_refused(try_save(&sample, GEO "metadata/band2/SCALE", "big\n", &error), EINVAL, "not a number");
    assert_ok(sample_try_remove(&sample, GEO "metadata/band2", &error));
    assert_null(strstr(sample_read(&sample, "ifd/0/tags/GDAL_METADATA"), "SCALE"));
    sample_close(&sample);
}

TEST(a_bad_block_costs_only_its_folder)
{
    struct sample sample;
    open_map(&sample, 0, "<GDALMetadata><Item>");
    assert_string_equal(sample_list(&sample, "ifd/0/geo"), "crs keys ");
    assert_int_equal(strstr(sample_read(&sample, "forensics/findings.tsv"), "bad-block") != NULL, HAVE_EXPAT);
    sample_close(&sample);

    struct builder builder;
    start(&builder, 0);
    builder_short(&builder, TIFF_TAG_GEO_KEY_DIRECTORY, 1, 1, 0, 2, 1024, 0, 1, 1);
    finish(&sample, &builder);
    assert_false(sample_has(&sample, "ifd/0/geo"));
    assert_true(sample_has(&sample, "ifd/0/tags/GeoKeyDirectoryTag"));
    assert_contains(sample_read(&sample, "forensics/findings.tsv"), "announces 2 keys");
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(keys_are_read_and_saved),
        cmocka_unit_test(a_system_replaces_only_its_own_keys),
        cmocka_unit_test(a_transform_is_typed_in_many_ways),
        cmocka_unit_test(no_data_must_fit_the_samples),
        cmocka_unit_test(an_item_changes_only_its_own_bytes),
        cmocka_unit_test(a_bad_block_costs_only_its_folder),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
