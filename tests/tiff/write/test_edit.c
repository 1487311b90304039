#include <stdio.h>

#include "tests/support/check.h"
#include "tests/support/editing.h"
#include "tests/support/layouts.h"
#include "tiff/base/bytes.h"

#define REPAIR ((struct tiff_edit_options){.repair = true})

static void open_layout(struct editing *editing, enum layout layout, struct tiff_edit_options options)
{
    struct builder builder;
    layout_build(&builder, CLASSIC_LITTLE, layout, DISK_SECTOR_SIZE);
    editing_open_built(editing, &builder, options);
}

static unsigned occurrences(struct editing *editing, const char *words)
{
    unsigned count = 0;
    for (const char *at = editing_contents(editing); (at = strstr(at, words)); at++)
        count++;
    return count;
}

TEST(saving_what_is_there_writes_nothing)
{
    AUTO_EDITING editing;
    open_layout(&editing, LAYOUT_PLAIN, PLAIN_EDITS);
    editing_set(&editing, "1", TIFF_TAG_ARTIST, "artist of 1");
    editing_set(&editing, "1", TIFF_TAG_COPYRIGHT, NULL);
    editing_put(&editing, "1", "pixels 1");
    assert_int_equal(editing.disk.changes, 0);
    assert_int_equal(tiff_editor_generation(editing.editor), 0);
}

TEST(a_value_changes_in_place_with_two_syncs_and_an_inline_one_with_one)
{
    AUTO_EDITING editing;
    open_layout(&editing, LAYOUT_PLAIN, PLAIN_EDITS);
    const struct tiff_dir before = *editing_dir(&editing, "0");
    editing_set(&editing, "0", TIFF_TAG_ARTIST, "somebody else");
    assert_int_equal(editing.disk.syncs, 2);
    editing_set(&editing, "0", TIFF_TAG_ARTIST, "me");
    assert_int_equal(editing.disk.syncs, 3);
    assert_int_equal(editing_dir(&editing, "0")->offset, before.offset);
    assert_int_equal(editing_dir(&editing, "0")->generation, before.generation + 2);
    assert_int_equal(editing_dir(&editing, "1")->generation, 0);
    assert_int_equal(tiff_editor_generation(editing.editor), 2);
    assert_false(editing_holds(&editing, "artist of 0") || editing_holds(&editing, "somebody"));
}

TEST(keep_old_and_repair_neither_zero_nor_reuse)
{
    for (int repair = 0; repair < 2; repair++) {
        AUTO_EDITING editing;
        open_layout(&editing, LAYOUT_PLAIN,
                    (struct tiff_edit_options){.repair = repair, .keep_old = !repair});
        editing_set(&editing, "0", TIFF_TAG_ARTIST, "the second");
        editing_remove(&editing, "1");
        editing_set(&editing, "0", TIFF_TAG_ARTIST, "the third");
        assert_true(editing_holds(&editing, "artist of 0") && editing_holds(&editing, "the second"));
        assert_true(editing_holds(&editing, "pixels 1") && editing_holds(&editing, "secret datum"));
    }
}

TEST(freed_space_is_used_again)
{
    AUTO_EDITING editing;
    open_layout(&editing, LAYOUT_PLAIN, PLAIN_EDITS);
    const size_t size = editing.disk.bytes.size;
    for (int length = 1; length < 300; length++) {
        char text[301];
        snprintf(text, sizeof text, "%*s", length, "x");
        editing_set(&editing, "0", TIFF_TAG_COPYRIGHT, text);
        editing_set(&editing, "0", TIFF_TAG_COPYRIGHT, NULL);
    }
    assert_in_range(editing.disk.bytes.size - size, 0, 800);
}

TEST(a_copied_directory_is_sorted_and_aligned_and_keeps_odd_entries)
{
    AUTO_EDITING editing;
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    builder.literal = true;
    builder_tag_text(&builder, TIFF_TAG_ARTIST, "one");
    builder_tag_pointer(&builder, 65000, 99, 7, 0x11223344);
    builder_tag_text(&builder, TIFF_TAG_MAKE, "make");
    builder_tag_text(&builder, TIFF_TAG_ARTIST, "two");
    builder_page(&builder);
    tiff_buffer_add_byte(&builder.bytes, '#');
    editing_open_built(&editing, &builder, PLAIN_EDITS);
    editing_set(&editing, "0", TIFF_TAG_MODEL, "M");
    assert_string_equal(editing_contents(&editing),
                        "{271:2:make\\0;272:2:M\\0;315:2:one\\0;315:2:two\\0;65000:99:;}");
    assert_int_equal(editing_dir(&editing, "0")->offset % 2, 0);
    assert_int_equal(tiff_load(editing_entry(&editing, "0", 65000).field, 4, false), 0x11223344);
}

TEST(a_directory_that_a_segment_overlaps_is_not_patched)
{
    AUTO_EDITING editing;
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    layout_image(&builder, '0');
    builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, 400);
    builder_page(&builder);
    tiff_buffer_add_zeros(&builder.bytes, 400);
    editing_open_built(&editing, &builder, PLAIN_EDITS);
    uint8_t strip[400];
    memcpy(strip, editing.disk.bytes.data + 8, sizeof strip);
    editing_set(&editing, "0", TIFF_TAG_ARTIST, "me");
    assert_memory_equal(editing.disk.bytes.data + 8, strip, sizeof strip);
    assert_contains(editing_contents(&editing), "315:2:me\\0;");
}

TEST(every_pointer_follows_a_moved_directory)
{
    for (enum layout layout = 0; layout < LAYOUT_COUNT; layout++) {
        AUTO_EDITING editing;
        open_layout(&editing, layout, PLAIN_EDITS);
        const unsigned artists = occurrences(&editing, "artist of"),
                       lenses = occurrences(&editing, "old lens");
        const char *const paths[] = {"0", "1/sub/1", "1/exif", "1/sub/0", "2", "1"};
        for (size_t i = 0; i < TIFF_LENGTH(paths); i++)
            editing_set(&editing, paths[i], TIFF_TAG_COPYRIGHT, "mine");
        assert_int_equal(occurrences(&editing, "artist of"), artists);
        assert_int_equal(occurrences(&editing, "old lens"), lenses);
        assert_int_equal(occurrences(&editing, "(again)"), layout == LAYOUT_LOOP);
        assert_int_equal(occurrences(&editing, "{}") + occurrences(&editing, "(broken)"), 0);
    }
}

TEST(the_strays_are_current_after_an_edit)
{
    struct tiff_error error;
    const struct tiff_stray *strays;
    size_t count;
    AUTO_EDITING editing;
    open_layout(&editing, LAYOUT_LOOP, PLAIN_EDITS);
    editing_set(&editing, "0", TIFF_TAG_COPYRIGHT, "mine");
    editing_remove(&editing, "1");
    assert_ok(tiff_tree_strays(editing.file, &strays, &count, &error));
    assert_int_equal(count, 1);
    assert_ptr_equal(strays[0].target, editing_dir(&editing, "0"));
    assert_ptr_equal(strays[0].link.from, editing_dir(&editing, "2"));
    assert_ptr_equal(editing_dir(&editing, "2")->link.from, editing_dir(&editing, "0"));
    editing_remove(&editing, "0");
    assert_ok(tiff_tree_strays(editing.file, &strays, &count, &error));
    assert_int_equal(count, 0);
    assert_refused(editing_try_remove(&editing, "2", &error), EPERM, "last");
    assert_refused(editing_find(&editing, "1", &error), ENOENT, "no page 1");
}

TEST(a_chained_and_listed_subifd_leaves_both)
{
    for (char gone = 0; gone < 3; gone++) {
        char path[] = "1/sub/0", pixels[] = "pixels a";
        AUTO_EDITING editing;
        open_layout(&editing, LAYOUT_CHAINED, PLAIN_EDITS);
        path[strlen(path) - 1] += gone;
        pixels[strlen(pixels) - 1] += gone;
        editing_remove(&editing, path);
        assert_false(editing_holds(&editing, pixels));
        assert_int_equal(editing_entry(&editing, "1", TIFF_TAG_SUB_IFDS).count, 2);
        /* Two other pages, the parent, and the two that are left: the later one through the earlier too. */
        assert_int_equal(occurrences(&editing, "pixels"), 6);
    }
}

TEST(a_shared_child_stays_with_its_other_parent)
{
    struct tiff_error error;
    AUTO_EDITING editing;
    open_layout(&editing, LAYOUT_SHARED, PLAIN_EDITS);
    assert_refused(tiff_editor_make_child(editing.editor, editing_dir(&editing, "2"), TIFF_DIR_GPS, &error),
                   EEXIST, "ifd/1/gps");
    editing_remove(&editing, "1/gps");
    assert_contains(tiff_buffer_text(&editing.reports), "keeps it as ifd/2/gps");
    assert_int_equal(occurrences(&editing, "secret datum"), 1);
    editing_remove(&editing, "2/gps");
    assert_false(editing_holds(&editing, "secret datum"));
    editing_remove(&editing, "1");
    editing_set(&editing, "2/exif/interop", LAYOUT_INTEROP_INDEX, "still here");
    editing_remove(&editing, "2/sub/2");
    assert_true(editing_holds(&editing, "pixels b") && editing_holds(&editing, "the old lens"));
    assert_false(editing_holds(&editing, "pixels 1") || editing_holds(&editing, "pixels c"));
}

TEST(a_child_comes_with_its_first_tag_and_goes_with_its_last)
{
    struct tiff_error error;
    AUTO_EDITING editing;
    open_layout(&editing, LAYOUT_PLAIN, PLAIN_EDITS);
    TIFF_AUTO_BUFFER before = {0};
    tiff_buffer_add_text(&before, editing_contents(&editing));
    struct tiff_dir *exif =
        tiff_editor_make_child(editing.editor, editing_dir(&editing, "0"), TIFF_DIR_EXIF, &error);
    assert_ok(exif && tiff_editor_make_child(editing.editor, exif, TIFF_DIR_INTEROP, &error));
    assert_int_equal(editing.disk.changes, 0);
    editing_set(&editing, "0/exif/interop", LAYOUT_INTEROP_INDEX, "R98");
    assert_contains(editing_contents(&editing), "34665={40965={1:2:R98\\0;};};}");
    editing_set(&editing, "0/exif/interop", LAYOUT_INTEROP_INDEX, NULL);
    assert_string_equal(editing_contents(&editing), tiff_buffer_text(&before));
    assert_int_equal(editing_dir(&editing, "0/exif/interop")->offset, 0);
    const unsigned changes = editing.disk.changes;
    editing_remove(&editing, "0/exif");
    assert_int_equal(editing.disk.changes, changes);
    assert_refused(editing_find(&editing, "0/exif", &error), ENOENT, "no ifd/0/exif");
}

TEST(a_repaired_pointer_leads_to_its_new_child)
{
    struct tiff_error error;
    AUTO_EDITING editing;
    open_layout(&editing, LAYOUT_PLAIN, REPAIR);
    uint8_t offset[4];
    tiff_store(offset, sizeof offset, false, editing_dir(&editing, "1/sub/2")->offset);
    const struct tiff_change change = {TIFF_TAG_SUB_IFDS, .type = TIFF_TYPE_LONG, .count = 1,
                                       .bytes = offset};
    assert_ok(editing_try_change(&editing, "1", change, &error));
    editing_set(&editing, "1/sub/0", TIFF_TAG_COPYRIGHT, "mine");
    assert_contains(editing_contents(&editing), "artist of c\\0;33432:2:mine");
    assert_refused(editing_find(&editing, "1/sub/1", &error), ENOENT, "no ifd/1/sub/1");
}

TEST(short_lists_widen_only_when_they_must)
{
    for (unsigned far = 0; far < 2; far++) {
        AUTO_EDITING editing;
        struct builder builder;
        builder_start(&builder, CLASSIC_LITTLE);
        layout_image(&builder, '0');
        builder_short(&builder, TIFF_TAG_STRIP_OFFSETS, 8);
        builder_short(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, 8);
        builder_short(&builder, 65000, 1); /* an unknown tag, so that the zeros are not free */
        tiff_buffer_add_zeros(&builder.bytes, far * UINT16_MAX);
        builder_page(&builder);
        editing_open_built(&editing, &builder, PLAIN_EDITS);
        editing_put(&editing, "0", "PIXELS 0");
        assert_int_equal(editing_entry(&editing, "0", TIFF_TAG_STRIP_OFFSETS).type,
                         far ? TIFF_TYPE_LONG : TIFF_TYPE_SHORT);
        assert_int_equal(editing_entry(&editing, "0", TIFF_TAG_STRIP_BYTE_COUNTS).type, TIFF_TYPE_SHORT);
        assert_contains(editing_contents(&editing), "273=[PIXELS 0]");
    }
}

TEST(a_segment_comes_in_parts_and_only_whole)
{
    struct tiff_error error;
    const uint8_t *pixels = (const uint8_t *)"PIXELS 0";
    for (int whole = 0; whole < 2; whole++) {
        AUTO_EDITING editing;
        open_layout(&editing, LAYOUT_PLAIN, PLAIN_EDITS);
        struct tiff_dir *dir = editing_dir(&editing, "0");
        TIFF_AUTO_EDIT *edit = tiff_edit_begin(editing.editor, &error);
        assert_ok(edit && tiff_edit_put_segment_part(edit, dir, 0, 8, 0, pixels, 3, &error));
        assert_refused(tiff_edit_put_segment_part(edit, dir, 0, 8, 4, pixels, 4, &error), EINVAL,
                       "out of order");
        assert_refused(tiff_edit_put_segment(edit, dir, 1, pixels, 8, &error), EINVAL, "lists 1 segments");
        if (whole)
            assert_ok(tiff_edit_put_segment_part(edit, dir, 0, 8, 3, pixels + 3, 5, &error) &&
                      tiff_edit_commit(edit, &error));
        else
            assert_refused(tiff_edit_commit(edit, &error), EINVAL, "partly written");
        assert_contains(editing_contents(&editing), whole ? "[PIXELS 0]" : "[pixels 0]");
        assert_int_equal(editing_holds(&editing, "PIX"), whole);
    }
}

TEST(without_a_byte_count_only_a_bounded_segment_is_zeroed)
{
    for (int last = 0; last < 2; last++) {
        AUTO_EDITING editing;
        struct builder builder;
        builder_start(&builder, CLASSIC_LITTLE);
        layout_image(&builder, '0');
        builder_short(&builder, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_PACKBITS);
        builder_drop_tag(&builder, TIFF_TAG_STRIP_BYTE_COUNTS);
        if (last)
            builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, DISK_SECTOR_SIZE);
        builder_page(&builder);
        tiff_buffer_add_zeros(&builder.bytes, DISK_SECTOR_SIZE - builder.bytes.size);
        tiff_buffer_add_text(&builder.bytes, "pixels, and then perhaps an archive");
        editing_open_built(&editing, &builder, PLAIN_EDITS);
        editing_put(&editing, "0", "PIXELS 0");
        assert_int_equal(editing_holds(&editing, "pixels 0"), last);
        assert_true(editing_holds(&editing, "an archive"));
        assert_int_equal(strstr(tiff_buffer_text(&editing.reports), "offset 512 ends") != NULL, last);
    }
}

TEST(an_edit_reads_no_more_in_a_longer_file)
{
    unsigned reads[2];
    for (int longer = 0; longer < 2; longer++) {
        AUTO_EDITING editing;
        struct builder builder;
        builder_start(&builder, CLASSIC_LITTLE);
        layout_image(&builder, '0');
        for (int page = 0; page < (longer ? 500 : 5); page++) {
            builder_page(&builder);
            layout_image(&builder, 'x');
        }
        builder_page(&builder);
        editing_open_built(&editing, &builder, PLAIN_EDITS);
        editing_set(&editing, "0", TIFF_TAG_ARTIST, "the first edit surveys the file");
        editing.disk.reads = 0;
        editing_set(&editing, "3", TIFF_TAG_COPYRIGHT, "mine");
        editing_remove(&editing, "2");
        reads[longer] = editing.disk.reads;
    }
    /* In the short file, the survey has left the edited page in the image cache. */
    assert_in_range(reads[1], reads[0], reads[0] + 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(saving_what_is_there_writes_nothing),
        cmocka_unit_test(a_value_changes_in_place_with_two_syncs_and_an_inline_one_with_one),
        cmocka_unit_test(keep_old_and_repair_neither_zero_nor_reuse),
        cmocka_unit_test(freed_space_is_used_again),
        cmocka_unit_test(a_copied_directory_is_sorted_and_aligned_and_keeps_odd_entries),
        cmocka_unit_test(a_directory_that_a_segment_overlaps_is_not_patched),
        cmocka_unit_test(every_pointer_follows_a_moved_directory),
        cmocka_unit_test(the_strays_are_current_after_an_edit),
        cmocka_unit_test(a_chained_and_listed_subifd_leaves_both),
        cmocka_unit_test(a_shared_child_stays_with_its_other_parent),
        cmocka_unit_test(a_child_comes_with_its_first_tag_and_goes_with_its_last),
        cmocka_unit_test(a_repaired_pointer_leads_to_its_new_child),
        cmocka_unit_test(short_lists_widen_only_when_they_must),
        cmocka_unit_test(a_segment_comes_in_parts_and_only_whole),
        cmocka_unit_test(without_a_byte_count_only_a_bounded_segment_is_zeroed),
        cmocka_unit_test(an_edit_reads_no_more_in_a_longer_file),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
