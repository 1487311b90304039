#include "tests/support/check.h"
#include "tests/support/layouts.h"
#include "tests/support/power_cut.h"
#include "tiff/pages/pages.h"

enum { APART = 700 }; /* so that no two pages share a sector */

typedef bool stager(struct editing *editing, struct tiff_edit *edit, struct tiff_error *error);

static bool set(struct editing *editing, struct tiff_edit *edit, const char *path, uint16_t code,
                const char *text, struct tiff_error *error)
{
    const struct tiff_change change = editing_text(code, text);
    struct tiff_dir *dir = editing_find(editing, path, error);
    return dir && tiff_edit_change(edit, dir, &change, error);
}

static bool put(struct editing *editing, struct tiff_edit *edit, const char *path, const char *pixels,
                struct tiff_error *error)
{
    struct tiff_dir *dir = editing_find(editing, path, error);
    return dir && tiff_edit_put_segment(edit, dir, 0, (const uint8_t *)pixels, strlen(pixels), error);
}

static bool drop(struct editing *editing, struct tiff_edit *edit, const char *path, struct tiff_error *error)
{
    struct tiff_dir *dir = editing_find(editing, path, error);
    return dir && tiff_edit_remove(edit, dir, error);
}

#define STAGER(name)                                                                                         \
    static bool name(struct editing *editing, struct tiff_edit *edit, struct tiff_error *error)
#define SET(path, code, text) set(editing, edit, path, code, text, error)
#define PUT(path, pixels) put(editing, edit, path, pixels, error)
#define DROP(path) drop(editing, edit, path, error)

STAGER(replace_value)
{
    return SET("1", TIFF_TAG_ARTIST, "somebody else");
}

STAGER(replace_by_inline_value)
{
    return SET("2", TIFF_TAG_ARTIST, "me");
}

STAGER(add_long_value)
{
    char text[3 * DISK_SECTOR_SIZE] = "";
    memset(text, 'x', sizeof text - 1);
    return SET("2", TIFF_TAG_COPYRIGHT, text);
}

STAGER(delete_from_first_page)
{
    return SET("0", TIFF_TAG_ARTIST, NULL);
}

STAGER(add_to_children)
{
    return SET("1/exif/interop", LAYOUT_INTEROP_INDEX + 1, "more") &&
           SET("1/sub/1", TIFF_TAG_COPYRIGHT, "somebody's");
}

STAGER(delete_last_tag_of_child)
{
    return SET("1/gps", LAYOUT_GPS_DATUM, NULL);
}

STAGER(add_child)
{
    struct tiff_dir *page = editing_find(editing, "0", error);
    return page &&
           (tiff_dir_child(page, TIFF_DIR_EXIF) ||
            tiff_editor_make_child(editing->editor, page, TIFF_DIR_EXIF, error)) &&
           SET("0/exif", LAYOUT_LENS_MODEL, "a new lens");
}

STAGER(remove_first_page)
{
    return DROP("0");
}

STAGER(remove_parent)
{
    return DROP("1");
}

STAGER(remove_last_page)
{
    return DROP("2");
}

STAGER(remove_children)
{
    return DROP("1/sub/1") && DROP("1/exif");
}

STAGER(replace_image_and_overviews)
{
    return PUT("0", "PIXELS 0") && PUT("1/sub/2", "PIXELS C") && PUT("2", "PIXELS 2");
}

STAGER(split_into_strips)
{
    static const uint8_t two[] = {2}, one[] = {1};
    const struct tiff_change height = {TIFF_TAG_IMAGE_LENGTH, .type = TIFF_TYPE_BYTE, .count = 1,
                                       .bytes = two};
    const struct tiff_change rows = {TIFF_TAG_ROWS_PER_STRIP, .type = TIFF_TYPE_BYTE, .count = 1,
                                     .bytes = one};
    struct tiff_dir *dir = editing_find(editing, "1", error);
    return dir && tiff_edit_reset_segments(edit, dir, 2, false, error) && PUT("1", "top half") &&
           tiff_edit_put_segment(edit, dir, 1, (const uint8_t *)"the rest", 8, error) &&
           tiff_edit_change(edit, dir, &height, error) && tiff_edit_change(edit, dir, &rows, error);
}

static stager *const stagers[] = {
    replace_value,     replace_by_inline_value,  add_long_value,  delete_from_first_page,
    add_to_children,   delete_last_tag_of_child, add_child,       remove_first_page,
    remove_parent,     remove_last_page,         remove_children, replace_image_and_overviews,
    split_into_strips,
};

static bool order(struct editing *editing, struct tiff_edit *edit, const char *names,
                  struct tiff_error *error)
{
    struct tiff_dir *pages[3];
    for (size_t i = 0; names[i]; i++)
        if (!(pages[i] = editing_find(editing, (char[]){names[i], 0}, error)))
            return false;
    return tiff_pages_order(edit, editing->file, &(tiff_dir_list){pages, strlen(names), 0}, error);
}

/* From a big-endian file: three pages, one with children, and a numbered one of 16-bit samples. */
static bool copy_in(struct editing *editing, struct tiff_edit *edit, const char *replaced,
                    struct tiff_error *error)
{
    struct builder builder;
    AUTO_EDITING other;
    size_t count;
    layout_build(&builder, FORMAT_NUMBER(1), LAYOUT_PLAIN, 0);
    builder_grey(&builder, 2, 1, "wide", 4);
    builder_short(&builder, TIFF_TAG_BITS_PER_SAMPLE, 16);
    builder_short(&builder, TIFF_TAG_PAGE_NUMBER, 7, 8);
    builder_page(&builder);
    editing_open_built(&other, &builder, PLAIN_EDITS);
    if (!replaced)
        return tiff_pages_append(edit, editing->file, other.file, &count, error);
    struct tiff_dir *page = editing_find(editing, replaced, error);
    return page && tiff_pages_replace(edit, page, other.file, error);
}

STAGER(reverse_pages)
{
    return order(editing, edit, "210", error);
}

STAGER(swap_last_pages)
{
    return order(editing, edit, "021", error);
}

STAGER(move_and_drop_pages)
{
    return order(editing, edit, "20", error);
}

STAGER(append_pages)
{
    return copy_in(editing, edit, NULL, error);
}

STAGER(replace_first_page)
{
    return copy_in(editing, edit, "0", error);
}

STAGER(replace_parent)
{
    return copy_in(editing, edit, "1", error);
}

static stager *const page_stagers[] = {reverse_pages, swap_last_pages,    move_and_drop_pages,
                                       append_pages,  replace_first_page, replace_parent};

static bool make_edit(struct editing *editing, void *stage, struct tiff_error *error)
{
    TIFF_AUTO_EDIT *edit = tiff_edit_begin(editing->editor, error);
    return edit && (*(stager **)stage)(editing, edit, error) && tiff_edit_commit(edit, error);
}

static void prove(struct builder *builder, struct power_cut_case test, stager *stage, void *tally)
{
    test.file = &builder->bytes;
    test.edit = make_edit;
    test.context = &stage;
    power_cut_check(&test, tally);
    builder_free(builder);
}

static void prove_layout(enum layout layout, unsigned format, stager *stage, bool read_faults, void *tally)
{
    struct builder builder;
    layout_build(&builder, FORMAT_NUMBER(layout == LAYOUT_CANON ? format % 2 : format % 4), layout, APART);
    prove(&builder, (struct power_cut_case){.skip_read_faults = !read_faults}, stage, tally);
}

static void every_edit_in_every_format(void **tally)
{
    for (unsigned i = 0; i < TIFF_LENGTH(stagers); i++)
        for (unsigned format = 0; format < 4; format++)
            prove_layout(LAYOUT_PLAIN, format, stagers[i], format == i % 4, *tally);
}

static void every_edit_where_several_pointers_lead_to_a_directory(void **tally)
{
    for (enum layout layout = LAYOUT_LOOP; layout < LAYOUT_COUNT; layout++)
        for (unsigned i = 0; i < TIFF_LENGTH(stagers); i++)
            prove_layout(layout, i + layout, stagers[i], false, *tally);
}

static void free_some_space(struct editing *editing, void *context TIFF_UNUSED)
{
    char text[DISK_SECTOR_SIZE] = "";
    memset(text, 'y', sizeof text - 1);
    editing_set(editing, "0", TIFF_TAG_IMAGE_DESCRIPTION, text);
    editing_set(editing, "0", TIFF_TAG_IMAGE_DESCRIPTION, "no");
}

static void number_the_pages(struct editing *editing, void *context)
{
    struct tiff_error error;
    const bool big_endian = editing->file->header.format.big_endian;
    for (uint8_t page = 0; page < 3; page++) {
        uint8_t bytes[4] = {0};
        bytes[big_endian] = page;
        bytes[2 + big_endian] = 3;
        const struct tiff_change change = {TIFF_TAG_PAGE_NUMBER, .type = TIFF_TYPE_SHORT, .count = 2,
                                           .bytes = bytes};
        assert_ok(editing_try_change(editing, (char[]){(char)('0' + page), 0}, change, &error));
    }
    free_some_space(editing, context);
}

/* A CR2's pages cannot be rearranged. */
static void every_change_to_the_chain_of_pages(void **tally)
{
    for (unsigned i = 0; i < TIFF_LENGTH(page_stagers); i++) {
        for (enum layout layout = LAYOUT_PLAIN; layout < LAYOUT_CANON; layout++)
            prove_layout(layout, i + layout, page_stagers[i], layout == LAYOUT_PLAIN, *tally);
        struct builder builder;
        layout_build(&builder, FORMAT_NUMBER(i % 4), LAYOUT_PLAIN, APART);
        prove(&builder, (struct power_cut_case){.prepare = number_the_pages, .skip_read_faults = true},
              page_stagers[i], *tally);
    }
}

static void every_edit_into_freed_space(void **tally)
{
    for (unsigned i = 0; i < TIFF_LENGTH(stagers); i++) {
        struct builder builder;
        layout_build(&builder, FORMAT_NUMBER(i % 4), LAYOUT_PLAIN, 0);
        prove(&builder, (struct power_cut_case){.prepare = free_some_space, .skip_read_faults = true},
              stagers[i], *tally);
    }
}

static void every_edit_into_the_zeros_of_an_earlier_mount(void **tally)
{
    for (unsigned i = 0; i < TIFF_LENGTH(stagers); i++) {
        struct builder builder;
        struct editing editing;
        struct tiff_error error;
        layout_build(&builder, FORMAT_NUMBER(i % 4), LAYOUT_PLAIN, 0);
        tiff_buffer_add_zeros(&builder.bytes, 4096);
        tiff_buffer_add_text(&builder.bytes, "unexplained");
        editing_open(&editing, &builder.bytes, PLAIN_EDITS);
        assert_ok(make_edit(&editing, &(stager *){stagers[i]}, &error));
        assert_int_equal(editing.disk.bytes.size, builder.bytes.size);
        editing_close(&editing);
        prove(&builder, (struct power_cut_case){.skip_read_faults = true}, stagers[i], *tally);
    }
}

/* Page 1 ends with its Artist entry and its next pointer, and a sector ends `before_end` bytes before it
 * does. */
static void build_straddling(struct builder *builder, struct tiff_format format, unsigned before_end)
{
    builder_start(builder, format);
    layout_image(builder, '0');
    builder_page(builder);
    layout_image(builder, '1');
    const size_t size =
        tiff_counter_size(format) + builder->count * tiff_entry_size(format) + tiff_pointer_size(format);
    while ((builder->bytes.size + size - before_end) % DISK_SECTOR_SIZE != 0)
        tiff_buffer_add_byte(&builder->bytes, '#');
    builder_page(builder);
    assert_int_equal(builder->bytes.size % DISK_SECTOR_SIZE, before_end);

    layout_image(builder, '2');
    builder_page(builder);
}

/* In a small file the far half of a pointer is zero before and after, so a torn one would not always show. */
static bool moves_page_1(const struct builder *builder, stager *stage)
{
    struct editing editing;
    struct tiff_error error;
    editing_open(&editing, &builder->bytes, PLAIN_EDITS);
    const uint64_t offset = editing_dir(&editing, "1")->offset;
    assert_ok(make_edit(&editing, &stage, &error));
    const bool moved = editing_dir(&editing, "1")->offset != offset;
    editing_close(&editing);
    return moved;
}

static void entries_and_pointers_that_straddle_a_sector(void **tally)
{
    for (unsigned number = 0; number < 4; number++) {
        const struct tiff_format format = FORMAT_NUMBER(number);
        const unsigned pointer = tiff_pointer_size(format);
        for (unsigned cut = 2; cut < pointer + tiff_entry_size(format); cut += 2) {
            struct builder builder;
            build_straddling(&builder, format, cut);
            stager *stage = cut < pointer ? remove_last_page : replace_value;
            assert_int_equal(moves_page_1(&builder, stage), cut != pointer);
            prove(&builder, (struct power_cut_case){.skip_read_faults = true}, stage, *tally);
        }
    }
}

int main(void)
{
    struct power_cut_tally tally = {0};
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(every_edit_in_every_format, &tally),
        cmocka_unit_test_prestate(every_edit_where_several_pointers_lead_to_a_directory, &tally),
        cmocka_unit_test_prestate(every_change_to_the_chain_of_pages, &tally),
        cmocka_unit_test_prestate(every_edit_into_freed_space, &tally),
        cmocka_unit_test_prestate(every_edit_into_the_zeros_of_an_earlier_mount, &tally),
        cmocka_unit_test_prestate(entries_and_pointers_that_straddle_a_sector, &tally),
    };
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    print_message("%u different crash states, and %u runs with a failing call\n", tally.states, tally.faults);
    return failed;
}
