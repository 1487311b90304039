/* The profile that is built from the colorimetry tags, as lcms2 reads it. */
#include "config.h"
#include "tests/support/check.h"
#include "tests/support/picture_rig.h"

#if HAVE_LCMS2
#include <lcms2.h>

enum { TRANSFER_FUNCTION = 301, WHITE_POINT = 318, PRIMARY_CHROMATICITIES = 319 };

static void start_pixel(struct builder *builder, uint16_t photometric, uint16_t bits)
{
    static const uint16_t zeros[3];
    picture_start(
        builder,
        (struct picture_case){1, 1, photometric, photometric == TIFF_PHOTOMETRIC_RGB ? 3 : 1, bits, 0},
        zeros);
}

static cmsHPROFILE profile_of(struct builder *builder)
{
    AUTO_PICTURE picture = picture_of(builder);
    cmsHPROFILE profile = cmsOpenProfileFromMem(picture.profile.data, picture.profile.size);
    assert_non_null(profile);
    return profile;
}

static float curve_at(cmsHPROFILE profile, cmsTagSignature tag, float value)
{
    const cmsToneCurve *curve = cmsReadTag(profile, tag);
    assert_non_null(curve);
    return cmsEvalToneCurveFloat(curve, value);
}

TEST(the_primaries_are_those_that_lcms2_derives)
{
    struct builder builder;
    start_pixel(&builder, TIFF_PHOTOMETRIC_RGB, 8);
    builder_tag(&builder, WHITE_POINT, TIFF_TYPE_RATIONAL, 310, 1000, 316, 1000);
    builder_tag(&builder, PRIMARY_CHROMATICITIES, TIFF_TYPE_RATIONAL, 67, 100, 33, 100, 21, 100, 71, 100, 14,
                100, 8, 100);
    cmsHPROFILE ours = profile_of(&builder);
    cmsHPROFILE theirs =
        cmsCreateRGBProfile(&(cmsCIExyY){0.31, 0.316, 1},
                            &(cmsCIExyYTRIPLE){{0.67, 0.33, 1}, {0.21, 0.71, 1}, {0.14, 0.08, 1}}, NULL);
    static const cmsTagSignature tags[] = {cmsSigRedColorantTag, cmsSigGreenColorantTag,
                                           cmsSigBlueColorantTag};
    for (size_t i = 0; i < TIFF_LENGTH(tags); i++) {
        const cmsCIEXYZ *got = cmsReadTag(ours, tags[i]), *wanted = cmsReadTag(theirs, tags[i]);
        if (!got || !wanted)
            fail_with("primary %zu is missing", i);
        assert_float_equal(got->X, wanted->X, 1e-4);
        assert_float_equal(got->Y, wanted->Y, 1e-4);
        assert_float_equal(got->Z, wanted->Z, 1e-4);
    }
    assert_float_equal(curve_at(ours, cmsSigGreenTRCTag, 0.5F), 0.2176, 1e-3);
    cmsCloseProfile(ours);
    cmsCloseProfile(theirs);
}

TEST(the_curves_are_the_transfer_function)
{
    struct builder builder;
    start_pixel(&builder, TIFF_PHOTOMETRIC_RGB, 1);
    builder_short(&builder, TRANSFER_FUNCTION, 0, 65535, 0, 65535, 0, 16384);
    cmsHPROFILE rgb = profile_of(&builder);
    assert_float_equal(curve_at(rgb, cmsSigRedTRCTag, 1), 1, 1e-4);
    assert_float_equal(curve_at(rgb, cmsSigBlueTRCTag, 1), 0.25, 1e-4);
    cmsCloseProfile(rgb);

    static uint64_t table[1 << 16];
    for (size_t i = 0; i < TIFF_LENGTH(table); i++)
        table[i] = (UINT16_MAX - i) * (UINT16_MAX - i) / UINT16_MAX;
    start_pixel(&builder, TIFF_PHOTOMETRIC_WHITE_IS_ZERO, 16);
    builder_tag_numbers(&builder, TRANSFER_FUNCTION, TIFF_TYPE_SHORT, table, TIFF_LENGTH(table));
    cmsHPROFILE grey = profile_of(&builder);
    assert_float_equal(curve_at(grey, cmsSigGrayTRCTag, 0.75F), 0.5625, 1e-4);
    cmsCloseProfile(grey);
}

TEST(tags_that_describe_nothing_give_no_profile)
{
    struct builder builder;
    start_pixel(&builder, TIFF_PHOTOMETRIC_RGB, 8);
    builder_tag(&builder, WHITE_POINT, TIFF_TYPE_RATIONAL, 0, 1, 0, 1);
    AUTO_PICTURE black = picture_of(&builder);
    assert_int_equal(black.profile.size, 0);
    start_pixel(&builder, TIFF_PHOTOMETRIC_RGB, 8);
    builder_short(&builder, TRANSFER_FUNCTION, 0, 1, 2);
    AUTO_PICTURE short_table = picture_of(&builder);
    assert_int_equal(short_table.profile.size, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_primaries_are_those_that_lcms2_derives),
        cmocka_unit_test(the_curves_are_the_transfer_function),
        cmocka_unit_test(tags_that_describe_nothing_give_no_profile),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
#else
int main(void)
{
    return 77; /* skipped */
}
#endif
