/* An interrupt at any moment of an edit either drops it whole, or comes too late and is ignored. */
#include "tests/support/check.h"
#include "tests/support/editing.h"
#include "tests/support/layouts.h"
#include "tiff/base/interrupt.h"

struct countdown {
    unsigned checks, syncs_when_asked;
    const struct disk *disk;
};

static bool is_requested(void *context)
{
    struct countdown *countdown = context;
    countdown->syncs_when_asked = countdown->disk->syncs;
    return countdown->checks == 0 || countdown->checks-- == 0;
}

static bool try_edit(struct editing *editing, struct tiff_error *error)
{
    const struct tiff_change change = editing_text(TIFF_TAG_COPYRIGHT, "all mine");
    TIFF_AUTO_EDIT *edit = tiff_edit_begin(editing->editor, error);
    struct tiff_dir *first = editing_find(editing, "0", error), *last = editing_find(editing, "2", error);
    return edit && first && last &&
           tiff_edit_put_segment(edit, first, 0, (const uint8_t *)"PIXELS 0", 8, error) &&
           tiff_edit_change(edit, first, &change, error) && tiff_edit_remove(edit, last, error) &&
           tiff_edit_commit(edit, error);
}

TEST(an_edit_can_be_interrupted_up_to_its_switch_and_no_later)
{
    struct builder builder;
    layout_build(&builder, CLASSIC_LITTLE, LAYOUT_PLAIN, 0);
    tiff_buffer_add_zeros(&builder.bytes, 4096);
    bool done = false;
    for (unsigned checks = 0; !done; checks++) {
        AUTO_EDITING editing;
        struct tiff_error error;
        editing_open(&editing, &builder.bytes, PLAIN_EDITS);
        struct countdown countdown = {checks, .disk = &editing.disk};
        const struct tiff_interrupt interrupt = {is_requested, &countdown};
        tiff_interrupt_set(&interrupt);
        done = try_edit(&editing, &error);
        assert_ptr_equal(tiff_interrupt_set(NULL), &interrupt);
        if (done) {
            assert_int_equal(countdown.syncs_when_asked, 1);
        } else {
            assert_int_equal(error.code, EINTR);
            assert_int_equal(editing.disk.bytes.size, builder.bytes.size);
            assert_memory_equal(editing.disk.bytes.data, builder.bytes.data, builder.bytes.size);
            assert_ok(try_edit(&editing, &error));
        }
        assert_true(editing_holds(&editing, "all mine") && !editing_holds(&editing, "artist of 2"));
        assert_string_equal(tiff_buffer_text(&editing.reports), "");
    }
    builder_free(&builder);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_edit_can_be_interrupted_up_to_its_switch_and_no_later)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
