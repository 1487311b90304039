/* map.tsv and gaps/, with what known writers leave there. */
#include "tests/support/audit.h"
#include "tests/support/check.h"
#include "tiff/base/bytes.h"

#define MAP "forensics/map.tsv"
#define LITERAL(text) text, sizeof(text) - 1
#define ZIP "PK\3\4\x14\0\0\0\0\0 and so on, as an archive goes\0\0"

static void append(struct builder *builder, const void *bytes, size_t size)
{
    tiff_buffer_add(&builder->bytes, bytes, size);
}

TEST(each_byte_has_its_kind_and_its_owners)
{
    struct builder builder;
    struct sample sample;
    audit_start(&builder, CLASSIC_LITTLE);
    builder_tag_pointer(&builder, TIFF_TAG_Y_RESOLUTION, TIFF_TYPE_RATIONAL, 1, 72);
    builder_tag_text(&builder, TIFF_TAG_ARTIST, "Even");
    builder_long(&builder, TIFF_TAG_FREE_OFFSETS, builder_put(&builder, LITERAL("free")));
    builder_long(&builder, TIFF_TAG_FREE_BYTE_COUNTS, 4);
    builder_page(&builder);
    builder_long(&builder, TIFF_TAG_IMAGE_WIDTH, 8);
    builder_long(&builder, TIFF_TAG_IMAGE_LENGTH, 9);
    builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, 8);
    builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, 64);
    builder_tag_text(&builder, TIFF_TAG_ARTIST, "Before!");
    builder_directory(&builder);
    audit_open(&sample, &builder);
    assert_string_equal(sample_read(&sample, MAP),
                        "offset\tlength\tkind\tpath\n"
                        "0\t8\theader\t.\n"
                        "8\t64\tsegment\tifd/0/strips/0\n"
                        "72\t8\tvalue\tifd/0/rawtags/XResolution,ifd/0/rawtags/YResolution\n"
                        "80\t8\tgap\tforensics/gaps/80.bin\n"
                        "88\t5\tvalue\tifd/0/rawtags/Artist\n"
                        "93\t1\tpadding\t.\n"
                        "94\t4\tfree\tifd/0\n"
                        "98\t174\tifd\tifd/0\n"
                        "272\t8\torphan\tforensics/orphans/280/rawtags/Artist\n"
                        "280\t66\torphan\tforensics/orphans/280\n");
    assert_string_equal(sample_read(&sample, "forensics/orphans/280/rawtags/Artist"), "Before!");
    sample_close(&sample);
}

TEST(a_gap_is_named_by_its_content)
{
    static const struct {
        const char *bytes;
        size_t size;
        const char *name, *words;
    } cases[] = {
        {LITERAL(ZIP), "226.zip", "a ZIP archive"},
        {LITERAL("\xFF\xD8\xFF\xE0"), "226.jpg", "a JPEG file"},
        {LITERAL("\x89PNG\r\n\x1A\n"), "226.png", "a PNG file"},
        {LITERAL("%PDF-1.4\n"), "226.pdf", "a PDF file"},
        {LITERAL("caf\xC3\xA9\n\0\0"), "226.txt", "the text \"caf\xC3\xA9\\n\""},
        {LITERAL("\x1F\x8B\b"), "226.bin", "a gzip file"},
        {LITERAL("            indented"), "226.txt", "  indented"},
        {LITERAL("text\1"), "226.bin", "(74 65 78 74 01)"},
    };
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct builder builder;
        struct sample sample;
        char path[64];
        audit_start(&builder, CLASSIC_LITTLE);
        builder_page(&builder);
        append(&builder, cases[i].bytes, cases[i].size);
        audit_open(&sample, &builder);
        audit_expect(&sample, FINDINGS, "warning\ttrailing-data", cases[i].words);
        stpcpy(stpcpy(path, "forensics/gaps/"), cases[i].name);
        assert_memory_equal(sample_read(&sample, path), cases[i].bytes, cases[i].size);
        assert_int_equal(sample.result.size, cases[i].size);
        sample_close(&sample);
    }
}

TEST(a_file_behind_zeros_or_junk_is_a_gap_of_its_own)
{
    static const char *const listings[] = {"326.zip ", "226.bin 326.zip "};
    for (int junk = 0; junk < 2; junk++) {
        struct builder builder;
        struct sample sample;
        audit_start(&builder, CLASSIC_LITTLE);
        builder_page(&builder);
        for (int i = 0; i < 100; i++)
            tiff_buffer_add_byte(&builder.bytes, junk * i);
        append(&builder, LITERAL(ZIP ZIP));
        audit_open(&sample, &builder);
        assert_string_equal(sample_list(&sample, "forensics/gaps"), listings[junk]);
        audit_expect(&sample, FINDINGS, "warning\ttrailing-data", "a ZIP archive");
        sample_close(&sample);
    }
}

TEST(text_does_not_speak_for_what_lies_far_behind_it)
{
    struct builder builder;
    struct sample sample;
    audit_start(&builder, CLASSIC_LITTLE);
    builder_page(&builder);
    append(&builder, LITERAL("harmless"));
    tiff_buffer_add_zeros(&builder.bytes, 40000);
    append(&builder, LITERAL("\1\2\3"));
    audit_open(&sample, &builder);
    audit_expect(&sample, FINDINGS, "warning\ttrailing-data\tforensics/gaps/226.bin",
                 "\"harmless\" at its start.");
    sample_close(&sample);
}

TEST(a_file_within_another_is_pointed_out)
{
    struct builder builder;
    struct sample sample;
    audit_start(&builder, CLASSIC_LITTLE);
    builder_page(&builder);
    append(&builder, LITERAL("%PDF-1.4\n" ZIP));
    audit_open(&sample, &builder);
    assert_string_equal(sample_list(&sample, "forensics/gaps"), "226.pdf ");
    audit_expect(&sample, FINDINGS, "warning\ttrailing-data", "a ZIP archive starts at offset 235.");
    sample_close(&sample);
}

TEST(one_byte_among_megabytes_of_zeros_is_found)
{
    static const size_t places[] = {0, 70000, 524288, 606223, 606224, 1499999};
    for (size_t i = 0; i <= TIFF_LENGTH(places); i++) {
        struct builder builder;
        struct sample sample;
        audit_start(&builder, CLASSIC_LITTLE);
        builder_page(&builder);
        tiff_buffer_add_zeros(&builder.bytes, 1500000);
        if (i < TIFF_LENGTH(places))
            builder.bytes.data[226 + places[i]] = 0x80;
        audit_open(&sample, &builder);
        assert_contains(sample_read(&sample, MAP),
                        i < TIFF_LENGTH(places) ? "226\t1500000\tgap" : "226\t1500000\tpadding");
        sample_close(&sample);
    }
}

static void expect_explained(struct builder *builder, const char *words)
{
    struct sample sample;
    audit_open(&sample, builder);
    audit_expect(&sample, FINDINGS, "note", words);
    audit_expect_clean(&sample);
    sample_close(&sample);
}

static void build_cloud_optimised(struct builder *builder, const char *trailer)
{
    builder_start(builder, CLASSIC_LITTLE);
    append(builder, LITERAL("GDAL_STRUCTURAL_METADATA_SIZE=000063 bytes\n"
                            "BLOCK_LEADER=SIZE_AS_UINT4\nBLOCK_TRAILER=LAST_4_BYTES_REPEATED\n"));
    append(builder, LITERAL("\x08\0\0\0"
                            "12345678"
                            "5678"
                            "\x08\0\0\0"
                            "abcdefgh"));
    append(builder, trailer, 4);
    builder_grey(builder, 8, 2, "", 0);
    builder_long(builder, TIFF_TAG_ROWS_PER_STRIP, 1);
    builder_long(builder, TIFF_TAG_STRIP_OFFSETS, 118, 134);
    builder_long(builder, TIFF_TAG_STRIP_BYTE_COUNTS, 8, 8);
    builder_page(builder);
}

TEST(gdal_leaves_a_ghost_header_and_frames_its_tiles)
{
    struct builder builder;
    struct sample sample;
    build_cloud_optimised(&builder, "efgh");
    expect_explained(&builder, "GDAL's ghost header");
    build_cloud_optimised(&builder, "efgh");
    expect_explained(&builder, "then GDAL's leader or trailer");
    build_cloud_optimised(&builder, "evil");
    audit_open(&sample, &builder);
    audit_expect(&sample, FINDINGS, "warning\tgap-data\tforensics/gaps/142.txt", "\"evil\"");
    sample_close(&sample);
}

static void build_stack(struct builder *builder, const char *description)
{
    builder_start(builder, CLASSIC_LITTLE);
    builder_grey(builder, 8, 8, "", 0);
    builder_tag_text(builder, TIFF_TAG_IMAGE_DESCRIPTION, description);
    builder_long(builder, TIFF_TAG_STRIP_OFFSETS, 400);
    builder_long(builder, TIFF_TAG_STRIP_BYTE_COUNTS, 64);
    builder_page(builder);
    tiff_buffer_add_zeros(&builder->bytes, 400 - builder->bytes.size);
    for (int i = 0; i < 3 * 64; i++)
        tiff_buffer_add_byte(&builder->bytes, i + 1);
}

TEST(frames_are_named_and_hide_nothing_behind_them)
{
    struct builder builder;
    struct sample sample;
    build_stack(&builder, "{\"truncated\": true, \"shape\": [3, 8, 8]}");
    expect_explained(&builder, "128 bytes at offset 464 holds the further frames of a stack that tifffile");
    build_stack(&builder, "ImageJ=1.53\nimages=3\n");
    expect_explained(&builder, "128 bytes at offset 464 holds the further frames of an ImageJ stack");
    build_stack(&builder, "ImageJ=1.53\nimages=3\n");
    append(&builder, LITERAL("a secret"));
    audit_open(&sample, &builder);
    audit_expect(&sample, FINDINGS, "warning\ttrailing-data\tforensics/gaps/592.txt", "\"a secret\"");
    sample_close(&sample);

    build_stack(&builder, "ImageJ=1.53\nimages=9\n");
    append(&builder, LITERAL(ZIP));
    audit_open(&sample, &builder);
    audit_expect(&sample, FINDINGS, "warning\ttrailing-data", "a ZIP archive starts at offset 592.");
    sample_close(&sample);
}

TEST(an_unknown_makers_note_points_outside_itself)
{
    static const struct {
        const char *header;
        size_t size;
    } makers[] = {{LITERAL("")}, {LITERAL("SANYO\0\1\0")}};
    for (size_t i = 0; i < TIFF_LENGTH(makers); i++) {
        struct builder builder;
        struct sample sample;
        TIFF_AUTO_BUFFER note = {0};
        builder_start(&builder, CLASSIC_LITTLE);
        tiff_buffer_add(&note, makers[i].header, makers[i].size);
        tiff_buffer_add(&note, LITERAL("\1\0"
                                       "\0\1"
                                       "\7\0"
                                       "\x64\0\0\0"));
        tiff_buffer_add_integer(&note, 4, false, 100);
        tiff_buffer_add_zeros(&note, 4);
        builder_tag_bytes(&builder, TIFF_TAG_MAKER_NOTE, TIFF_TYPE_UNDEFINED, note.data, note.size);
        uint64_t exif = builder_directory(&builder);
        while (builder.bytes.size < 200)
            tiff_buffer_add_byte(&builder.bytes, builder.bytes.size == 101  ? 0xD8
                                                 : builder.bytes.size > 102 ? 1
                                                                            : 0xFF);
        audit_add_image(&builder);
        builder_long(&builder, TIFF_TAG_EXIF_IFD, exif);
        builder_page(&builder);
        audit_open(&sample, &builder);
        audit_expect(&sample, FINDINGS, "note\tgap-data",
                     "100 bytes at offset 100 holds data that the camera's MakerNote");
        assert_true(sample_has(&sample, "forensics/gaps/100.jpg"));
        audit_expect_clean(&sample);
        sample_close(&sample);
    }
}

TEST(a_private_directory_is_no_orphan)
{
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    builder_tag_text(&builder, TIFF_TAG_MAKE, "A maker");
    builder_tag_text(&builder, TIFF_TAG_MODEL, "A model");
    builder_short(&builder, TIFF_TAG_ORIENTATION, 1);
    uint64_t private = builder_directory(&builder);
    audit_add_image(&builder);
    builder_tag(&builder, 65001, TIFF_TYPE_IFD, private);
    builder_long(&builder, 65002, builder_put(&builder, LITERAL("\1\2\3\4\5\6")));
    builder_page(&builder);
    audit_open(&sample, &builder);
    audit_expect(&sample, FINDINGS, "note\tgap-data", "a private directory");
    audit_expect(&sample, FINDINGS, "note\tgap-data", "data that a private tag points to");
    audit_expect_clean(&sample);
    assert_string_equal(sample_list(&sample, "forensics/orphans"), "");
    sample_close(&sample);
}

TEST(the_habits_of_other_writers_are_named)
{
    struct builder builder;
    audit_start(&builder, CLASSIC_LITTLE);
    builder_page(&builder);
    append(&builder, LITERAL("H\0\0\0\1\0\0\0H\0\0\0\1\0\0\0"));
    expect_explained(&builder, "as tifffile leaves them");

    audit_start(&builder, CLASSIC_LITTLE);
    append(&builder, LITERAL("\0\0II*\0\x08\0\0\0"));
    builder_page(&builder);
    expect_explained(&builder, "a spare TIFF header");

    audit_start(&builder, CLASSIC_LITTLE);
    append(&builder, LITERAL("\x5C\0\0\0"));
    builder_page(&builder);
    expect_explained(&builder, "a spare copy of a directory's offset");

    audit_start(&builder, CLASSIC_LITTLE);
    builder_long(&builder, TIFF_TAG_ROWS_PER_STRIP, 4);
    builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, 32, 32);
    builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, 8, 40);
    append(&builder, LITERAL("\x48\0\0\0\x68\0\0\0"));
    builder_page(&builder);
    expect_explained(&builder, "the unused rest of a list");

    audit_start(&builder, CLASSIC_LITTLE);
    builder_long(&builder, TIFF_TAG_ROWS_PER_STRIP, 4);
    builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, 8, 40);
    builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, 32, 32);
    for (int i = 0; i < 101; i++)
        tiff_buffer_add_integer(&builder.bytes, 4, false, 32);
    builder_page(&builder);
    expect_explained(&builder, "404 bytes at offset 104 holds the unused rest of a list");

    audit_start(&builder, CLASSIC_LITTLE);
    builder_tag_text(&builder, TIFF_TAG_ARTIST, "Even");
    append(&builder, LITERAL("\xAA"));
    builder_page(&builder);
    expect_explained(&builder, "alignment");

    builder_start(&builder, FORMAT_NUMBER(2));
    append(&builder, LITERAL("\1\3\3\7"
                             "\4\0\0\0"
                             "\4\0\0\0"
                             "\2\0\0\0"
                             "SI=1{}"));
    audit_add_image(&builder);
    builder_page(&builder);
    expect_explained(&builder, "22 bytes at offset 16 holds ScanImage's header");

    static const uint32_t micro_manager[] = {54773648,   44,      483765892, 0, 99384722, 0, 2355492, 4,
                                             0x7D20207B, 3453623, 1,         1, 2,        3, 4,       5};
    builder_start(&builder, CLASSIC_LITTLE);
    append(&builder, micro_manager, sizeof micro_manager);
    audit_add_image(&builder);
    builder_page(&builder);
    expect_explained(&builder, "Micro-Manager's header and summary; then Micro-Manager's index");
}

TEST(entries_beyond_a_lowered_count_are_named)
{
    struct builder builder;
    struct sample sample;
    audit_start(&builder, CLASSIC_LITTLE);
    builder_tag_text(&builder, TIFF_TAG_SOFTWARE, "one");
    builder_tag_text(&builder, TIFF_TAG_ARTIST, "two");
    uint64_t page = builder_page(&builder);
    builder.bytes.data[page] = 11;
    tiff_store(builder.bytes.data + page + 2 + 11 * 12, 4, false, 0);
    audit_open(&sample, &builder);
    audit_expect(&sample, FINDINGS, "warning\ttrailing-data",
                 "beyond the directory's count, among them Artist");
    sample_close(&sample);
}

TEST(nested_owners_do_not_make_the_map_quadratic)
{
    enum { STRIPS = 4000 };
    static uint64_t offsets[STRIPS], lengths[STRIPS];
    for (size_t i = 0; i < STRIPS; i++) {
        offsets[i] = 8 + i;
        lengths[i] = 2 * (STRIPS - i);
    }
    struct builder builder;
    struct sample sample;
    audit_start(&builder, CLASSIC_LITTLE);
    builder_tag_numbers(&builder, TIFF_TAG_STRIP_OFFSETS, TIFF_TYPE_LONG, offsets, STRIPS);
    builder_tag_numbers(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, TIFF_TYPE_LONG, lengths, STRIPS);
    builder_page(&builder);
    audit_open(&sample, &builder);
    assert_contains(sample_read(&sample, MAP), ",...\n");
    assert_in_range(sample.result.size, STRIPS, STRIPS * 1000);
    sample_close(&sample);
}

TEST(the_map_holds_whatever_is_altered)
{
    uint64_t seed = 6;
    for (int round = 0; round < 600; round++) {
        struct builder builder;
        struct sample sample;
        audit_start(&builder, FORMAT_NUMBER(round));
        builder_tag_text(&builder, TIFF_TAG_ARTIST, "An Artist");
        uint64_t child = builder_directory(&builder);
        audit_add_image(&builder);
        builder_long(&builder, TIFF_TAG_SUB_IFDS, child);
        builder_page(&builder);
        audit_add_image(&builder);
        builder_directory(&builder);
        for (int i = 0; i < 6; i++)
            builder.bytes.data[8 + random_below(&seed, builder.bytes.size - 8)] =
                random_next(&seed) >> random_below(&seed, 64);
        audit_open_bytes(&sample, builder.bytes.data, builder.bytes.size);
        builder_free(&builder);
        sample_close(&sample);
    }
}

TEST(an_edit_is_seen_at_once)
{
    struct builder builder;
    struct sample sample;
    struct tiff_error error;
    audit_start(&builder, CLASSIC_LITTLE);
    builder_page(&builder);
    sample_open_built(&sample, &builder, (struct sample_options){.writable = true, .edit.keep_old = true});
    assert_null(strstr(sample_read(&sample, MAP), "Artist"));
    assert_ok(sample_try_save(&sample, "ifd/0/tags/Artist", LITERAL("An Artist\n"), &error));
    assert_contains(sample_read(&sample, MAP), "\t10\tvalue\tifd/0/rawtags/Artist\n");
    assert_contains(sample_read(&sample, "forensics/orphans/88/changes.diff"), "\n+Artist = \"An Artist\"\n");
    assert_refused(sample_try_save(&sample, "forensics/orphans/88/tags/XResolution", LITERAL("1\n"), &error),
                   EROFS, "read-only");
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_byte_has_its_kind_and_its_owners),
        cmocka_unit_test(a_gap_is_named_by_its_content),
        cmocka_unit_test(a_file_behind_zeros_or_junk_is_a_gap_of_its_own),
        cmocka_unit_test(text_does_not_speak_for_what_lies_far_behind_it),
        cmocka_unit_test(a_file_within_another_is_pointed_out),
        cmocka_unit_test(one_byte_among_megabytes_of_zeros_is_found),
        cmocka_unit_test(gdal_leaves_a_ghost_header_and_frames_its_tiles),
        cmocka_unit_test(frames_are_named_and_hide_nothing_behind_them),
        cmocka_unit_test(an_unknown_makers_note_points_outside_itself),
        cmocka_unit_test(a_private_directory_is_no_orphan),
        cmocka_unit_test(the_habits_of_other_writers_are_named),
        cmocka_unit_test(entries_beyond_a_lowered_count_are_named),
        cmocka_unit_test(nested_owners_do_not_make_the_map_quadratic),
        cmocka_unit_test(the_map_holds_whatever_is_altered),
        cmocka_unit_test(an_edit_is_seen_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
