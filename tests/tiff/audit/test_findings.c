/* findings.tsv, shallow and deep. */
#include <zlib.h>

#include "tests/support/audit.h"
#include "tests/support/check.h"

static void expect_on_page(struct builder *builder, const char *cells, const char *words)
{
    struct sample sample;
    builder_page(builder);
    audit_open(&sample, builder);
    audit_expect(&sample, FINDINGS, cells, words);
    sample_close(&sample);
}

TEST(a_clean_file_has_no_finding)
{
    for (int format = 0; format < 4; format++) {
        struct builder builder;
        struct sample sample;
        audit_start(&builder, FORMAT_NUMBER(format));
        builder_tag_text(&builder, TIFF_TAG_ARTIST, "An Artist!");
        builder_page(&builder);
        audit_open(&sample, &builder);
        assert_string_equal(sample_read(&sample, FINDINGS), "severity\tcode\tpath\toffset\tmessage\n");
        assert_int_equal(audit_count_rows(&sample, DEEP_FINDINGS, ""), 0);
        assert_string_equal(sample_list(&sample, "forensics/gaps"), "");
        assert_string_equal(sample_list(&sample, "forensics/orphans"), "");
        sample_close(&sample);
    }
}

#define builder_literal(builder, code, literal)                                                              \
    builder_tag_bytes(builder, code, TIFF_TYPE_ASCII, literal, sizeof(literal))

TEST(hidden_text_is_quoted_and_made_harmless)
{
    struct builder builder;
    audit_start(&builder, CLASSIC_LITTLE);
    builder_literal(&builder, TIFF_TAG_SOFTWARE, "Scan\0\0a\tb\n\x1B\xFF,=SUM(1); @x");
    expect_on_page(&builder, "warning\thidden-text\tifd/0/tags/Software\t94\t",
                   "with 18 bytes: \"a\\tb\\n\\x1b\\xff,\\x3dSUM(1); \\x40x\".");

    char binary[100] = "A";
    memset(binary + 2, 0xFE, sizeof binary - 2);
    audit_start(&builder, CLASSIC_LITTLE);
    builder_tag_bytes(&builder, TIFF_TAG_SOFTWARE, TIFF_TYPE_ASCII, binary, sizeof binary);
    expect_on_page(&builder, "warning\thidden-text", "\\xfe\\xfe\"....");

    char far[9000] = "A";
    far[8998] = 'z';
    audit_start(&builder, CLASSIC_LITTLE);
    builder_tag_bytes(&builder, TIFF_TAG_SOFTWARE, TIFF_TYPE_ASCII, far, sizeof far);
    expect_on_page(&builder, "warning\thidden-text\tifd/0/tags/Software\t9086\t", "1 byte: \"z\"");
}

TEST(lists_of_strings_and_padding_are_no_alarm)
{
    struct builder builder;
    struct sample sample;
    audit_start(&builder, CLASSIC_LITTLE);
    builder_literal(&builder, TIFF_TAG_COPYRIGHT, "Photographer\0Editor");
    builder_literal(&builder, TIFF_TAG_MAKE, "Camera\0     ");
    builder_literal(&builder, TIFF_TAG_MODEL, "One\0\0\0\0");
    builder_page(&builder);
    audit_open(&sample, &builder);
    audit_expect(&sample, FINDINGS, "note\thidden-text", "5 bytes of padding");
    audit_expect_clean(&sample);
    sample_close(&sample);
}

TEST(entries_are_held_against_the_specification)
{
    static const struct {
        uint16_t code, type;
        uint64_t count, field;
        const char *cells, *words;
    } cases[] = {
        {296, TIFF_TYPE_SHORT, 1, 0x69680002, "warning\tinline-slack\tifd/0/tags/ResolutionUnit", "\"hi\""},
        {65000, TIFF_TYPE_SSHORT, 1, 0xFFFFFFFE, "note\tinline-slack", "Tag65000"},
        {315, TIFF_TYPE_LONG, 1, 1, "warning\tbad-type\tifd/0/tags/Artist",
         "LONG, where its specification has ASCII"},
        {274, TIFF_TYPE_LONG, 1, 1, "note\tbad-type", "Orientation"},
        {315, 99, 1, 1, "warning\tbad-type\tifd/0\t", "unknown type 99"},
        {65000, TIFF_TYPE_LONG8, 1, 8, "warning\tbad-type", "only BigTIFF"},
        {297, TIFF_TYPE_SHORT, 1, 1, "warning\tbad-count", "count of 1, where its specification has 2"},
        {315, TIFF_TYPE_ASCII, 0, 0, "note\tbad-count", "count of 0"},
        {315, TIFF_TYPE_ASCII, 2, 0x6161, "note\tbad-count", "no closing NUL"},
        {258, TIFF_TYPE_SHORT, 2, 0x80008, "warning\tbad-count", "count of 2, where the image needs 1"},
        {278, TIFF_TYPE_LONG, 1, 2, "error\tbad-count\tifd/0/tags/StripOffsets", "the image needs 4"},
        {262, TIFF_TYPE_SHORT, 1, 3, "warning\tmissing-tag", "no ColorMap"},
        {258, TIFF_TYPE_SHORT, 1, 0, "error\tbad-layout", "BitsPerSample"},
        {257, TIFF_TYPE_LONG, 1, 5, "warning\thidden-rows\tifd/0/strips/0\t48\t", "3 rows more than the 5"},
        {273, TIFF_TYPE_LONG, 1, 9999, "error\tout-of-file\tifd/0/strips/0\t9999\t",
         "before strip 0 of ifd/0"},
        {315, TIFF_TYPE_ASCII, 9999, 200, "error\tout-of-file\tifd/0\t200\t", "inside the value of Artist"},
        {34665, TIFF_TYPE_LONG, 1, 9999, "error\tout-of-file", "ExifIFD in ifd/0 points"},
        {34665, TIFF_TYPE_LONG, 1, 4, "error\tbad-ifd", "no directory"},
        {330, TIFF_TYPE_LONG, 1, 88, "error\tifd-loop", "points back to ifd/0"},
        {279, TIFF_TYPE_LONG, 1, 70, "warning\toverlap\tifd/0/rawtags/XResolution\t72\t",
         "strip 0 of ifd/0 shares 6 bytes"},
        {283, TIFF_TYPE_RATIONAL, 1, 72, "note\toverlap", "both the value of XResolution in ifd/0 and"},
        {283, TIFF_TYPE_RATIONAL, 1, 79, "note\tmisaligned", "odd offset 79"},
        {34377, TIFF_TYPE_BYTE, 16, 8, "warning\tbad-block\tifd/0/rawtags/Photoshop", "malformed"},
    };
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct builder builder;
        audit_start(&builder, CLASSIC_LITTLE);
        builder_tag_pointer(&builder, cases[i].code, cases[i].type, cases[i].count, cases[i].field);
        expect_on_page(&builder, cases[i].cells, cases[i].words);
    }
}

TEST(missing_repeated_and_unsorted_tags)
{
    struct builder builder;
    audit_start(&builder, CLASSIC_LITTLE);
    builder_drop_tag(&builder, TIFF_TAG_IMAGE_WIDTH);
    builder_drop_tag(&builder, TIFF_TAG_PHOTOMETRIC);
    expect_on_page(&builder, "error\tmissing-tag",
                   "no width. The directory ifd/0 has no PhotometricInterpretation");

    audit_start(&builder, CLASSIC_LITTLE);
    builder.literal = true;
    builder_short(&builder, TIFF_TAG_RESOLUTION_UNIT, 3);
    expect_on_page(&builder, "warning\tduplicate-tag\tifd/0/tags/ResolutionUnit.2", "readers differ");

    audit_start(&builder, CLASSIC_LITTLE);
    builder.literal = true;
    builder_short(&builder, TIFF_TAG_ORIENTATION, 1);
    expect_on_page(&builder, "warning\tunsorted-tags", "(tag 274) comes after ResolutionUnit");
}

TEST(surplus_strips_are_hidden_rows)
{
    struct builder builder;
    audit_start(&builder, CLASSIC_LITTLE);
    builder_long(&builder, TIFF_TAG_IMAGE_LENGTH, 2);
    builder_long(&builder, TIFF_TAG_ROWS_PER_STRIP, 2);
    builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, 8, 24, 40, 56);
    builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, 16, 16, 16, 16);
    expect_on_page(&builder, "warning\thidden-rows\tifd/0/strips/1\t24\t", "3 strips more than the 1");
}

TEST(a_loop_is_an_error_and_a_shared_child_is_not)
{
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    builder_short(&builder, 34855, 100);
    uint64_t exif = builder_directory(&builder), first = 0;
    for (int page = 0; page < 2; page++) {
        audit_add_image(&builder);
        builder_long(&builder, TIFF_TAG_EXIF_IFD, exif);
        uint64_t offset = builder_page(&builder);
        first = first ? first : offset;
    }
    builder_point(&builder, first);
    audit_open(&sample, &builder);
    audit_expect(&sample, FINDINGS, "error\tifd-loop\tifd/1\t", "points back to ifd/0");
    audit_expect(&sample, FINDINGS, "note\toverlap\tifd/1\t", "ifd/0/exif, which is shared");
    assert_int_equal(audit_count_rows(&sample, FINDINGS, ""), 2);
    sample_close(&sample);
}

TEST(many_findings_fold_into_one_row)
{
    enum { STRIPS = 1000 };
    static uint64_t offsets[STRIPS], lengths[STRIPS];
    for (size_t i = 0; i < STRIPS; i++) {
        offsets[i] = 90000 - 8 * i;
        lengths[i] = 8;
    }
    struct builder builder;
    struct sample sample;
    audit_start(&builder, CLASSIC_LITTLE);
    builder_long(&builder, TIFF_TAG_IMAGE_LENGTH, STRIPS);
    builder_long(&builder, TIFF_TAG_ROWS_PER_STRIP, 1);
    builder_tag_numbers(&builder, TIFF_TAG_STRIP_OFFSETS, TIFF_TYPE_LONG, offsets, STRIPS);
    builder_tag_numbers(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, TIFF_TYPE_LONG, lengths, STRIPS);
    builder_page(&builder);
    audit_open(&sample, &builder);
    assert_int_equal(audit_count_rows(&sample, FINDINGS, "error"), 1);
    audit_expect(&sample, FINDINGS, "error\tout-of-file\tifd/0/strips/999\t",
                 "offset 82008. There are 1000 findings of this kind for ifd/0.");
    audit_expect(&sample, DEEP_FINDINGS, "error\tbad-segment\tifd/0/strips/999\t", "There are 1000 findings");
    sample_close(&sample);
}

/* Adds a page of 8 by 8 pixels whose strip is `rows` rows deflated, less `cut` bytes, and then `slack`. */
static uint64_t add_deflated_page(struct builder *builder, size_t rows, size_t cut, const char *slack)
{
    uint8_t samples[128], stored[256];
    uint64_t seed = rows;
    uLongf size = sizeof stored;
    random_fill(&seed, samples, sizeof samples);
    assert_int_equal(compress(stored, &size, samples, rows * 8), Z_OK);
    size -= cut;
    memcpy(stored + size, slack, strlen(slack) + 1);
    uint64_t end = builder_put(builder, "", 0) + size;
    builder_grey(builder, 8, 8, stored, size + strlen(slack));
    builder_short(builder, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_DEFLATE);
    builder_page(builder);
    return end;
}

TEST(the_segment_audit_looks_inside_segments)
{
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    add_deflated_page(&builder, 8, 0, "");
    uint64_t slack = add_deflated_page(&builder, 8, 0, "after the end");
    add_deflated_page(&builder, 8, 30, "");
    add_deflated_page(&builder, 11, 0, "");
    audit_add_image(&builder);
    builder_short(&builder, TIFF_TAG_COMPRESSION, 60000);
    builder_page(&builder);
    audit_open(&sample, &builder);

    assert_int_equal(audit_count_rows(&sample, FINDINGS, ""), 0);
    audit_expect(&sample, DEEP_FINDINGS, "warning\tsegment-slack\tifd/1/strips/0",
                 "the text \"after the end\"");
    audit_expect(&sample, DEEP_FINDINGS, "error\tbad-segment\tifd/2/strips/0", "does not decode");
    audit_expect(&sample, DEEP_FINDINGS, "warning\thidden-rows\tifd/3/strips/0",
                 "3 rows more than the 8 rows");
    audit_expect(&sample, DEEP_FINDINGS, "note\tnot-examined\tifd/4", "60000");
    assert_int_equal(audit_count_rows(&sample, DEEP_FINDINGS, ""), 4);
    assert_null(audit_fault_in_findings(&sample.result));
    assert_string_equal(sample_list(&sample, "forensics/deep/slack"),
                        audit_numbered("", slack, ".txt ").text);
    assert_string_equal(sample_read(&sample, audit_numbered("forensics/deep/slack/", slack, ".txt").text),
                        "after the end");
    assert_false(sample_has(&sample, audit_numbered("forensics/deep/slack/", slack, ".bin").text));
    sample_close(&sample);
}

TEST(a_few_bytes_that_claim_a_gigabyte_are_not_decoded)
{
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    builder_grey(&builder, 80000, 80000, "\0\x10\x01", 4);
    builder_short(&builder, TIFF_TAG_BITS_PER_SAMPLE, 1);
    builder_short(&builder, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_CCITT_GROUP4);
    builder_page(&builder);
    audit_open(&sample, &builder);
    audit_expect(&sample, DEEP_FINDINGS, "warning\tnot-examined", "65,536 times");
    sample_close(&sample);
}

TEST(lists_shared_without_end_meet_a_named_limit)
{
    enum { STRIPS = 600000, PAGES = 400 };
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    tiff_buffer_add_zeros(&builder.bytes, STRIPS);
    for (int page = 0; page < PAGES; page++) {
        builder_tag_pointer(&builder, TIFF_TAG_STRIP_OFFSETS, TIFF_TYPE_BYTE, STRIPS, 8);
        builder_tag_pointer(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, TIFF_TYPE_BYTE, STRIPS, 8);
        builder_page(&builder);
    }
    sample_open_built(&sample, &builder, READ_ONLY);
    audit_expect(&sample, FINDINGS, "error\tnot-examined\t.\t", "Part of ifd/1 was not examined");
    audit_expect(&sample, DEEP_FINDINGS, "error\tnot-examined\t.\t", "the limit is");
    sample_close(&sample);
}

static void open_with_free_space(struct sample *sample, const char *bytes, size_t size)
{
    struct builder builder;
    audit_start(&builder, CLASSIC_LITTLE);
    builder_long(&builder, TIFF_TAG_FREE_OFFSETS, builder_put(&builder, bytes, size));
    builder_long(&builder, TIFF_TAG_FREE_BYTE_COUNTS, size);
    builder_page(&builder);
    audit_open(sample, &builder);
}

TEST(what_free_space_holds_is_told)
{
    struct sample sample;
    open_with_free_space(&sample, "left over!", 10);
    audit_expect(&sample, FINDINGS, "note\tfree-data", "lists as free, holds the text \"left over!\"");
    sample_close(&sample);
    open_with_free_space(&sample, "%PDF-1.4", 8);
    audit_expect(&sample, FINDINGS, "warning\tfree-data", "a PDF file");
    sample_close(&sample);
    open_with_free_space(&sample, "\0\0\0", 4);
    assert_null(strstr(sample_read(&sample, FINDINGS), "free-data"));
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_clean_file_has_no_finding),
        cmocka_unit_test(hidden_text_is_quoted_and_made_harmless),
        cmocka_unit_test(lists_of_strings_and_padding_are_no_alarm),
        cmocka_unit_test(entries_are_held_against_the_specification),
        cmocka_unit_test(missing_repeated_and_unsorted_tags),
        cmocka_unit_test(surplus_strips_are_hidden_rows),
        cmocka_unit_test(a_loop_is_an_error_and_a_shared_child_is_not),
        cmocka_unit_test(many_findings_fold_into_one_row),
        cmocka_unit_test(the_segment_audit_looks_inside_segments),
        cmocka_unit_test(a_few_bytes_that_claim_a_gigabyte_are_not_decoded),
        cmocka_unit_test(lists_shared_without_end_meet_a_named_limit),
        cmocka_unit_test(what_free_space_holds_is_told),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
