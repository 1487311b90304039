/* SubIFDs whose next pointers run from one page's to another's, as Bio-Formats writes them. */
#include <stdio.h>

#include "tests/support/check.h"
#include "tests/support/editing.h"
#include "tiff/base/bytes.h"
#include "tiff/ifd/tree_state.h"
#include "tiff/ifd/value.h"

enum { PAGES = 3, LEVELS = 2, MANY = 300 };

static void set_next(struct builder *builder, uint64_t dir, uint64_t next)
{
    uint64_t count = tiff_load(builder->bytes.data + dir, 2, false);
    tiff_store(builder->bytes.data + dir + 2 + 12 * count, 4, false, next);
}

/* One chain holds the first level of every page, and then the second. Returns the last SubIFD. */
static uint64_t build_pyramid(struct builder *builder, unsigned pages, uint64_t *page_offsets)
{
    uint64_t subs[MANY][LEVELS], last = 0;
    builder_start(builder, CLASSIC_LITTLE);
    for (unsigned i = 0; i < pages * LEVELS; i++) {
        char name[64];
        snprintf(name, sizeof name, "page %u level %u", i % pages, i / pages);
        builder_grey(builder, 1, 1, "x", 1);
        builder_tag_text(builder, TIFF_TAG_IMAGE_DESCRIPTION, name);
        uint64_t offset = subs[i % pages][i / pages] = builder_directory(builder);
        if (last)
            set_next(builder, last, offset);
        last = offset;
    }
    for (unsigned page = 0; page < pages; page++) {
        builder_grey(builder, 2, 1, "xy", 2);
        builder_long(builder, TIFF_TAG_SUB_IFDS, subs[page][0], subs[page][1]);
        page_offsets[page] = builder_page(builder);
    }
    return last;
}

/* The descriptions of each page's SubIFDs, as a new mount finds them: "00 01 | 10 11 | ". */
static void assert_owners(struct editing *editing, const char *wanted)
{
    AUTO_EDITING again;
    TIFF_AUTO_BUFFER found = {0};
    editing_open(&again, &editing->disk.bytes, PLAIN_EDITS);
    const tiff_dir_list *pages = tiff_tree_pages(again.file, NULL);
    for (size_t i = 0; i < pages->count; i++) {
        const struct tiff_children *children = pages->items[i]->children;
        for (size_t j = 0; children && j < children->subs.count; j++) {
            char text[32];
            TIFF_AUTO_IMAGE *sub = tiff_image_load(children->subs.items[j], NULL);
            tiff_ifd_text(sub->ifd, TIFF_TAG_IMAGE_DESCRIPTION, text, sizeof text);
            tiff_buffer_printf(&found, "%c%c ", text[5], text[13]);
        }
        tiff_buffer_add_text(&found, "| ");
    }
    assert_string_equal(tiff_buffer_text(&found), wanted);
    const struct tiff_stray *strays;
    size_t count;
    assert_true(tiff_tree_strays(again.file, &strays, &count, NULL));
    for (size_t i = 0; i < count; i++)
        assert_true(strays[i].cause == TIFF_STRAY_REPEAT && strays[i].target);
    assert_string_equal(tiff_buffer_text(&editing->reports), "");
}

static void open_pyramid(struct editing *editing)
{
    struct builder builder;
    uint64_t pages[PAGES];
    build_pyramid(&builder, PAGES, pages);
    editing_open_built(editing, &builder, PLAIN_EDITS);
}

TEST(each_page_has_the_sub_ifds_that_it_lists_also_after_they_move)
{
    AUTO_EDITING editing;
    open_pyramid(&editing);
    assert_owners(&editing, "00 01 | 10 11 | 20 21 | ");
    editing_set(&editing, "1/sub/0", TIFF_TAG_ARTIST, "moves the directory");
    editing_set(&editing, "0/sub/1", TIFF_TAG_ARTIST, "moves another");
    assert_owners(&editing, "00 01 | 10 11 | 20 21 | ");
}

TEST(a_chain_does_not_keep_what_is_removed)
{
    const char *cases[][3] = {
        {"0", "page 0", "10 11 | 20 21 | "},
        {"1", "page 1", "00 01 | 20 21 | "},
        {"2", "page 2", "00 01 | 10 11 | "},
        {"0/sub/0", "page 0 level 0", "01 | 10 11 | 20 21 | "},
        {"0/sub/1", "page 0 level 1", "00 | 10 11 | 20 21 | "},
        {"1/sub/0", "page 1 level 0", "00 01 | 11 | 20 21 | "},
        {"2/sub/1", "page 2 level 1", "00 01 | 10 11 | 20 | "},
    };
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        AUTO_EDITING editing;
        open_pyramid(&editing);
        editing_remove(&editing, cases[i][0]);
        assert_false(editing_holds(&editing, cases[i][1]));
        if (strstr(cases[i][0], "sub")) { /* one page now has fewer levels than the others */
            assert_contains(tiff_buffer_text(&editing.reports), "differently from its neighbours");
            editing.reports.size = 0;
        }
        assert_owners(&editing, cases[i][2]);
    }
}

TEST(a_chain_that_runs_into_a_page_leaves_it_a_page)
{
    struct builder builder;
    uint64_t pages[2];
    AUTO_EDITING editing;
    uint64_t last = build_pyramid(&builder, 1, pages);
    builder_grey(&builder, 1, 1, "z", 1);
    set_next(&builder, last, builder_page(&builder));
    editing_open_built(&editing, &builder, PLAIN_EDITS);
    assert_owners(&editing, "00 01 | | ");
    editing_remove(&editing, "0/sub/1");
    assert_owners(&editing, "00 | | ");
}

TEST(finding_a_page_reads_only_one_more)
{
    struct builder builder;
    uint64_t pages[MANY];
    AUTO_EDITING editing;
    build_pyramid(&builder, MANY, pages);
    editing_open_built(&editing, &builder, PLAIN_EDITS);
    assert_non_null(editing_dir(&editing, "5/sub/1"));
    assert_null(tiff_tree_at(editing.file, pages[6]));
    assert_int_equal(editing.file->tree->lookahead.pages.count, 7);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_page_has_the_sub_ifds_that_it_lists_also_after_they_move),
        cmocka_unit_test(a_chain_does_not_keep_what_is_removed),
        cmocka_unit_test(a_chain_that_runs_into_a_page_leaves_it_a_page),
        cmocka_unit_test(finding_a_page_reads_only_one_more),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
