/* No-data and masked pixels in pictures. */
#include <float.h>
#include <math.h>

#include "tests/support/check.h"
#include "tests/support/picture_rig.h"

enum { FULL = UINT16_MAX, HALF = 32768, REDUCED = 1, MASK = 4, SEMANTIC_MASK = 0x10004 };

static struct picture_case greys(uint32_t width, uint16_t bits, uint16_t format)
{
    return (struct picture_case){width, 1, TIFF_PHOTOMETRIC_BLACK_IS_ZERO, 1, bits, format};
}

static struct picture with_no_data(struct picture_case image, const void *stored, const char *no_data)
{
    struct builder builder;
    picture_start(&builder, image, stored);
    builder_tag_text(&builder, TIFF_TAG_GDAL_NODATA, no_data);
    return picture_of(&builder);
}

TEST(a_decimal_names_the_float_that_the_writer_stored)
{
    static const struct {
        const char *text;
        float stored;
    } cases[] = {{"-9999", -9999},
                 {"-3.4e+38", -3.4e38F},
                 {"-3.39999999999999996e+38", -3.4e38F},
                 {"9999.9", 9999.9F},
                 {"9999,9", 9999.9F},
                 {"-3.40282e+38", -FLT_MAX},
                 {"-1.79769313486232e+308", -INFINITY},
                 {"-1.7976931348623157e+308", -FLT_MAX},
                 {"0", -0.0F},
                 {"nan", -NAN},
                 {"1.#QNAN", NAN},
                 {"-9999", NAN}};
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        float stored[] = {100, cases[i].stored, 200, 300};
        AUTO_PICTURE picture = with_no_data(greys(4, 32, TIFF_SAMPLE_FLOAT), stored, cases[i].text);
        assert_picture(&picture, 1, 0, FULL, 0, 0, HALF, FULL, FULL, FULL);
    }
}

TEST(integers_match_exactly)
{
    AUTO_PICTURE heights =
        with_no_data(greys(3, 16, TIFF_SAMPLE_SIGNED), (int16_t[]){-32768, -5, 5}, "-32768");
    assert_picture(&heights, 0, 0, 0, 0, FULL, FULL, FULL);
    AUTO_PICTURE wide = with_no_data(greys(3, 64, TIFF_SAMPLE_UNSIGNED),
                                     (uint64_t[]){UINT64_MAX, UINT64_MAX - 1, 0}, "18446744073709551615");
    assert_picture(&wide, 0, 0, 0, FULL, FULL, 0, FULL);
    AUTO_PICTURE bytes = with_no_data(greys(2, 8, 0), (uint8_t[]){7, 255}, "255");
    assert_picture(&bytes, 0, 7, 255, 255, 0);
    static const char *const impossible[] = {"-9999", "256", "0.4", "nan", "none", ""};
    for (size_t i = 0; i < TIFF_LENGTH(impossible); i++) {
        AUTO_PICTURE plain = with_no_data(greys(2, 8, 0), (uint8_t[]){0, 255}, impossible[i]);
        assert_picture(&plain, 0, 0, 255);
    }
}

TEST(a_colour_is_hidden_if_all_its_samples_are_no_data)
{
    struct picture_case image = {2, 1, TIFF_PHOTOMETRIC_RGB, 3, 8, 0};
    AUTO_PICTURE rgb = with_no_data(image, (uint8_t[]){0, 0, 0, 9, 0, 0}, "0");
    assert_picture(&rgb, 0, 0, 0, 0, 0, 9, 0, 0, 255);

    struct builder builder;
    image.samples = 4;
    picture_start(&builder, image, (uint8_t[]){5, 5, 5, 200, 5, 6, 5, 5});
    builder_short(&builder, TIFF_TAG_EXTRA_SAMPLES, 2);
    builder_tag_text(&builder, TIFF_TAG_GDAL_NODATA, "5");
    AUTO_PICTURE rgba = picture_of(&builder);
    assert_picture(&rgba, 0, 5, 5, 5, 0, 5, 6, 5, 5);

    picture_start(&builder, (struct picture_case){2, 1, TIFF_PHOTOMETRIC_PALETTE, 1, 1, 0},
                  (uint8_t[]){0x40});
    builder_short(&builder, TIFF_TAG_COLOR_MAP, 1, 2, 3, 4, 5, 6);
    builder_tag_text(&builder, TIFF_TAG_GDAL_NODATA, "1");
    AUTO_PICTURE classes = picture_of(&builder);
    assert_picture(&classes, 0, 1, 3, 5, 255, 2, 4, 6, 0);
}

TEST(nan_without_a_tag_has_a_transparent_colour_of_its_own)
{
    struct builder builder;
    picture_start(&builder, greys(5, 32, TIFF_SAMPLE_FLOAT), (float[]){NAN, 0, 1, 2, FULL});
    AUTO_PICTURE picture = picture_of(&builder);
    assert_true(picture.has_key);
    assert_picture(&picture, 0, picture.key[0], 0, 0, 2, FULL);
    assert_int_equal(picture.key[0], 1);
}

/* Four pixels wide, with one byte for each row. */
static void add_mask(struct builder *builder, uint32_t height, uint64_t type, const uint8_t *rows)
{
    builder_grey(builder, 4, height, rows, height);
    builder_short(builder, TIFF_TAG_BITS_PER_SAMPLE, 1);
    builder_short(builder, TIFF_TAG_PHOTOMETRIC, TIFF_PHOTOMETRIC_MASK);
    builder_long(builder, TIFF_TAG_NEW_SUBFILE_TYPE, type);
}

TEST(each_level_has_its_mask_and_both_are_turned)
{
    struct builder builder;
    struct sample sample;
    struct picture_case image = greys(4, 8, 0);
    image.height = 2;
    picture_start(&builder, image, (uint8_t[]){1, 2, 3, 4, 5, 6, 7, 8});
    builder_short(&builder, TIFF_TAG_ORIENTATION, 6);
    builder_page(&builder);
    builder_grey(&builder, 4, 1, (uint8_t[]){9, 9, 9, 9}, 4);
    builder_long(&builder, TIFF_TAG_NEW_SUBFILE_TYPE, REDUCED);
    builder_page(&builder);
    add_mask(&builder, 2, MASK, (uint8_t[]){0x70, 0xF0});
    builder_page(&builder);
    add_mask(&builder, 1, MASK | REDUCED, (uint8_t[]){0xE0});
    builder_page(&builder);
    sample_open_built(&sample, &builder, READ_ONLY);
    AUTO_PICTURE full = picture_read(&sample, "ifd/0/image.png");
    assert_picture(&full, 0, 5, 255, 1, 0, 6, 255, 2, 255, 7, 255, 3, 255, 8, 255, 4, 255);
    AUTO_PICTURE reduced = picture_read(&sample, "ifd/1/image.png");
    assert_picture(&reduced, 0, 9, 255, 9, 255, 9, 255, 9, 0);
    AUTO_PICTURE mask = picture_read(&sample, "ifd/3/image.png");
    assert_picture(&mask, 0, 255, 255, 255, 0);
    sample_close(&sample);
}

TEST(the_mask_of_another_page_and_a_semantic_mask_hide_nothing)
{
    for (int is_semantic = 0; is_semantic < 2; is_semantic++) {
        struct builder builder;
        picture_start(&builder, greys(4, 8, 0), (uint8_t[]){1, 2, 3, 4});
        builder_page(&builder);
        if (!is_semantic) {
            builder_grey(&builder, 4, 1, (uint8_t[]){5, 6, 7, 8}, 4);
            builder_page(&builder);
        }
        add_mask(&builder, 1, is_semantic ? SEMANTIC_MASK : MASK, (uint8_t[]){0});
        AUTO_PICTURE picture = picture_of(&builder);
        assert_picture(&picture, 0, 1, 2, 3, 4);
    }
}

TEST(the_stretch_follows_edits_of_the_mask_and_of_the_tag)
{
    struct builder builder;
    struct sample sample;
    struct tiff_error error;
    picture_start(&builder, greys(4, 16, TIFF_SAMPLE_SIGNED), (int16_t[]){-1000, 0, 10, 20});
    builder_page(&builder);
    add_mask(&builder, 1, MASK, (uint8_t[]){0x70});
    builder_page(&builder);
    sample_open_built(&sample, &builder, WRITABLE);
    AUTO_PICTURE first = picture_read(&sample, "ifd/0/image.png");
    assert_picture(&first, 1, 0, 0, 0, FULL, HALF, FULL, FULL, FULL);
    assert_ok(sample_try_save(&sample, "ifd/1/strips/0", "\x60", 1, &error));
    AUTO_PICTURE second = picture_read(&sample, "ifd/0/image.png");
    assert_picture(&second, 0, 0, 0, 0, FULL, FULL, FULL, 0, 0);
    assert_ok(sample_try_save(&sample, "ifd/1/strips/0", "\xF0", 1, &error));
    assert_ok(sample_try_save(&sample, "ifd/0/tags/GDAL_NODATA", "20\n", 3, &error));
    AUTO_PICTURE plane = picture_read(&sample, "ifd/0/planes/0.png");
    assert_picture(&plane, 1, 0, FULL * 1000 / 1010, FULL, 0);
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_decimal_names_the_float_that_the_writer_stored),
        cmocka_unit_test(integers_match_exactly),
        cmocka_unit_test(a_colour_is_hidden_if_all_its_samples_are_no_data),
        cmocka_unit_test(nan_without_a_tag_has_a_transparent_colour_of_its_own),
        cmocka_unit_test(each_level_has_its_mask_and_both_are_turned),
        cmocka_unit_test(the_mask_of_another_page_and_a_semantic_mask_hide_nothing),
        cmocka_unit_test(the_stretch_follows_edits_of_the_mask_and_of_the_tag),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
