/* What an edit refuses, and what it does for particular writers' files. */
#include <stdio.h>
#include <unistd.h>

#include "tests/support/check.h"
#include "tests/support/editing.h"
#include "tests/support/layouts.h"
#include "tiff/base/bytes.h"
#include "tiff/file.h"

static bool can_edit(struct tiff_editor *editor, struct tiff_error *error)
{
    TIFF_AUTO_EDIT *edit = tiff_edit_begin(editor, error);
    return edit && tiff_edit_prepare(edit, error);
}

TEST(pointers_past_the_end_need_repair)
{
    static const struct builder_entry flaws[] = {{TIFF_TAG_MAKE, TIFF_TYPE_ASCII, 9, {0}},
                                                 {TIFF_TAG_STRIP_OFFSETS, TIFF_TYPE_LONG, 1, {0}},
                                                 {TIFF_TAG_STRIP_BYTE_COUNTS, TIFF_TYPE_LONG, 1, {0}},
                                                 {TIFF_TAG_JPEG_INTERCHANGE_FORMAT, TIFF_TYPE_LONG, 1, {0}},
                                                 {TIFF_TAG_EXIF_IFD, TIFF_TYPE_LONG, 1, {0}}};
    struct tiff_error error;
    for (size_t i = 0; i < 2 * TIFF_LENGTH(flaws); i++) {
        AUTO_EDITING editing;
        struct builder builder;
        builder_start(&builder, CLASSIC_LITTLE);
        layout_image(&builder, '0');
        builder_tag_pointer(&builder, flaws[i / 2].code, flaws[i / 2].type, flaws[i / 2].count, 9000);
        builder_page(&builder);
        editing_open_built(&editing, &builder, (struct tiff_edit_options){.repair = i % 2});
        if (i % 2)
            editing_set(&editing, "0", TIFF_TAG_ARTIST, "somebody else");
        else
            assert_refused(can_edit(editing.editor, &error), EPERM, "-o repair");
        assert_int_equal(editing_holds(&editing, "somebody else"), i % 2);
    }
}

TEST(a_directory_cut_short_needs_repair_but_a_pointer_into_noise_does_not)
{
    static const uint8_t cut_short[14] = {200, 0, 15, 1, TIFF_TYPE_ASCII}, noise[14] = "some pixels";
    struct tiff_error error;
    for (int cut = 0; cut < 2; cut++) {
        AUTO_EDITING editing;
        struct builder builder;
        builder_start(&builder, CLASSIC_LITTLE);
        layout_image(&builder, '0');
        builder_long(&builder, TIFF_TAG_EXIF_IFD,
                     builder_put(&builder, cut ? cut_short : noise, sizeof noise));
        builder_page(&builder);
        editing_open_built(&editing, &builder, PLAIN_EDITS);
        if (cut)
            assert_refused(can_edit(editing.editor, &error), EPERM, "-o repair");
        else
            editing_set(&editing, "0", TIFF_TAG_ARTIST, "somebody else");
    }
}

TEST(the_file_does_not_grow_until_noise_becomes_a_page)
{
    static const uint8_t noise[14] = {100, 0, 'n', 'o', 'i', 's', 'e'};
    struct tiff_error error;
    char long_text[1200] = "";
    AUTO_EDITING editing;
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    const uint64_t offset = builder_put(&builder, noise, sizeof noise);
    layout_image(&builder, '0');
    builder_page(&builder);
    builder_point(&builder, offset);
    editing_open_built(&editing, &builder, PLAIN_EDITS);
    memset(long_text, 'x', sizeof long_text - 1);
    assert_refused(editing_try_change(&editing, "0", editing_text(TIFF_TAG_ARTIST, long_text), &error), EPERM,
                   "ends at offset 1210");
    editing_set(&editing, "0", TIFF_TAG_ARTIST, "somebody else");
    assert_true(editing_holds(&editing, "somebody else"));
}

TEST(pages_that_hide_behind_a_child_need_repair)
{
    struct tiff_error error;
    AUTO_EDITING editing;
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    layout_image(&builder, '1');
    const uint64_t second = builder_page(&builder);
    layout_image(&builder, '2');
    builder_page(&builder);
    layout_image(&builder, '0');
    builder_long(&builder, TIFF_TAG_EXIF_IFD, second);
    builder.next_position = tiff_pointer_size(builder.format);
    builder_page(&builder);
    builder_point(&builder, second);
    editing_open_built(&editing, &builder, PLAIN_EDITS);
    assert_refused(can_edit(editing.editor, &error), EPERM, "both a child and part of a chain");
}

/* ExifTool's samples are raw files whose strips were cut down, byte counts and all. */
TEST(samples_that_pass_the_end_need_repair_unless_a_byte_count_stops_them)
{
    struct tiff_error error;
    for (int counted = 0; counted < 2; counted++) {
        AUTO_EDITING editing;
        struct builder builder;
        builder_start(&builder, CLASSIC_LITTLE);
        layout_image(&builder, '0');
        builder_long(&builder, TIFF_TAG_IMAGE_WIDTH, 9000);
        if (!counted)
            builder_drop_tag(&builder, TIFF_TAG_STRIP_BYTE_COUNTS);
        builder_page(&builder);
        tiff_buffer_add_text(&builder.bytes, "unexplained");
        editing_open_built(&editing, &builder, PLAIN_EDITS);
        if (counted)
            editing_put(&editing, "0", "PIXELS 0");
        else
            assert_refused(can_edit(editing.editor, &error), EPERM, "strips/0");
        assert_true(editing_holds(&editing, "unexplained"));
    }
}

TEST(a_missing_next_pointer_stays_zero)
{
    struct tiff_error error;
    for (unsigned missing = 1; missing <= 5; missing++) {
        AUTO_EDITING editing;
        struct builder builder;
        layout_build(&builder, CLASSIC_LITTLE, LAYOUT_PLAIN, 0);
        const size_t pointer_at = builder.bytes.size - 4;
        builder.bytes.size -= missing;
        editing_open_built(&editing, &builder, PLAIN_EDITS);
        if (missing > 4) {
            assert_refused(can_edit(editing.editor, &error), EPERM, "-o repair");
            continue;
        }
        editing_set(&editing, "0", TIFF_TAG_ARTIST, "somebody else");
        editing_set(&editing, "1", TIFF_TAG_ARTIST, "1234");
        assert_int_equal(tiff_load(editing.disk.bytes.data + pointer_at, 4, false), 0);
        editing_set(&editing, "2", TIFF_TAG_COPYRIGHT, "mine");
        assert_contains(editing_contents(&editing), "artist of 2\\0;33432:2:mine\\0;}");
    }
}

TEST(another_programs_change_stops_even_an_edit_under_way)
{
    struct tiff_error error;
    AUTO_EDITING editing;
    struct builder builder;
    layout_build(&builder, CLASSIC_LITTLE, LAYOUT_PLAIN, 0);
    editing_open_built(&editing, &builder, PLAIN_EDITS);
    TIFF_AUTO_EDIT *edit = tiff_edit_begin(editing.editor, &error);
    assert_ok(edit && tiff_edit_put_segment(edit, editing_dir(&editing, "0"), 0, (const uint8_t *)"PIXELS 0",
                                            8, &error));
    const unsigned changes = editing.disk.changes;
    editing.disk.changed_elsewhere = true;
    assert_refused(tiff_edit_commit(edit, &error), ESTALE, "another program");
    assert_refused(can_edit(editing.editor, &error), ESTALE, "another program");
    assert_int_equal(editing.disk.changes, changes);
}

TEST(a_check_knows_a_full_disk_and_writes_nothing)
{
    struct tiff_error error;
    AUTO_EDITING editing;
    struct builder builder;
    layout_build(&builder, CLASSIC_LITTLE, LAYOUT_PLAIN, 0);
    editing_open_built(&editing, &builder, PLAIN_EDITS);
    const struct tiff_change change = editing_text(TIFF_TAG_ARTIST, "fourteen long");
    TIFF_AUTO_EDIT *edit = tiff_edit_begin(editing.editor, &error);
    assert_ok(edit && tiff_edit_change(edit, editing_dir(&editing, "0"), &change, &error));
    editing.disk.room = change.count - 1;
    assert_refused(tiff_edit_check(edit, &error), ENOSPC, "needs 14 more bytes");
    editing.disk.room++;
    assert_ok(tiff_edit_check(edit, &error));
    assert_int_equal(editing.disk.changes, 0);
}

/* Replaces the strip of a real, sparse file of this size. */
static bool try_far(bool bigtiff, uint64_t size, struct tiff_entry *offsets, struct tiff_error *error)
{
    struct builder builder;
    builder_start(&builder, (struct tiff_format){.bigtiff = bigtiff});
    layout_image(&builder, '0');
    builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, tiff_header_size(builder.format));
    builder_page(&builder);
    char path[] = P_tmpdir "/tifffs-far-XXXXXX";
    const int fd = mkstemp(path);
    assert_int_equal(write(fd, builder.bytes.data, builder.bytes.size), builder.bytes.size);
    assert_int_equal(ftruncate(fd, (off_t)size), 0);
    builder_free(&builder);
    struct tiff_source *source = tiff_source_from_fd(fd, 0, error);
    AUTO_EDITING editing = {.file = tiff_file_open(source, &TIFF_DEFAULT_OPTIONS, error)};
    editing.editor = tiff_editor_new(editing.file, PLAIN_EDITS, error);
    struct tiff_edit *edit = tiff_edit_begin(editing.editor, error);
    const bool done =
        edit &&
        tiff_edit_put_segment(edit, editing_dir(&editing, "0"), 0, (const uint8_t *)"PIXELS 0", 8, error) &&
        tiff_edit_commit(edit, error);
    tiff_edit_end_at(&edit);
    *offsets = editing_entry(&editing, "0", TIFF_TAG_STRIP_OFFSETS);
    assert_int_equal(source->size, done ? size + 8 : size);
    tiff_editor_free(tiff_steal(&editing.editor));
    tiff_source_close(source);
    unlink(path);
    return done;
}

TEST(only_a_bigtiff_passes_four_gibibytes)
{
    const uint64_t limit = (uint64_t)1 << 32;
    struct tiff_error error;
    struct tiff_entry offsets;
    assert_ok(try_far(false, limit - 10, &offsets, &error));
    assert_refused(try_far(false, limit - 6, &offsets, &error), EFBIG, "past 4 GiB");
    assert_refused(try_far(false, limit + 2, &offsets, &error), EFBIG, "already");
    assert_ok(try_far(true, limit, &offsets, &error));
    assert_int_equal(offsets.type, TIFF_TYPE_LONG8);
    assert_int_equal(tiff_load(offsets.field, 8, false), limit);
}

TEST(a_cloud_optimised_file_is_flagged_when_its_layout_breaks)
{
    static const char note[] = "GDAL_STRUCTURAL_METADATA_SIZE=000055 bytes\nLAYOUT=IFDS_BEFORE_DATA\n"
                               "KNOWN_INCOMPATIBLE_EDITION=NO\n ";
    struct tiff_error error;
    AUTO_EDITING editing;
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    builder_put(&builder, note, strlen(note));
    layout_image(&builder, '0');
    builder_page(&builder);
    editing_open_built(&editing, &builder, PLAIN_EDITS);
    editing_set(&editing, "0", TIFF_TAG_ARTIST, "a name that is stored at the end");
    assert_true(editing_holds(&editing, note));
    assert_string_equal(tiff_buffer_text(&editing.reports), "");
    const unsigned the_first_sync = 3;
    editing.disk.failing_change = editing.disk.changes + the_first_sync;
    editing.disk.failure = EIO;
    assert_refused(editing_try_change(&editing, "0", editing_text(TIFF_TAG_MAKE, "me"), &error), EIO,
                   "failed");
    assert_true(editing_holds(&editing, note));
    editing_set(&editing, "0", TIFF_TAG_MAKE, "me");
    assert_true(editing_holds(&editing, "KNOWN_INCOMPATIBLE_EDITION=YES\n"));
    assert_contains(tiff_buffer_text(&editing.reports), "export/cog.tif");
}

TEST(a_panasonic_strip_offset_of_all_ones_is_no_pointer)
{
    struct tiff_error error;
    for (int variant = 0; variant < 4; variant++) {
        const bool is_rw2 = variant & 1;
        AUTO_EDITING editing;
        struct builder builder;
        builder_start(&builder, CLASSIC_LITTLE);
        layout_image(&builder, '0');
        builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, UINT32_MAX);
        if (variant & 2)
            builder_drop_tag(&builder, TIFF_TAG_STRIP_BYTE_COUNTS);
        builder_long(&builder, TIFF_TAG_MIN_SAMPLE_VALUE, builder_put(&builder, "raw data", 8));
        builder_page(&builder);
        builder.bytes.data[2] = is_rw2 ? 'U' : '*';
        editing_open_built(&editing, &builder, PLAIN_EDITS);
        if (is_rw2)
            editing_set(&editing, "0", TIFF_TAG_COPYRIGHT, "all mine");
        else
            assert_refused(can_edit(editing.editor, &error), EPERM, "strips/0");
        assert_true(editing_holds(&editing, "raw data") && editing_holds(&editing, "all mine") == is_rw2);
    }
}

TEST(a_private_pointer_of_type_ifd_follows_its_directory)
{
    AUTO_EDITING editing;
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    layout_image(&builder, '0');
    builder_tag(&builder, 65000, TIFF_TYPE_IFD, builder_page(&builder));
    layout_image(&builder, '1');
    builder_page(&builder);
    editing_open_built(&editing, &builder, PLAIN_EDITS);
    editing_set(&editing, "0", TIFF_TAG_COPYRIGHT, "mine");
    assert_int_equal(tiff_load(editing_entry(&editing, "1", 65000).field, 4, false),
                     editing_dir(&editing, "0")->offset);
}

TEST(micro_managers_index_follows_its_pages)
{
    enum { PAGES = 2, INDEX_AT = 16, FIRST_OFFSET_AT = INDEX_AT + 8 + 16, ROW_SIZE = 20 };
    const uint32_t head[4 + PAGES * ROW_SIZE / 4] = {54773648, INDEX_AT, 3453623, PAGES};
    AUTO_EDITING editing;
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    builder_put(&builder, head, sizeof head);
    for (int page = 0; page < PAGES; page++) {
        layout_image(&builder, 'x');
        const uint64_t offset = builder_page(&builder);
        tiff_store(builder.bytes.data + FIRST_OFFSET_AT + page * ROW_SIZE, 4, false, offset);
    }
    editing_open_built(&editing, &builder, (struct tiff_edit_options){.repair = true});
    editing_set(&editing, "1", TIFF_TAG_COPYRIGHT, "mine");
    editing_set(&editing, "1", TIFF_TAG_ARTIST, NULL);
    editing_remove(&editing, "0");
    const uint8_t *offsets = editing.disk.durable.data + FIRST_OFFSET_AT;
    assert_int_equal(tiff_load(offsets, 4, false), 0);
    assert_int_equal(tiff_load(offsets + ROW_SIZE, 4, false), editing_dir(&editing, "1")->offset);
    assert_contains(tiff_buffer_text(&editing.reports), "ifd/0: Micro-Manager's index");
    assert_contains(tiff_buffer_text(&editing.reports), "ifd/1: its directory has moved");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pointers_past_the_end_need_repair),
        cmocka_unit_test(a_directory_cut_short_needs_repair_but_a_pointer_into_noise_does_not),
        cmocka_unit_test(the_file_does_not_grow_until_noise_becomes_a_page),
        cmocka_unit_test(pages_that_hide_behind_a_child_need_repair),
        cmocka_unit_test(samples_that_pass_the_end_need_repair_unless_a_byte_count_stops_them),
        cmocka_unit_test(a_missing_next_pointer_stays_zero),
        cmocka_unit_test(another_programs_change_stops_even_an_edit_under_way),
        cmocka_unit_test(a_check_knows_a_full_disk_and_writes_nothing),
        cmocka_unit_test(only_a_bigtiff_passes_four_gibibytes),
        cmocka_unit_test(a_cloud_optimised_file_is_flagged_when_its_layout_breaks),
        cmocka_unit_test(a_panasonic_strip_offset_of_all_ones_is_no_pointer),
        cmocka_unit_test(a_private_pointer_of_type_ifd_follows_its_directory),
        cmocka_unit_test(micro_managers_index_follows_its_pages),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
