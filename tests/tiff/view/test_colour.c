/* Each colour model, against values worked out from its specification, libtiff and lcms2. */
#include <math.h>
#include <sys/mman.h>
#include <tiffio.h>
#include <unistd.h>

#include "config.h"
#include "tests/support/check.h"
#include "tests/support/picture_rig.h"
#include "tiff/base/bytes.h"
#include "tiff/view/colour/convert.h"

#if HAVE_LCMS2
#include <lcms2.h>
#endif

enum { WHITE_IS_ZERO, GREY, RGB, PALETTE, MASK, CMYK, YCBCR, CIELAB = 8, ICCLAB, ITULAB };
enum { UNSIGNED = 1, SIGNED, FLOAT, COMPLEX = 6 };
enum { UNSPECIFIED, ASSOCIATED, UNASSOCIATED };
enum { MANY = 1000 };

#define BYTES(...) ((const uint8_t[]){__VA_ARGS__})
#define WORDS(...) ((const uint16_t[]){__VA_ARGS__})

static struct builder builder;

static void start_row(uint32_t width, uint16_t photometric, uint16_t samples, uint16_t bits, uint16_t format,
                      const void *stored)
{
    picture_start(&builder, (struct picture_case){width, 1, photometric, samples, bits, format}, stored);
}

/* Ends the image that has been started. */
#define assert_shown(bits, tolerance, ...)                                                                   \
    do {                                                                                                     \
        AUTO_PICTURE shown = picture_of(&builder);                                                           \
        assert_int_equal(shown.depth, bits);                                                                 \
        assert_picture(&shown, tolerance, __VA_ARGS__);                                                      \
    } while (0)

TEST(greys_fill_the_pngs_range)
{
    start_row(4, GREY, 1, 1, UNSIGNED, BYTES(0xA0));
    assert_shown(8, 0, 255, 0, 255, 0);
    start_row(4, WHITE_IS_ZERO, 1, 2, UNSIGNED, BYTES(0x1B));
    assert_shown(8, 0, 255, 170, 85, 0);
    start_row(2, GREY, 1, 3, UNSIGNED, BYTES(0x3C));
    assert_shown(8, 0, 36, 255);
    start_row(2, GREY, 1, 12, UNSIGNED, BYTES(0x80, 0x0F, 0xFF));
    assert_shown(16, 0, 32776, 65535);
    start_row(2, WHITE_IS_ZERO, 1, 16, UNSIGNED, WORDS(1, 0x1234));
    assert_shown(16, 0, 65534, 0xEDCB);
    start_row(2, GREY, 1, 24, UNSIGNED, BYTES(0x40, 0x40, 0x40, 0xFF, 0xFF, 0xFF));
    assert_shown(16, 0, 0x4040, 65535);
    start_row(2, MASK, 1, 1, UNSIGNED, BYTES(0x40));
    assert_shown(8, 0, 0, 255);
}

TEST(a_grey_curve_outranks_the_photometric)
{
    start_row(4, WHITE_IS_ZERO, 1, 2, UNSIGNED, BYTES(0x1B));
    builder_short(&builder, TIFF_TAG_GRAY_RESPONSE_UNIT, 3);
    builder_short(&builder, TIFF_TAG_GRAY_RESPONSE_CURVE, 2000, 1000, 602, 0);
    assert_shown(8, 0, 3, 26, 64, 255);
    start_row(4, GREY, 1, 2, UNSIGNED, BYTES(0x1B));
    builder_short(&builder, TIFF_TAG_GRAY_RESPONSE_CURVE, 200, 100, 0); /* too short */
    assert_shown(8, 0, 0, 85, 170, 255);
}

TEST(palettes_of_either_depth)
{
    start_row(2, PALETTE, 1, 1, UNSIGNED, BYTES(0x80));
    builder_short(&builder, TIFF_TAG_COLOR_MAP, 0x0100, 0xFFFF, 0x0200, 0x8080, 0x0300, 0);
    assert_shown(8, 0, 255, 128, 0, 1, 2, 3);
    start_row(2, PALETTE, 1, 1, UNSIGNED, BYTES(0x80));
    builder_short(&builder, TIFF_TAG_COLOR_MAP, 1, 255, 2, 128, 3, 0);
    assert_shown(8, 0, 255, 128, 0, 1, 2, 3);
    start_row(2, PALETTE, 1, 16, UNSIGNED, WORDS(1, 2)); /* the second is past the map's end */
    builder_short(&builder, TIFF_TAG_COLOR_MAP, 0, 1000, 0, 2000, 0, 3000);
    assert_shown(16, 0, 1000, 2000, 3000, 0, 0, 0);
    start_row(1, PALETTE, 2, 8, UNSIGNED, BYTES(1, 77));
    builder_short(&builder, TIFF_TAG_COLOR_MAP, 0, 0x1010, 0, 0x2020, 0, 0x3030);
    builder_short(&builder, TIFF_TAG_EXTRA_SAMPLES, UNASSOCIATED);
    assert_shown(8, 0, 0x10, 0x20, 0x30, 77);
    start_row(1, PALETTE, 1, 8, UNSIGNED, BYTES(9)); /* no map */
    assert_shown(8, 0, 9);
}

TEST(alpha_is_written_unassociated)
{
    start_row(2, RGB, 4, 8, UNSIGNED, BYTES(10, 20, 51, 51, 0, 0, 0, 0));
    builder_short(&builder, TIFF_TAG_EXTRA_SAMPLES, ASSOCIATED);
    assert_shown(8, 0, 50, 100, 255, 51, 0, 0, 0, 0);
    start_row(1, RGB, 4, 16, UNSIGNED, WORDS(1, 2, 3, 4));
    builder_short(&builder, TIFF_TAG_EXTRA_SAMPLES, UNASSOCIATED);
    assert_shown(16, 0, 1, 2, 3, 4);
    start_row(1, RGB, 5, 8, UNSIGNED, BYTES(1, 2, 3, 4, 5));
    builder_short(&builder, TIFF_TAG_EXTRA_SAMPLES, UNSPECIFIED, UNASSOCIATED);
    assert_shown(8, 0, 1, 2, 3, 5);
    start_row(1, RGB, 4, 8, UNSIGNED, BYTES(1, 2, 3, 4));
    builder_short(&builder, TIFF_TAG_EXTRA_SAMPLES, UNSPECIFIED);
    assert_shown(8, 0, 1, 2, 3);
    start_row(1, WHITE_IS_ZERO, 2, 8, UNSIGNED, BYTES(10, 51));
    builder_short(&builder, TIFF_TAG_MATTEING, 1);
    assert_shown(8, 0, 205, 51);
    start_row(1, CMYK, 5, 8, UNSIGNED, BYTES(255, 0, 0, 51, 9));
    builder_short(&builder, TIFF_TAG_EXTRA_SAMPLES, UNASSOCIATED);
    assert_shown(8, 0, 0, 204, 204, 9);
}

TEST(deep_alpha_that_ends_at_255_is_opaque_there)
{
    start_row(3, GREY, 2, 32, TIFF_SAMPLE_SIGNED, (const int32_t[]){-4, 255, 1, 51, 1, 0});
    builder_short(&builder, TIFF_TAG_EXTRA_SAMPLES, UNASSOCIATED);
    assert_shown(16, 0, 0, 65535, 65535, 13107, 65535, 0);
    start_row(2, GREY, 3, 32, UNSIGNED, (const uint32_t[]){1, 999, 255, 2, 999, 51});
    builder_short(&builder, TIFF_TAG_EXTRA_SAMPLES, UNSPECIFIED, UNASSOCIATED);
    assert_shown(16, 0, 0, 65535, 65535, 13107);
    start_row(2, GREY, 2, 32, UNSIGNED, (const uint32_t[]){1, UINT32_MAX, 2, 255});
    builder_short(&builder, TIFF_TAG_EXTRA_SAMPLES, UNASSOCIATED);
    assert_shown(16, 0, 0, 65535, 65535, 0);
}

TEST(what_has_no_colours_shows_its_first_sample)
{
    static const uint8_t bands[40] = {7, 1, 2, 3, [19] = 200, [20] = 8, [39] = 100};
    start_row(2, GREY, 20, 8, UNSIGNED, bands);
    assert_shown(8, 0, 7, 8);
    start_row(2, RGB, 20, 8, UNSIGNED, bands);
    builder_short(&builder, TIFF_TAG_EXTRA_SAMPLES, [16] = UNASSOCIATED);
    assert_shown(8, 0, 7, 1, 2, 200, 8, 0, 0, 100);
    start_row(2, TIFF_PHOTOMETRIC_CFA, 1, 8, UNSIGNED, bands);
    assert_shown(8, 0, 7, 1);
    start_row(1, CMYK, 4, 8, UNSIGNED, bands);
    builder_short(&builder, TIFF_TAG_INK_SET, 2);
    assert_shown(8, 0, 7);
}

TEST(samples_without_a_white_are_stretched)
{
    start_row(6, GREY, 1, 32, FLOAT, (const float[]){-2, 6, 0, NAN, INFINITY, -INFINITY});
    assert_shown(16, 0, 0, 65535, 16384, 1, 65535, 0); /* 1 is the transparent colour */
    start_row(3, GREY, 1, 64, FLOAT, (const double[]){-1.5e308, 1.5e308, -0.75e308});
    assert_shown(16, 0, 0, 65535, 16384);
    start_row(3, WHITE_IS_ZERO, 1, 16, FLOAT, WORDS(0x3C00, 0x4500, 0x4000)); /* 1, 5, 2 */
    assert_shown(16, 0, 65535, 0, 49151);
    start_row(3, GREY, 1, 8, SIGNED, (const int8_t[]){-50, 1, -40});
    assert_shown(8, 0, 0, 255, 50);
    start_row(1, RGB, 3, 16, SIGNED, (const int16_t[]){-4, 1, -3}); /* together, which keeps the hue */
    assert_shown(16, 0, 0, 65535, 13107);
    start_row(3, GREY, 1, 32, UNSIGNED, (const uint32_t[]){4000000000, 4000000005, 4000000001});
    assert_shown(16, 0, 0, 65535, 13107);
    start_row(3, GREY, 1, 64, SIGNED, (const int64_t[]){INT64_MIN, INT64_MIN + 5, INT64_MIN + 1});
    assert_shown(16, 0, 0, 65535, 13107);
    start_row(3, GREY, 1, 64, COMPLEX, (const float[]){0, 0, 3, -4, -1, 0});
    assert_shown(16, 0, 0, 65535, 13107);
    start_row(2, GREY, 2, 32, FLOAT, (const float[]){10, 0.2F, 20, 1});
    builder_short(&builder, TIFF_TAG_EXTRA_SAMPLES, UNASSOCIATED);
    assert_shown(16, 0, 0, 13107, 65535, 65535);
    start_row(2, GREY, 1, 32, FLOAT, (const float[]){1, 1});
    assert_shown(16, 0, 65535, 65535);
}

TEST(lab_in_each_encoding)
{
    /* White, mid grey, and sRGB's red, which is 54.3, 80.8, 69.9 under D50. */
    start_row(3, CIELAB, 3, 8, UNSIGNED, BYTES(255, 0, 0, 128, 0, 0, 138, 81, 70));
    assert_shown(8, 1, 255, 255, 255, 119, 119, 119, 255, 0, 0);
    start_row(3, ICCLAB, 3, 8, UNSIGNED, BYTES(255, 128, 128, 128, 128, 128, 138, 209, 198));
    assert_shown(8, 1, 255, 255, 255, 119, 119, 119, 255, 0, 0);
    start_row(2, ICCLAB, 3, 16, UNSIGNED, WORDS(65280, 32768, 32768, 32640, 32768, 32768));
    assert_shown(16, 2, 65535, 65535, 65535, 30561, 30561, 30561);
    start_row(2, CIELAB, 1, 16, UNSIGNED, WORDS(65535, 32768));
    assert_shown(16, 2, 65535, 30561);
    start_row(1, ITULAB, 3, 8, UNSIGNED, BYTES(128, 128, 96));
    assert_shown(8, 0, 119, 119, 119);
}

TEST(every_lightness_is_on_srgbs_curve)
{
    static uint16_t stored[UINT16_MAX + 1];
    static unsigned values[UINT16_MAX + 1];
    for (size_t i = 0; i < TIFF_LENGTH(stored); i++) {
        double lightness = (double)i * 100 / UINT16_MAX;
        double linear = lightness > 8 ? pow((lightness + 16) / 116, 3) : lightness * 27 / 24389;
        stored[i] = i;
        values[i] =
            lround(UINT16_MAX * (linear > 0.0031308 ? 1.055 * pow(linear, 1 / 2.4) - 0.055 : 12.92 * linear));
    }
    start_row(TIFF_LENGTH(stored), CIELAB, 1, 16, UNSIGNED, stored);
    AUTO_PICTURE picture = picture_of(&builder);
    picture_expect(&picture, 1, values, TIFF_LENGTH(values));
}

TEST(log_luminance_is_shown_with_a_gamma_of_two)
{
    start_row(2, TIFF_PHOTOMETRIC_LOG_L, 1, 32, FLOAT, (const float[]){0.16F, 7});
    assert_shown(16, 1, 26214, 65535);
    start_row(1, TIFF_PHOTOMETRIC_LOG_LUV, 3, 32, FLOAT, (const float[]){0.16F, 0.16F, 0.16F});
    assert_shown(16, 1, 26214, 26214, 26214);
}

static const uint8_t *noise(void)
{
    static uint8_t bytes[MANY * 5 * 8];
    uint64_t seed = 1;
    random_fill(&seed, bytes, sizeof bytes);
    return bytes;
}

static void assert_as_libtiff_shows(unsigned tolerance)
{
    static uint32_t wanted[MANY];
    static unsigned values[MANY * 3];
    struct sample sample;
    builder_page(&builder);
    int fd = memfd_create("picture", 0);
    assert_int_equal(pwrite(fd, builder.bytes.data, builder.bytes.size, 0), builder.bytes.size);
    TIFF *tiff = TIFFFdOpen(fd, "picture", "r");
    assert_true(tiff && TIFFReadRGBAImage(tiff, MANY, 1, wanted, 1));
    TIFFClose(tiff);
    for (size_t i = 0; i < TIFF_LENGTH(values); i++)
        values[i] = wanted[i / 3] >> i % 3 * 8 & UINT8_MAX;
    sample_open_built(&sample, &builder, READ_ONLY);
    AUTO_PICTURE picture = picture_read(&sample, "ifd/0/image.png");
    picture_expect(&picture, tolerance, values, TIFF_LENGTH(values));
    sample_close(&sample);
}

TEST(ycbcr_and_cmyk_are_as_libtiff_shows_them)
{
    start_row(MANY, CMYK, 4, 8, UNSIGNED, noise());
    assert_as_libtiff_shows(1);
    start_row(MANY, YCBCR, 3, 8, UNSIGNED, noise());
    assert_as_libtiff_shows(1);
    start_row(MANY, YCBCR, 3, 8, UNSIGNED, noise());
    builder_tag(&builder, TIFF_TAG_YCBCR_COEFFICIENTS, TIFF_TYPE_RATIONAL, 2126, 10000, 7152, 10000, 722,
                10000);
    builder_tag(&builder, TIFF_TAG_REFERENCE_BLACK_WHITE, TIFF_TYPE_RATIONAL, 16, 1, 235, 1, 128, 1, 240, 1,
                128, 1, 240, 1);
    assert_as_libtiff_shows(3); /* it truncates each sample before it mixes them */
}

static void add_profile(const char *space, size_t size, size_t padding)
{
    uint8_t *profile = calloc(1, size + padding);
    assert_non_null(profile);
    memset(profile + 132, 'p', size - 132);
    tiff_store(profile, 4, true, size);
    memcpy(profile + 12, BYTES('m', 'n', 't', 'r'), 4);
    memcpy(profile + 16, space, 4);
    memcpy(profile + 36, BYTES('a', 'c', 's', 'p'), 4);
    builder_tag_bytes(&builder, TIFF_TAG_ICC_PROFILE, TIFF_TYPE_UNDEFINED, profile, size + padding);
    free(profile);
}

TEST(a_profile_comes_along_where_it_still_fits)
{
    static const struct {
        uint16_t photometric, samples;
        const char *space;
        size_t size, kept;
    } cases[] = {{RGB, 3, "RGB ", 200, 200},      {RGB, 3, "RGB ", 140000, 140000},
                 {GREY, 1, "GRAY", 65535, 65535}, {YCBCR, 3, "RGB ", 200, 200},
                 {GREY, 1, "RGB ", 200, 0},       {CMYK, 4, "CMYK", 200, 0},
                 {CIELAB, 3, "RGB ", 200, 0}};
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        start_row(1, cases[i].photometric, cases[i].samples, 8, UNSIGNED, noise());
        add_profile(cases[i].space, cases[i].size, i);
        AUTO_PICTURE picture = picture_of(&builder);
        assert_int_equal(picture.profile.size, cases[i].kept);
        if (cases[i].kept)
            assert_int_equal(picture.profile.data[cases[i].kept - 1], 'p');
    }
}

#if HAVE_LCMS2
TEST(lab_is_as_lcms2_converts_it)
{
    static uint8_t wanted[MANY * 3];
    static unsigned values[MANY * 3];
    cmsHPROFILE lab = cmsCreateLab2Profile(NULL), srgb = cmsCreate_sRGBProfile();
    cmsHTRANSFORM transform = cmsCreateTransform(lab, TYPE_Lab_8, srgb, TYPE_RGB_8,
                                                 INTENT_RELATIVE_COLORIMETRIC, cmsFLAGS_NOOPTIMIZE);
    uint8_t stored[MANY * 3];
    for (size_t i = 0; i < sizeof stored; i++) /* lcms2 clips what is far outside any real colour sooner */
        stored[i] = i % 3 ? 96 + noise()[i] / 4 : 64 + noise()[i] / 2;
    cmsDoTransform(transform, stored, wanted, MANY);
    cmsDeleteTransform(transform);
    cmsCloseProfile(lab);
    cmsCloseProfile(srgb);
    for (size_t i = 0; i < TIFF_LENGTH(values); i++)
        values[i] = wanted[i];
    start_row(MANY, ICCLAB, 3, 8, UNSIGNED, stored);
    AUTO_PICTURE picture = picture_of(&builder);
    picture_expect(&picture, 1, values, TIFF_LENGTH(values));
}

static int print_in_grey(const uint16_t *inks, uint16_t *lab, TIFF_UNUSED void *context)
{
    lab[0] = UINT16_MAX - inks[0];
    lab[1] = lab[2] = 0x8080;
    return 1;
}

/* Of a press whose cyan is black, and whose other inks are clear. */
static void add_press_profile(void)
{
    uint8_t bytes[4096];
    cmsUInt32Number size = sizeof bytes;
    cmsHPROFILE profile = cmsCreateProfilePlaceholder(NULL);
    cmsPipeline *pipeline = cmsPipelineAlloc(NULL, 4, 3);
    cmsStage *table = cmsStageAllocCLut16bit(NULL, 2, 4, 3, NULL);
    cmsStageSampleCLut16bit(table, print_in_grey, NULL, 0);
    cmsPipelineInsertStage(pipeline, cmsAT_END, cmsStageAllocToneCurves(NULL, 4, NULL));
    cmsPipelineInsertStage(pipeline, cmsAT_END, table);
    cmsPipelineInsertStage(pipeline, cmsAT_END, cmsStageAllocToneCurves(NULL, 3, NULL));
    cmsSetProfileVersion(profile, 4.2);
    cmsSetDeviceClass(profile, cmsSigOutputClass);
    cmsSetColorSpace(profile, cmsSigCmykData);
    cmsSetPCS(profile, cmsSigLabData);
    assert_true(cmsWriteTag(profile, cmsSigAToB0Tag, pipeline) && cmsSaveProfileToMem(profile, bytes, &size));
    builder_tag_bytes(&builder, TIFF_TAG_ICC_PROFILE, TIFF_TYPE_UNDEFINED, bytes, size);
    cmsPipelineFree(pipeline);
    cmsCloseProfile(profile);
}

TEST(inks_go_through_their_profile)
{
    start_row(3, CMYK, 4, 8, UNSIGNED, BYTES(0, 255, 0, 0, 127, 0, 0, 0, 255, 0, 0, 0));
    add_press_profile();
    assert_shown(8, 3, 255, 255, 255, 119, 119, 119, 0, 0, 0);
}
#endif

static void assert_twins_agree(struct picture_case image, unsigned alpha)
{
    static uint8_t chosen[MANY * 8], plain[MANY * 8];
    struct tiff_error error;
    struct sample sample;
    picture_start(&builder, image, noise());
    if (alpha)
        builder_short(&builder, TIFF_TAG_EXTRA_SAMPLES, alpha);
    builder_page(&builder);
    sample_open_built(&sample, &builder, READ_ONLY);
    struct tiff_image *loaded = tiff_image_load_pixels(tiff_tree_page(sample.file, 0, &error), &error);
    assert_ok(loaded);
    struct tiff_colour colour = tiff_colour_of_image(&loaded->layout, loaded->ifd, false);
    struct tiff_converter *converter = tiff_converter_new(&colour, &error);
    assert_ok(converter);
    tiff_convert(converter, noise(), chosen, MANY);
    tiff_convert_scalar(converter, noise(), plain, MANY);
    assert_memory_equal(chosen, plain, (size_t)MANY * colour.png_channels * colour.png_depth / 8);
    tiff_converter_free(converter);
    tiff_image_release(loaded);
    sample_close(&sample);
}

TEST(vector_code_agrees_with_plain_code)
{
    static const uint16_t models[][2] = {{WHITE_IS_ZERO, 1}, {RGB, 3}, {CMYK, 4}, {YCBCR, 3}, {CIELAB, 3}};
    static const uint16_t kinds[][2] = {
        {8, UNSIGNED}, {16, UNSIGNED}, {32, SIGNED}, {32, FLOAT}, {64, FLOAT}};
    for (size_t m = 0; m < TIFF_LENGTH(models); m++)
        for (size_t k = 0; k < TIFF_LENGTH(kinds); k++)
            for (unsigned alpha = 0; alpha <= ASSOCIATED; alpha++)
                assert_twins_agree((struct picture_case){MANY, 1, models[m][0], models[m][1] + alpha,
                                                         kinds[k][0], kinds[k][1]},
                                   alpha);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(greys_fill_the_pngs_range),
        cmocka_unit_test(a_grey_curve_outranks_the_photometric),
        cmocka_unit_test(palettes_of_either_depth),
        cmocka_unit_test(alpha_is_written_unassociated),
        cmocka_unit_test(deep_alpha_that_ends_at_255_is_opaque_there),
        cmocka_unit_test(what_has_no_colours_shows_its_first_sample),
        cmocka_unit_test(samples_without_a_white_are_stretched),
        cmocka_unit_test(lab_in_each_encoding),
        cmocka_unit_test(every_lightness_is_on_srgbs_curve),
        cmocka_unit_test(log_luminance_is_shown_with_a_gamma_of_two),
        cmocka_unit_test(ycbcr_and_cmyk_are_as_libtiff_shows_them),
        cmocka_unit_test(a_profile_comes_along_where_it_still_fits),
#if HAVE_LCMS2
        cmocka_unit_test(lab_is_as_lcms2_converts_it),
        cmocka_unit_test(inks_go_through_their_profile),
#endif
        cmocka_unit_test(vector_code_agrees_with_plain_code),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
