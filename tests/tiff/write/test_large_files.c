/* Classic files past 4 GiB, on a simulated disk with a hole. */
#include "tests/support/check.h"
#include "tests/support/power_cut.h"
#include "tiff/base/bytes.h"
#include "tiff/pixels/region.h"

enum { HOLE_AT = 4096, PAGES = 3, LONG_TEXT = 700 };
enum kind { NDPI, LSM, IMAGEJ };

static void pad_to(struct builder *builder, size_t size)
{
    tiff_buffer_add_zeros(&builder->bytes, size - builder->bytes.size);
}

static void add_texts(struct builder *builder)
{
    char text[LONG_TEXT + 1] = {0};
    builder_tag_text(builder, TIFF_TAG_ARTIST, "a secret name");
    builder_tag_text(builder, TIFF_TAG_SOFTWARE, memset(text, 's', LONG_TEXT));
}

/* The last page lies after the hole, where the builder's offsets are the low words. */
static void build_ndpi(struct builder *builder)
{
    tiff_buffer_add_zeros(&builder->bytes, TIFF_HIGH_WORD_SIZE);
    for (int page = 0; page < PAGES; page++) {
        const uint8_t high[TIFF_HIGH_WORD_SIZE] = {page == PAGES - 1};
        if (high[0])
            pad_to(builder, HOLE_AT);
        builder_grey(builder, 4, 1, (char[]){'p', 'i', 'x', (char)('0' + page)}, 4);
        add_texts(builder);
        builder_long(builder, TIFF_TAG_NDPI_FORMAT, 1);
        builder->bytes.data[builder->next_position + 4] = high[0];
        const size_t count = builder->count, first = builder_page(builder) + 2;
        tiff_buffer_add_zeros(&builder->bytes, TIFF_HIGH_WORD_SIZE);
        for (size_t i = 0; i < count; i++) {
            struct tiff_entry entry;
            tiff_entry_parse(builder->bytes.data + first + 12 * i, 0, builder->format, UINT64_MAX, &entry);
            const bool points = !entry.is_inline || entry.code == TIFF_TAG_STRIP_OFFSETS;
            tiff_buffer_add(&builder->bytes, points ? high : (uint8_t[TIFF_HIGH_WORD_SIZE]){0}, sizeof high);
        }
    }
}

/* All directories come first. The strips of LSM's last page have wrapped; ImageJ has one page. */
static void build_stack(struct builder *builder, enum kind kind)
{
    static const uint64_t strips[PAGES] = {HOLE_AT - 4, UINT32_MAX - 1000, HOLE_AT};
    for (int page = 0; page < (kind == LSM ? PAGES : 1); page++) {
        builder_grey(builder, 4, 1, "\0\0\0", 4);
        builder_long(builder, TIFF_TAG_STRIP_OFFSETS, strips[page]);
        add_texts(builder);
        if (page == 0 && kind == LSM)
            builder_tag_bytes(builder, TIFF_TAG_LSM_INFO, TIFF_TYPE_BYTE, (uint8_t[16]){0}, 16);
        if (kind == IMAGEJ)
            builder_tag_text(builder, TIFF_TAG_IMAGE_DESCRIPTION, "ImageJ=1.54\nimages=1073741826\n");
        builder_page(builder);
    }
    pad_to(builder, HOLE_AT - 4);
    tiff_buffer_add_text(&builder->bytes, "pix0pix2");
}

static struct tiff_buffer build(enum kind kind)
{
    struct builder builder;
    builder_start(&builder, (struct tiff_format){.big_endian = kind == IMAGEJ});
    if (kind == NDPI)
        build_ndpi(&builder);
    else
        build_stack(&builder, kind);
    return builder.bytes;
}

static bool describe_dir(struct tiff_dir *dir, void *out, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, error);
    uint8_t pixels[5] = {0};
    if (!image ||
        (image->has_pixels && !tiff_region_read(image, 0, (struct tiff_rect){0, 0, 4, 1}, pixels, 4, error)))
        return false;
    tiff_buffer_printf(out, "\n[%s]", (char *)pixels);
    for (size_t i = 0; i < image->ifd->count; i++) {
        const struct tiff_entry *entry = &image->ifd->entries[i];
        char text[2 * LONG_TEXT];
        tiff_ifd_text(image->ifd, entry->code, text, sizeof text);
        assert_int_equal(entry->state, TIFF_ENTRY_OK);
        tiff_buffer_printf(out, " %u=%s", entry->code, entry->type == TIFF_TYPE_ASCII ? text : "");
    }
    return true;
}

static void describe(const struct tiff_buffer *file, struct tiff_buffer *out)
{
    AUTO_EDITING editing;
    struct tiff_error error;
    editing_open_with_hole(&editing, file, HOLE_AT, PLAIN_EDITS);
    assert_ok(tiff_tree_walk(editing.file, describe_dir, out, &error));
    assert_int_equal(editing.reports.size, 0);
}

/* As another mount reads it. */
static const char *reread(struct editing *editing)
{
    editing->result.size = 0;
    describe(&editing->disk.bytes, &editing->result);
    return tiff_buffer_text(&editing->result);
}

static void open_large(struct editing *editing, enum kind kind, struct tiff_edit_options options)
{
    TIFF_AUTO_BUFFER file = build(kind);
    editing_open_with_hole(editing, &file, HOLE_AT, options);
}

static bool try_set(struct editing *editing, const char *path, uint16_t code, const char *text,
                    struct tiff_error *error)
{
    return editing_try_change(editing, path, editing_text(code, text), error);
}

struct step {
    enum kind kind;
    uint16_t code; /* 0 removes the page */
    const char *path, *text;
};

static bool take_step(struct editing *editing, void *context, struct tiff_error *error)
{
    const struct step *step = context;
    return step->code ? try_set(editing, step->path, step->code, step->text, error)
                      : editing_try_remove(editing, step->path, error);
}

TEST(each_edit_is_whole_or_not_there)
{
    static struct step steps[] = {
        {NDPI, TIFF_TAG_ARTIST, "0", "nobody"},
        {NDPI, TIFF_TAG_ARTIST, "0", "a name that is longer than the old one"},
        {NDPI, TIFF_TAG_ARTIST, "2", "me"},
        {NDPI, TIFF_TAG_COPYRIGHT, "0", "a new tag"},
        {NDPI, TIFF_TAG_COPYRIGHT, "1", "a new tag"},
        {NDPI, TIFF_TAG_SOFTWARE, "2", "another program"},
        {NDPI, TIFF_TAG_SOFTWARE, "2", NULL},
        {NDPI, 0, "0", NULL},
        {NDPI, 0, "1", NULL},
        {LSM, TIFF_TAG_ARTIST, "1", "nobody"},
        {LSM, TIFF_TAG_ARTIST, "0", "me"},
        {LSM, TIFF_TAG_SOFTWARE, "0", NULL},
        {LSM, 0, "2", NULL},
        {IMAGEJ, TIFF_TAG_ARTIST, "0", "nobody"},
        {IMAGEJ, TIFF_TAG_ARTIST, "0", NULL},
    };
    struct power_cut_tally tally = {0};
    for (size_t i = 0; i < TIFF_LENGTH(steps); i++) {
        TIFF_AUTO_BUFFER file = build(steps[i].kind);
        power_cut_check(&(struct power_cut_case){.file = &file,
                                                 .edit = take_step,
                                                 .context = &steps[i],
                                                 .hole_at = HOLE_AT,
                                                 .describe = describe,
                                                 .skip_read_faults = true},
                        &tally);
    }
    assert_true(tally.states > 2 * TIFF_LENGTH(steps) && tally.faults > 8 * TIFF_LENGTH(steps));
}

TEST(an_ndpi_points_past_4_gib)
{
    AUTO_EDITING editing;
    struct tiff_error error;
    open_large(&editing, NDPI, PLAIN_EDITS);
    assert_contains(reread(&editing), "[pix2]");
    const uint64_t first = editing_dir(&editing, "0")->offset;
    editing_set(&editing, "2", TIFF_TAG_COPYRIGHT, "near the end");
    assert_int_equal(editing.reports.size, 0);
    editing_set(&editing, "0", TIFF_TAG_ARTIST,
                "a name that is longer than any that the file has freed, were it for the "
                "whole of a directory with its sixteen entries, their high words, the counter and the "
                "pointer to the next one, "
                "which is why this sentence goes on for a while yet, and then for another");
    assert_int_equal(editing_dir(&editing, "0")->offset, first);
    assert_true(editing_entry(&editing, "0", TIFF_TAG_ARTIST).offset > UINT32_MAX);
    assert_contains(tiff_buffer_text(&editing.reports), "OpenSlide");
    assert_ok(tiff_editor_make_child(editing.editor, editing_dir(&editing, "1"), TIFF_DIR_EXIF, &error));
    editing_set(&editing, "1/exif", TIFF_TAG_MAKE, "in a child");
    for (const char *const *text =
             (const char *[]){"near the end", "for another", "in a child", "[pix0]", "[pix2]", NULL};
         *text; text++)
        assert_contains(reread(&editing), *text);
    assert_refused(try_set(&editing, "0", TIFF_TAG_NDPI_FORMAT, NULL, &error), EPERM, "no longer mark");
}

TEST(what_is_replaced_is_gone)
{
    for (enum kind kind = NDPI; kind <= IMAGEJ; kind++) {
        AUTO_EDITING editing;
        open_large(&editing, kind, PLAIN_EDITS);
        const size_t size = editing.disk.bytes.size;
        for (int page = 0; page < (kind == IMAGEJ ? 1 : PAGES); page++)
            editing_set(&editing, (char[]){(char)('0' + page), 0}, TIFF_TAG_ARTIST,
                        page == 1 ? NULL : "a se");
        assert_false(editing_holds(&editing, "cret"));
        assert_int_equal(editing.disk.bytes.size, size);
        assert_contains(reread(&editing), "315=a se");
    }
}

TEST(without_high_words_an_edit_needs_room_below_4_gib)
{
    for (enum kind kind = LSM; kind <= IMAGEJ; kind++) {
        AUTO_EDITING editing;
        struct tiff_error error;
        open_large(&editing, kind, PLAIN_EDITS);
        assert_refused(try_set(&editing, "0", TIFF_TAG_COPYRIGHT, "a new tag", &error), EFBIG, "no room");
        assert_refused(try_set(&editing, "0", TIFF_TAG_ARTIST, "a much longer name", &error), EFBIG,
                       "no room");
        assert_refused(try_set(&editing, "0", TIFF_TAG_SOFTWARE, "another program", &error), EPERM,
                       "-o repair");
        assert_int_equal(editing.disk.changes, 0);
        editing_set(&editing, "0", TIFF_TAG_SOFTWARE, NULL);
        editing_set(&editing, "0", TIFF_TAG_COPYRIGHT, "a new tag");
        editing_set(&editing, "0", TIFF_TAG_ARTIST, "a much longer name");
        assert_contains(reread(&editing), "315=a much longer name 33432=a new tag");
    }
}

TEST(repair_overwrites_several_sectors_and_keep_old_none)
{
    AUTO_EDITING editing;
    AUTO_EDITING keeping;
    struct tiff_error error;
    open_large(&editing, LSM, (struct tiff_edit_options){.repair = true});
    editing_set(&editing, "2", TIFF_TAG_SOFTWARE, "another program");
    assert_contains(strstr(reread(&editing), "[pix2]"), "305=another program 315");
    open_large(&keeping, LSM, (struct tiff_edit_options){.keep_old = true});
    assert_refused(try_set(&keeping, "0", TIFF_TAG_ARTIST, "nobody", &error), EFBIG, "keep_old");
}

TEST(a_page_stays_if_it_shows_where_the_offsets_wrap)
{
    AUTO_EDITING editing;
    struct tiff_error error;
    open_large(&editing, LSM, PLAIN_EDITS);
    assert_refused(editing_try_remove(&editing, "1", &error), EPERM, "wrong place");
    assert_refused(editing_try_remove(&editing, "0", &error), EPERM, "no longer mark");
    editing_remove(&editing, "2");
    assert_true(editing_holds(&editing, "pix0") && !editing_holds(&editing, "pix2"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_edit_is_whole_or_not_there),
        cmocka_unit_test(an_ndpi_points_past_4_gib),
        cmocka_unit_test(what_is_replaced_is_gone),
        cmocka_unit_test(without_high_words_an_edit_needs_room_below_4_gib),
        cmocka_unit_test(repair_overwrites_several_sectors_and_keep_old_none),
        cmocka_unit_test(a_page_stays_if_it_shows_where_the_offsets_wrap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
