/* Bytes that nothing refers to: which of them are free, and which hold a value that an edit has erased. */
#include "tests/support/check.h"
#include "tests/support/editing.h"
#include "tests/support/layouts.h"

static const char name[] = "Secret Name";

static void start(struct builder *builder, size_t zeros)
{
    builder_start(builder, CLASSIC_LITTLE);
    builder_put(builder, "<<", 2);
    tiff_buffer_add_zeros(&builder->bytes, zeros);
    tiff_buffer_add_text(&builder->bytes, zeros % 2 ? ">>>" : ">>");
    layout_image(builder, '0');
}

static bool grows(struct builder *builder, struct tiff_edit_options options)
{
    AUTO_EDITING editing;
    builder_page(builder);
    editing_open_built(&editing, builder, options);
    const size_t size = editing.disk.bytes.size;
    editing_set(&editing, "0", TIFF_TAG_ARTIST, "a longer name than before");
    assert_true(editing_holds(&editing, "<<") && editing_holds(&editing, ">>"));
    return editing.disk.bytes.size > size;
}

TEST(only_a_run_of_4_kib_is_free)
{
    static const size_t lengths[] = {4095, 4096, 65536, 200000};
    struct builder builder;
    for (size_t i = 0; i < TIFF_LENGTH(lengths); i++) {
        start(&builder, lengths[i]);
        assert_int_equal(grows(&builder, PLAIN_EDITS), lengths[i] < 4096);
    }
    start(&builder, 4096);
    assert_true(grows(&builder, (struct tiff_edit_options){.keep_old = true}));
}

TEST(zeros_are_not_free_where_something_unknown_may_refer_to_them)
{
    static const struct {
        uint16_t code;
        const char *text;
    } marks[] = {{65000, "unknown"},
                 {TIFF_TAG_IMAGE_DESCRIPTION, "ImageJ=1.53\n"},
                 {TIFF_TAG_IMAGE_DESCRIPTION, "{\"shape\": [1, 8]}"},
                 {TIFF_TAG_IMAGE_DESCRIPTION, "<OME xmlns=''/>"},
                 {TIFF_TAG_IMAGE_DESCRIPTION, "Aperio Image Library"},
                 {TIFF_TAG_IMAGE_DESCRIPTION, "<scn xmlns=''/>"},
                 {TIFF_TAG_IMAGE_DESCRIPTION, "state.configPath=''"},
                 {TIFF_TAG_SOFTWARE, "Philips DP v1.0"},
                 {TIFF_TAG_SOFTWARE, "PerkinElmer-QPI"},
                 {TIFF_TAG_SOFTWARE, "ScanOutputManager 1.1"}};
    struct builder builder;
    for (size_t i = 0; i < TIFF_LENGTH(marks); i++) {
        start(&builder, 8192);
        builder_tag_text(&builder, marks[i].code, marks[i].text);
        assert_true(grows(&builder, PLAIN_EDITS));
    }
    for (int has_note = 0; has_note < 2; has_note++) {
        start(&builder, 8192);
        builder_page(&builder);
        builder_tag_text(&builder, has_note ? TIFF_TAG_MAKER_NOTE : LAYOUT_LENS_MODEL, "some text");
        const uint64_t exif = builder_directory(&builder);
        layout_image(&builder, '1');
        builder_long(&builder, TIFF_TAG_EXIF_IFD, exif);
        assert_int_equal(grows(&builder, PLAIN_EDITS), has_note);
    }
}

TEST(zeros_that_cannot_be_read_are_not_free_and_stop_no_edit)
{
    unsigned appended = 0;
    for (unsigned read = 1; read < 40; read++) {
        AUTO_EDITING editing;
        struct builder builder;
        struct tiff_error error;
        start(&builder, 8192);
        builder_page(&builder);
        editing_open_built(&editing, &builder, PLAIN_EDITS);
        const size_t size = editing.disk.bytes.size;
        editing.disk.failing_read = editing.disk.reads + read;
        editing.disk.failure = EIO;
        const bool done = editing_try_change(&editing, "0", editing_text(TIFF_TAG_ARTIST, name), &error);
        assert_contains(editing_contents(&editing), done ? "315:2:Secret Name" : "315:2:artist of 0");
        appended += editing.disk.bytes.size > size;
    }
    assert_int_equal(appended, 1);
}

static void add_filler(struct builder *builder, size_t size)
{
    memset(tiff_buffer_room(&builder->bytes, size), '#', size);
    builder->bytes.size += size;
}

TEST(a_long_gap_is_not_read_whole_and_that_is_reported_once)
{
    AUTO_EDITING editing;
    struct builder builder;
    start(&builder, 0);
    add_filler(&builder, 24 << 20);
    builder_page(&builder);
    editing_open_built(&editing, &builder, PLAIN_EDITS);
    editing_set(&editing, "0", TIFF_TAG_ARTIST, name);
    assert_in_range(editing.disk.reads, 1, 128); /* of the 384 pieces of 64 KiB */
    assert_contains(tiff_buffer_text(&editing.reports), "not all searched");
    editing.reports.size = 0;
    editing_set(&editing, "0", TIFF_TAG_ARTIST, NULL);
    assert_string_equal(tiff_buffer_text(&editing.reports), "");
}

/* Two pages, after some leavings. The second has the artist, and a GPS directory. */
static void open_with_leavings(struct editing *editing, const char *leavings, const char *artist)
{
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    builder_put(&builder, leavings, strlen(leavings) + 1);
    layout_image(&builder, '0');
    builder_page(&builder);
    builder_tag_text(&builder, LAYOUT_GPS_DATUM, "a secret datum");
    const uint64_t gps = builder_directory(&builder);
    layout_image(&builder, '1');
    builder_long(&builder, TIFF_TAG_GPS_IFD, gps);
    builder_tag_text(&builder, TIFF_TAG_ARTIST, artist);
    builder_page(&builder);
    editing_open_built(editing, &builder, PLAIN_EDITS);
}

TEST(a_copy_of_an_erased_value_is_reported)
{
    static const struct {
        const char *leavings, *artist;
        bool reported;
    } cases[] = {{"by Secret Name, Jr", name, true},
                 {"by Anna", "Anna", true},
                 {"by Annabel", "Anna", false},
                 {"by Secret", name, false},
                 {"by Al", "Al", false},
                 {"a             b", "         ", false}};
    for (size_t i = 0; i < 2 * TIFF_LENGTH(cases); i++) {
        AUTO_EDITING editing;
        open_with_leavings(&editing, cases[i / 2].leavings, cases[i / 2].artist);
        editing_set(&editing, "1", TIFF_TAG_ARTIST, i % 2 ? "somebody else" : NULL);
        const char *said = tiff_buffer_text(&editing.reports);
        if (cases[i / 2].reported) {
            assert_contains(said,
                            "ifd/1/tags/Artist: the old value is erased, but it also stands at offset 11");
            assert_contains(said, "compact.tif");
        } else {
            assert_string_equal(said, "");
        }
    }
}

TEST(so_is_one_of_a_removed_directory)
{
    static const char *const paths[] = {"1", "1/gps", "0"};
    for (size_t i = 0; i < TIFF_LENGTH(paths); i++) {
        AUTO_EDITING editing;
        open_with_leavings(&editing, "a secret datum", name);
        editing_remove(&editing, paths[i]);
        assert_int_equal(strstr(tiff_buffer_text(&editing.reports), "ifd/1/gps/tags/GPSMapDatum") != NULL,
                         i < 2);
    }
}

TEST(a_value_saved_into_free_zeros_is_not_taken_for_a_copy)
{
    AUTO_EDITING editing;
    struct builder builder;
    start(&builder, 8192);
    builder_page(&builder);
    editing_open_built(&editing, &builder, PLAIN_EDITS);
    editing_set(&editing, "0", TIFF_TAG_COPYRIGHT, name);
    editing_set(&editing, "0", TIFF_TAG_MAKE, name);
    editing_set(&editing, "0", TIFF_TAG_COPYRIGHT, NULL);
    editing_set(&editing, "0", TIFF_TAG_MAKE, NULL);
    assert_false(editing_holds(&editing, name));
    assert_string_equal(tiff_buffer_text(&editing.reports), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_run_of_4_kib_is_free),
        cmocka_unit_test(zeros_are_not_free_where_something_unknown_may_refer_to_them),
        cmocka_unit_test(zeros_that_cannot_be_read_are_not_free_and_stop_no_edit),
        cmocka_unit_test(a_long_gap_is_not_read_whole_and_that_is_reported_once),
        cmocka_unit_test(a_copy_of_an_erased_value_is_reported),
        cmocka_unit_test(so_is_one_of_a_removed_directory),
        cmocka_unit_test(a_value_saved_into_free_zeros_is_not_taken_for_a_copy),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
