#include "tests/support/audit.h"
#include "tests/support/check.h"

#define CONFORMANCE "forensics/conformance.txt"

static void expect_text(struct builder *builder, const char *first, const char *second)
{
    struct sample sample;
    builder_page(builder);
    sample_open_built(&sample, builder, READ_ONLY);
    const char *text = sample_read(&sample, CONFORMANCE);
    assert_contains(text, first);
    assert_contains(text, second);
    sample_close(&sample);
}

TEST(each_type_of_image_meets_its_own_standards)
{
    struct builder builder;
    audit_start(&builder, CLASSIC_LITTLE);
    expect_text(&builder,
                "ifd/0\n  TIFF 6.0 Baseline (grayscale): met\n  TIFF 5.0 Class B: broken\n"
                "    BitsPerSample must be 1, and is 8\n  TIFF 5.0 Class G: met\n",
                "ColorMap is required, and is missing");

    audit_start(&builder, FORMAT_NUMBER(1));
    builder_drop_tag(&builder, TIFF_TAG_BITS_PER_SAMPLE);
    builder_drop_tag(&builder, TIFF_TAG_ROWS_PER_STRIP);
    builder_drop_tag(&builder, TIFF_TAG_RESOLUTION_UNIT);
    builder_short(&builder, TIFF_TAG_COMPRESSION, 2);
    expect_text(&builder, "Baseline (bilevel): met", "Class B: met");

    static const uint64_t colours[3 * 16];
    audit_start(&builder, CLASSIC_LITTLE);
    builder_short(&builder, TIFF_TAG_PHOTOMETRIC, 3);
    builder_short(&builder, TIFF_TAG_BITS_PER_SAMPLE, 4);
    builder_tag_numbers(&builder, TIFF_TAG_COLOR_MAP, TIFF_TYPE_SHORT, colours, TIFF_LENGTH(colours));
    expect_text(&builder, "Baseline (palette): met", "Class P: met");
}

static void start_rgb(struct builder *builder, size_t samples)
{
    static const uint64_t bits[] = {8, 8, 8, 8};
    audit_start(builder, CLASSIC_LITTLE);
    builder_short(builder, TIFF_TAG_PHOTOMETRIC, 2);
    builder_short(builder, TIFF_TAG_SAMPLES_PER_PIXEL, samples);
    builder_tag_numbers(builder, TIFF_TAG_BITS_PER_SAMPLE, TIFF_TYPE_SHORT, bits, samples);
}

TEST(the_two_revisions_differ_on_colour)
{
    struct builder builder;
    start_rgb(&builder, 3);
    expect_text(&builder, "Baseline (RGB): met", "Class R: met");

    start_rgb(&builder, 3);
    builder_short(&builder, TIFF_TAG_COMPRESSION, 5);
    expect_text(&builder, "(RGB): broken\n    Compression must be 1 or 32773, and is 5 (LZW)\n  TIFF",
                "Class R: met");

    start_rgb(&builder, 3);
    builder_short(&builder, TIFF_TAG_PLANAR_CONFIGURATION, 2);
    builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, 8, 8, 8);
    builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, 64, 64, 64);
    expect_text(&builder, "(RGB): broken\n    PlanarConfiguration must be 1, and is 2", "Class R: met");

    start_rgb(&builder, 4);
    expect_text(&builder, "(RGB): broken\n    ExtraSamples is required",
                "Class R: broken\n    SamplesPerPixel must be 3, and is 4\n");

    start_rgb(&builder, 4);
    builder_short(&builder, TIFF_TAG_EXTRA_SAMPLES, 2);
    expect_text(&builder, "Baseline (RGB): met", "Class R: broken");

    start_rgb(&builder, 3);
    builder_short(&builder, TIFF_TAG_BITS_PER_SAMPLE, 8, 8, 4);
    expect_text(&builder, "(RGB): broken\n    BitsPerSample must be 8, and is 4", "Class R: broken");
}

TEST(each_broken_rule_is_named)
{
    static const struct {
        uint16_t code, type;
        uint64_t field;
        const char *rule;
    } cases[] = {
        {256, TIFF_TYPE_BYTE, 8, "ImageWidth must be of type SHORT or LONG, and is BYTE"},
        {258, TIFF_TYPE_SHORT, 16, "BitsPerSample must be 4 or 8, and is 16"},
        {266, TIFF_TYPE_SHORT, 2, "FillOrder must be 1, and is 2"},
        {278, TIFF_TYPE_SHORT, 4, "StripOffsets must have a count of 2, and has 1"},
        {278, TIFF_TYPE_SHORT, 0, "RowsPerStrip must be 1 or more"},
        {282, TIFF_TYPE_RATIONAL, 9999, "XResolution must have a value that can be read"},
        {282, TIFF_TYPE_RATIONAL, 9, "the directory and its values must start at even offsets"},
        {296, TIFF_TYPE_SHORT, 4, "ResolutionUnit must be 1, 2 or 3, and is 4"},
        {322, TIFF_TYPE_SHORT, 16, "the image must be stored in strips"},
        {339, TIFF_TYPE_SHORT, 2, "SampleFormat must be 1, and is 2"},
    };
    struct builder builder;
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        audit_start(&builder, CLASSIC_LITTLE);
        builder_tag_pointer(&builder, cases[i].code, cases[i].type, 1, cases[i].field);
        expect_text(&builder, "Baseline (grayscale): broken", cases[i].rule);
    }
    audit_start(&builder, FORMAT_NUMBER(2));
    expect_text(&builder, "Class G: broken", "must be 42, and is 43 (BigTIFF)");
    audit_start(&builder, CLASSIC_LITTLE);
    builder_short(&builder, TIFF_TAG_PHOTOMETRIC, 5);
    expect_text(&builder, "TIFF 6.0 Baseline: broken", "must be 0, 1, 2, 3 or 4, and is 5");
}

TEST(pages_with_one_verdict_are_shown_together)
{
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    for (int page = 0; page < 23; page++) {
        audit_add_image(&builder);
        builder_long(&builder, TIFF_TAG_NEW_SUBFILE_TYPE, 1);
        builder_short(&builder, TIFF_TAG_COMPRESSION, page < 3 ? 1 : 5);
        builder_page(&builder);
    }
    sample_open_built(&sample, &builder, READ_ONLY);
    const char *text = sample_read(&sample, CONFORMANCE);
    assert_contains(
        text,
        "ifd/0\n  TIFF 6.0 Baseline (grayscale): broken\n    the first of several images must be at full");
    assert_contains(text, "\n\nifd/1, ifd/2\n  TIFF 6.0 Baseline (grayscale): met\n");
    assert_contains(text, "\n\nifd/3 to ifd/22\n  TIFF 6.0 Baseline (grayscale): broken\n");
    sample_close(&sample);

    builder_start(&builder, CLASSIC_LITTLE);
    sample_open_built(&sample, &builder, READ_ONLY);
    assert_contains(sample_read(&sample, CONFORMANCE), "No image can be reached");
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_type_of_image_meets_its_own_standards),
        cmocka_unit_test(the_two_revisions_differ_on_colour),
        cmocka_unit_test(each_broken_rule_is_named),
        cmocka_unit_test(pages_with_one_verdict_are_shown_together),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
