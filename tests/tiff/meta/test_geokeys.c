/* Reading and laying out GeoTIFF's keys. */
#include "tests/support/check.h"
#include "tests/support/sample.h"
#include "tiff/meta/geokeys.h"

static struct tiff_error error;

static void keep_seed(struct tiff_geo_tags *tags)
{
    TIFF_AUTO_BUFFER seed = {0};
    tiff_buffer_add_byte(&seed, tags->directory.count);
    tiff_buffer_add_byte(&seed, tags->doubles.count);
    tiff_geo_tags_store(tags, TIFF_TAG_GEO_KEY_DIRECTORY, false, &seed);
    tiff_buffer_add(&seed, tags->text.data, tags->text.size);
    sample_keep_seed("geokeys", seed.data, seed.size);
}

TEST(keys_are_written_in_order_and_read_back)
{
    static const uint16_t model = 2, pair[] = {7, 8};
    static const double axis = 6378137;
    static const struct tiff_geokey given[] = {
        {2057, TIFF_TYPE_DOUBLE, 1, &axis}, {1026, TIFF_TYPE_ASCII, 3, "old"},
        {40000, TIFF_TYPE_SHORT, 2, pair},  {1025, TIFF_TYPE_SHORT, 1, &model},
        {1024, TIFF_TYPE_SHORT, 1, &model}, {1026, TIFF_TYPE_ASCII, 3, "a|b"}};
    static const uint16_t expected[] = {1, 1,    0,     4, 1024, 0,     1,     2, 1026, 34737, 4,
                                        0, 2057, 34736, 1, 0,    40000, 34735, 2, 20,   7,     8};
    TIFF_AUTO_GEOKEYS keys = {0};
    TIFF_AUTO_GEOKEYS again = {0};
    TIFF_AUTO_GEO_TAGS tags = {0};
    for (size_t i = 0; i < TIFF_LENGTH(given); i++)
        assert_ok(tiff_geokeys_set(&keys, given[i], &error));
    tiff_geokeys_remove(&keys, 1025);
    assert_ok(tiff_geokeys_write(&keys, &tags, &error));
    keep_seed(&tags);
    assert_int_equal(tags.directory.count, TIFF_LENGTH(expected));
    assert_memory_equal(tags.directory.items, expected, sizeof expected);
    assert_string_equal(tiff_buffer_text(&tags.text), "a|b|");
    TIFF_AUTO_BUFFER stored = {0};
    tiff_geo_tags_store(&tags, TIFF_TAG_GEO_DOUBLE_PARAMS, true, &stored);
    assert_memory_equal(stored.data, "\x41\x58\x54\xA6\x40\0\0\0", 8);

    assert_ok(tiff_geokeys_parse(&tags, &again, &error));
    assert_false(again.has_surplus);
    assert_null(tiff_geokeys_find(&again, 1025));
    assert_int_equal(tiff_geokeys_find(&again, 1026)->count, 3);
    assert_memory_equal(tiff_geokeys_find(&again, 40000)->values, pair, sizeof pair);
    assert_memory_equal(tiff_geokeys_find(&again, 2057)->values, &axis, sizeof axis);
}

TEST(a_text_that_no_key_can_count_is_refused)
{
    static const char text[UINT16_MAX];
    TIFF_AUTO_GEOKEYS keys = {0};
    TIFF_AUTO_GEO_TAGS tags = {0};
    assert_ok(
        tiff_geokeys_set(&keys, (struct tiff_geokey){1026, TIFF_TYPE_ASCII, sizeof text, text}, &error));
    assert_refused(tiff_geokeys_write(&keys, &tags, &error), EINVAL, "too many");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(keys_are_written_in_order_and_read_back),
        cmocka_unit_test(a_text_that_no_key_can_count_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
