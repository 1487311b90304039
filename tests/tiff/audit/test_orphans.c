/* The scan, orphans/ and changes.diff. */
#include <zlib.h>

#include "tests/support/audit.h"
#include "tests/support/check.h"
#include "tiff/base/bytes.h"

#define ORPHANS "forensics/orphans"

enum { TAG_GPS_LATITUDE_REF = 1, TAG_GPS_LATITUDE = 2, TAG_EXPOSURE_TIME = 33434, TAG_ISO = 34855 };

static const char *read_in_orphan(struct sample *sample, uint64_t offset, const char *rest)
{
    return sample_read(sample, audit_numbered(ORPHANS "/", offset, rest).text);
}

static void expect_only_orphan(struct sample *sample, uint64_t offset)
{
    assert_string_equal(sample_list(sample, ORPHANS), audit_numbered("", offset, " ").text);
}

/* Writes the waiting tags as a directory that nothing points to, and keeps them waiting. */
static uint64_t write_earlier_version(struct builder *builder)
{
    size_t count = builder->count;
    uint64_t offset = builder_directory(builder);
    builder->count = count;
    return offset;
}

TEST(an_earlier_version_is_held_against_the_live_one)
{
    struct builder builder;
    struct sample sample;
    audit_start(&builder, CLASSIC_LITTLE);
    builder_page(&builder);
    audit_add_image(&builder);
    builder_long(&builder, TIFF_TAG_NEW_SUBFILE_TYPE, 2);
    builder_tag_text(&builder, TIFF_TAG_ARTIST, "First");
    uint64_t old = write_earlier_version(&builder);
    builder_drop_tag(&builder, TIFF_TAG_NEW_SUBFILE_TYPE);
    builder_tag_text(&builder, TIFF_TAG_SOFTWARE, "Editor");
    builder_tag_text(&builder, TIFF_TAG_ARTIST, "Second");
    builder_page(&builder);
    audit_open(&sample, &builder);

    expect_only_orphan(&sample, old);
    audit_expect(&sample, FINDINGS, "warning\torphan-ifd\tforensics/orphans/312\t312\t", "of ifd/1");
    audit_expect(&sample, FINDINGS, "warning\torphan-ifd", "deleted: NewSubfileType, Artist.");
    const char *diff = read_in_orphan(&sample, old, "/changes.diff");
    assert_contains(
        diff, "--- forensics/orphans/312/tags.txt\n+++ ifd/1/tags.txt\n@@ -1,4 +1,3 @@\n-NewSubfileType = 2");
    assert_contains(diff, "\n BitsPerSample = 8\n@@ -10,5 +9,6 @@\n XResolution = 72/1\n");
    assert_contains(diff, "\n-Artist = \"First\"\n+Software = \"Editor\"\n+Artist = \"Second\"\n # end\n");
    assert_false(sample_has(&sample, "ifd/1/changes.diff"));
    sample_close(&sample);
}

TEST(a_rewritten_directory_that_lost_nothing_is_a_note)
{
    for (int before_pixels = 0; before_pixels < 2; before_pixels++) {
        struct builder builder;
        struct sample sample;
        audit_start(&builder, CLASSIC_LITTLE);
        builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, before_pixels ? 0 : 8);
        builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, before_pixels ? 0 : 64);
        write_earlier_version(&builder);
        builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, 8);
        builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, 64);
        builder_short(&builder, TIFF_TAG_IMAGE_WIDTH, 8);
        builder_tag(&builder, TIFF_TAG_X_RESOLUTION, TIFF_TYPE_RATIONAL, 720000, 10000);
        builder_tag_text(&builder, TIFF_TAG_ARTIST, "Added");
        builder_page(&builder);
        audit_open(&sample, &builder);
        audit_expect(&sample, FINDINGS, "note\torphan-ifd", "still has all its values");
        audit_expect_clean(&sample);
        sample_close(&sample);
    }
}

static uint64_t write_gps(struct builder *builder)
{
    builder_tag_text(builder, TAG_GPS_LATITUDE_REF, "N");
    builder_tag(builder, TAG_GPS_LATITUDE, TIFF_TYPE_RATIONAL, 52, 1, 30, 1, 0, 1);
    return builder_directory(builder);
}

static uint64_t write_exif(struct builder *builder)
{
    builder_tag(builder, TAG_EXPOSURE_TIME, TIFF_TYPE_RATIONAL, 1, 250);
    builder_short(builder, TAG_ISO, 100);
    return builder_directory(builder);
}

TEST(an_unlinked_page_keeps_its_pixels_and_its_children)
{
    for (int format = 0; format < 4; format++) {
        struct builder builder;
        struct sample sample;
        audit_start(&builder, FORMAT_NUMBER(format));
        builder_page(&builder);
        uint64_t gps = write_gps(&builder), exif = write_exif(&builder);
        audit_add_image(&builder);
        uint64_t sub = builder_directory(&builder);
        builder_grey(&builder, 3, 2, "secret", 6);
        builder_long(&builder, TIFF_TAG_SUB_IFDS, sub);
        builder_long(&builder, TIFF_TAG_EXIF_IFD, exif);
        builder_long(&builder, TIFF_TAG_GPS_IFD, gps);
        uint64_t page = builder_directory(&builder);
        audit_open(&sample, &builder);

        expect_only_orphan(&sample, page);
        assert_string_equal(read_in_orphan(&sample, page, "/planes/0.raw"), "secret");
        assert_string_equal(read_in_orphan(&sample, page, "/gps/tags/GPSLatitudeRef"), "N\n");
        assert_string_equal(read_in_orphan(&sample, page, "/sub/0/tags/ImageWidth"), "8\n");
        assert_false(sample_has(&sample, audit_numbered(ORPHANS "/", page, "/changes.diff").text));
        assert_string_equal(sample_list(&sample, "forensics/gaps"), "");
        audit_expect(&sample, FINDINGS, "warning\torphan-ifd", "an image of 3 by 2 pixels");
        sample_close(&sample);
    }
}

TEST(deeply_nested_orphans_are_each_shown_once)
{
    struct builder builder;
    struct sample sample;
    uint64_t offsets[40];
    audit_start(&builder, CLASSIC_LITTLE);
    builder_page(&builder);
    for (size_t i = 0; i < TIFF_LENGTH(offsets); i++) {
        audit_add_image(&builder);
        if (i > 0)
            builder_long(&builder, TIFF_TAG_SUB_IFDS, offsets[i - 1]);
        offsets[i] = builder_directory(&builder);
    }
    audit_open(&sample, &builder);
    TIFF_AUTO_BUFFER tops = {0};
    for (size_t i = 5; i < TIFF_LENGTH(offsets); i += TIFF_MAX_DEPTH + 1)
        tiff_buffer_add_text(&tops, audit_numbered("", offsets[i], " ").text);
    assert_string_equal(sample_list(&sample, ORPHANS), tiff_buffer_text(&tops));
    assert_string_equal(sample_list(&sample, "forensics/gaps"), "");
    sample_close(&sample);
}

TEST(a_position_and_an_exposure_that_were_unlinked_are_found)
{
    for (int format = 0; format < 4; format++) {
        struct builder builder;
        struct sample sample;
        audit_start(&builder, FORMAT_NUMBER(format));
        builder_page(&builder);
        uint64_t gps = write_gps(&builder), exif = write_exif(&builder);
        audit_open(&sample, &builder);
        assert_string_equal(read_in_orphan(&sample, gps, "/tags/GPSLatitude"), "52/1 30/1 0/1\n");
        assert_string_equal(read_in_orphan(&sample, exif, "/tags/ExposureTime"), "1/250\n");
        audit_expect(&sample, FINDINGS, "warning\torphan-ifd", "A GPS directory, with 2 tags");
        sample_close(&sample);
    }
}

TEST(an_orphan_is_found_at_any_offset_among_noise_or_zeros)
{
    static const size_t distances[] = {0, 1, 15, 524287, 524288, 606210, 606223, 606224, 700001};
    uint64_t seed = 1;
    TIFF_AUTO_FREE uint8_t *noise = tiff_allocate(700001, 1, NULL);
    random_fill(&seed, noise, 700001);
    for (size_t i = 0; i < 2 * TIFF_LENGTH(distances); i++) {
        struct builder builder;
        struct sample sample;
        audit_start(&builder, FORMAT_NUMBER(i / 2 + i));
        uint64_t page = builder_page(&builder);
        size_t size = builder.bytes.size - page, distance = distances[i / 2];
        uint8_t copy[512];
        memcpy(copy, builder.bytes.data + page, size);
        if (i % 2)
            tiff_buffer_add(&builder.bytes, noise, distance);
        else
            tiff_buffer_add_zeros(&builder.bytes, distance);
        uint64_t orphan = builder.bytes.size;
        tiff_buffer_add(&builder.bytes, copy, size);
        tiff_buffer_add(&builder.bytes, noise, 100000);
        audit_open(&sample, &builder);
        expect_only_orphan(&sample, orphan);
        assert_string_equal(read_in_orphan(&sample, orphan, "/changes.diff"), "");
        sample_close(&sample);
    }
}

/* Noise, deflated data, dark frames, masks, ramps and labels around the numbers of common tags. */
static void add_lookalikes(struct builder *builder, uint64_t *seed)
{
    enum { ITEMS = 1 << 16 };
    static const uint16_t labels[] = {0, 0, 0, 1, 2, 3, 4, 5, 256, 257, 258};
    struct tiff_buffer *out = &builder->bytes;
    for (unsigned kind = 0; kind < 6; kind++) {
        for (uint32_t i = 0; i < ITEMS; i++) {
            uint32_t chance = (uint32_t)random_next(seed);
            const uint32_t items[] = {chance,         chance % 19, chance % 6,
                                      chance & 0x101, i % 700,     labels[chance % 11]};
            tiff_buffer_add_integer(out, 2, builder->format.big_endian, items[kind]);
        }
    }
    uLongf size = compressBound(out->size);
    uint8_t *room = tiff_buffer_room(out, size);
    assert_int_equal(compress2(room, &size, out->data, out->size, 1), Z_OK);
    out->size += size;
}

TEST(noise_and_pixels_hold_no_directory)
{
    uint64_t seed = 2;
    for (int format = 0; format < 4; format++) {
        struct builder builder;
        struct sample sample;
        audit_start(&builder, FORMAT_NUMBER(format));
        builder_page(&builder);
        add_lookalikes(&builder, &seed);
        audit_open(&sample, &builder);
        assert_string_equal(sample_list(&sample, ORPHANS), "");
        assert_int_equal(audit_count_rows(&sample, FINDINGS, ""), 1);
        sample_close(&sample);
    }
}

static void assert_appended_file_has_no_orphans(uint16_t magic, const char *description)
{
    struct builder builder, other;
    struct sample sample;
    builder_start(&other, CLASSIC_LITTLE);
    for (int page = 0; page < 3; page++) {
        uint64_t exif = write_exif(&other);
        audit_add_image(&other);
        builder_long(&other, TIFF_TAG_EXIF_IFD, exif);
        builder_point(&other, builder_page(&other));
    }
    tiff_store(other.bytes.data + 2, 2, false, magic);
    audit_start(&builder, CLASSIC_LITTLE);
    builder_page(&builder);
    builder_put(&builder, other.bytes.data, other.bytes.size);
    builder_free(&other);
    audit_open(&sample, &builder);
    assert_string_equal(sample_list(&sample, ORPHANS), "");
    assert_string_equal(sample_list(&sample, "forensics/gaps"), "226.bin ");
    audit_expect(&sample, FINDINGS, "warning\ttrailing-data", description);
    sample_close(&sample);
}

TEST(the_directories_of_an_appended_tiff_are_its_own)
{
    assert_appended_file_has_no_orphans(TIFF_MAGIC_CLASSIC, "a TIFF file");
    assert_appended_file_has_no_orphans(0x55, "a Panasonic RW2 file");
    assert_appended_file_has_no_orphans(0x4F52, "an Olympus ORF file");
    assert_appended_file_has_no_orphans(0x5352, "an Olympus ORF file");
}

TEST(a_lost_page_behind_a_spare_header_is_this_files_own)
{
    struct builder builder;
    struct sample sample;
    audit_start(&builder, CLASSIC_LITTLE);
    builder_page(&builder);
    uint64_t header = builder_put(&builder, "II*\0\0\0\0", 8);
    builder_grey(&builder, 3, 2, "joined", 6);
    uint64_t page = builder_directory(&builder);
    tiff_store(builder.bytes.data + header + 4, 4, false, page - header);
    audit_open(&sample, &builder);
    assert_string_equal(read_in_orphan(&sample, page, "/planes/0.raw"), "joined");
    sample_close(&sample);
}

TEST(a_lost_thumbnail_is_found_but_not_that_of_a_maker_note)
{
    struct builder builder;
    struct sample sample;
    audit_start(&builder, CLASSIC_LITTLE);
    builder_page(&builder);
    uint64_t thumbnails[2];
    for (int i = 0; i < 2; i++) {
        builder_long(&builder, TIFF_TAG_JPEG_INTERCHANGE_FORMAT, 8);
        builder_long(&builder, TIFF_TAG_JPEG_INTERCHANGE_FORMAT_LENGTH, 64);
        thumbnails[i] = builder_directory(&builder);
    }
    builder_tag_pointer(&builder, TIFF_TAG_MAKER_NOTE, TIFF_TYPE_UNDEFINED, 30, thumbnails[1]);
    uint64_t exif = write_exif(&builder);
    audit_open(&sample, &builder);
    assert_true(sample_has(&sample, audit_numbered(ORPHANS "/", thumbnails[0], "").text));
    assert_false(sample_has(&sample, audit_numbered(ORPHANS "/", thumbnails[1], "").text));
    assert_true(sample_has(&sample, audit_numbered(ORPHANS "/", exif, "/tags/MakerNote").text));
    sample_close(&sample);
}

TEST(a_broken_first_pointer_loses_no_page)
{
    static const struct {
        uint32_t pointer;
        const char *cells;
    } cases[] = {{0x7E7F7F7F, "error\tout-of-file\t."},
                 {0, "error\tbad-ifd\t."},
                 {2, "error\tbad-ifd\t."},
                 {8, "error\tbad-ifd\tifd/0"}};
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct builder builder;
        struct sample sample;
        builder_start(&builder, CLASSIC_LITTLE);
        builder_grey(&builder, 4, 1, "\x19\0ab", 4); /* read as a directory, it covers both pages */
        uint64_t first = builder_page(&builder);
        builder_grey(&builder, 4, 1, "page", 4);
        uint64_t second = builder_page(&builder);
        tiff_store(builder.bytes.data + 4, 4, false, cases[i].pointer);
        audit_open(&sample, &builder);
        audit_expect(&sample, FINDINGS, cases[i].cells, "");
        assert_string_equal(read_in_orphan(&sample, first, "/tags/ImageWidth"), "4\n");
        assert_string_equal(read_in_orphan(&sample, second, "/planes/0.raw"), "page");
        sample_close(&sample);
    }
}

TEST(a_damaged_count_of_entries_loses_no_tag)
{
    struct builder builder;
    struct sample sample;
    audit_start(&builder, CLASSIC_LITTLE);
    uint64_t page = builder_page(&builder);
    builder.bytes.data[page + 1] = 0xFF;
    audit_open(&sample, &builder);
    expect_only_orphan(&sample, page);
    assert_int_equal(read_in_orphan(&sample, page, "/planes/0.raw")[63], 64);
    sample_close(&sample);
}

TEST(a_file_cut_anywhere_gives_up_what_is_left)
{
    for (int number = 0; number < 4; number += 3) {
        struct tiff_format format = FORMAT_NUMBER(number);
        struct builder builder;
        audit_start(&builder, format);
        builder_page(&builder);
        builder_grey(&builder, 3, 2, "second", 6);
        uint64_t page = builder_page(&builder), entries = page + tiff_counter_size(format);
        for (size_t size = tiff_header_size(format); size < builder.bytes.size; size++) {
            struct sample sample;
            audit_open_bytes(&sample, builder.bytes.data, size);
            audit_expect(&sample, FINDINGS, "error\tout-of-file", "");
            if (size >= entries + 11 * tiff_entry_size(format)) {
                assert_string_equal(sample_read(&sample, "ifd/1/planes/0.raw"), "second");
                assert_string_equal(sample_list(&sample, ORPHANS), "");
            } else if (size >= entries + 6 * tiff_entry_size(format)) {
                assert_string_equal(read_in_orphan(&sample, page, "/planes/0.raw"), "second");
            } else if (size >= entries + 2 * tiff_entry_size(format)) {
                assert_string_equal(read_in_orphan(&sample, page, "/tags/ImageLength"), "2\n");
            }
            sample_close(&sample);
        }
        builder_free(&builder);
    }
}

TEST(the_faults_of_an_orphan_are_notes)
{
    struct builder builder;
    struct sample sample;
    audit_start(&builder, CLASSIC_LITTLE);
    builder_page(&builder);
    audit_add_image(&builder);
    builder_tag_pointer(&builder, TIFF_TAG_ARTIST, TIFF_TYPE_ASCII, 20, 10);
    builder_tag_pointer(&builder, TIFF_TAG_SOFTWARE, TIFF_TYPE_ASCII, 20, 99999);
    builder_directory(&builder);
    audit_open(&sample, &builder);
    audit_expect(&sample, FINDINGS, "note\tout-of-file\tforensics/orphans/306", "Software");
    audit_expect(&sample, FINDINGS, "note\toverlap\tforensics/orphans/306/rawtags/Artist",
                 "now belong to strip 0 of ifd/0");
    sample_close(&sample);
}

TEST(endless_near_misses_meet_a_named_limit)
{
    struct builder builder;
    struct sample sample;
    audit_start(&builder, CLASSIC_LITTLE);
    builder_page(&builder);
    /* Each entry ends in 4000, which is the count of the directory that the next one would start. */
    for (unsigned i = 0; i < 8000; i++) {
        const uint16_t entry[] = {60000 + i % 2, TIFF_TYPE_SHORT, 1, 0, 0, 4000};
        tiff_buffer_add(&builder.bytes, entry, sizeof entry);
    }
    sample_open_built(&sample, &builder, READ_ONLY);
    audit_expect(&sample, FINDINGS, "warning\tnot-examined", "resemble directories");
    assert_string_equal(sample_list(&sample, ORPHANS), "");
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_earlier_version_is_held_against_the_live_one),
        cmocka_unit_test(a_rewritten_directory_that_lost_nothing_is_a_note),
        cmocka_unit_test(an_unlinked_page_keeps_its_pixels_and_its_children),
        cmocka_unit_test(deeply_nested_orphans_are_each_shown_once),
        cmocka_unit_test(a_position_and_an_exposure_that_were_unlinked_are_found),
        cmocka_unit_test(an_orphan_is_found_at_any_offset_among_noise_or_zeros),
        cmocka_unit_test(noise_and_pixels_hold_no_directory),
        cmocka_unit_test(the_directories_of_an_appended_tiff_are_its_own),
        cmocka_unit_test(a_lost_page_behind_a_spare_header_is_this_files_own),
        cmocka_unit_test(a_lost_thumbnail_is_found_but_not_that_of_a_maker_note),
        cmocka_unit_test(a_broken_first_pointer_loses_no_page),
        cmocka_unit_test(a_damaged_count_of_entries_loses_no_tag),
        cmocka_unit_test(a_file_cut_anywhere_gives_up_what_is_left),
        cmocka_unit_test(the_faults_of_an_orphan_are_notes),
        cmocka_unit_test(endless_near_misses_meet_a_named_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
