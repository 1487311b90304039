#include "tests/support/check.h"
#include "tests/support/editing.h"
#include "tiff/image/byte_refs.h"

static bool note_ref(const struct tiff_byte_ref *ref, void *out, struct tiff_error *error TIFF_UNUSED)
{
    static const char *const kinds[] = {"header", "ifd", "value", "segment", "block", "free"};
    tiff_buffer_printf(out, "%s %ju+%ju", kinds[ref->kind], (uintmax_t)ref->offset, (uintmax_t)ref->length);
    if (ref->guessed)
        tiff_buffer_printf(out, " (%ju certain)", (uintmax_t)ref->certain);
    if (ref->entry)
        tiff_buffer_printf(out, " by %u[%ju]", ref->entry->code, (uintmax_t)ref->index);
    tiff_buffer_add_text(out, "; ");
    return true;
}

/* The first 200 bytes are the header, and then ones. */
static void start(struct builder *builder)
{
    builder_start(builder, CLASSIC_LITTLE);
    while (builder->bytes.size < 200)
        tiff_buffer_add_byte(&builder->bytes, 1);
}

static void assert_refs(struct builder *builder, bool structure, const char *wanted)
{
    struct tiff_error error;
    struct editing editing;
    builder_page(builder);
    editing_open_built(&editing, builder, PLAIN_EDITS);
    struct tiff_image *image = tiff_image_load(editing_dir(&editing, "0"), &error);
    assert_ok(image && (structure ? tiff_byte_refs_visit
                                  : tiff_byte_refs_visit_data)(image, note_ref, &editing.result, &error));
    assert_string_equal(tiff_buffer_text(&editing.result), wanted);
    tiff_image_release(image);
    editing_close(&editing);
}

TEST(a_directory_claims_itself_and_the_values_outside_it)
{
    struct builder builder;
    start(&builder);
    builder_tag_text(&builder, TIFF_TAG_MAKE, "in");
    builder_tag_text(&builder, TIFF_TAG_MODEL, "outside");
    builder_tag_pointer(&builder, TIFF_TAG_ARTIST, TIFF_TYPE_ASCII, 50, 9000);
    builder_tag_pointer(&builder, 65000, 99, 50, 10);
    assert_refs(&builder, true, "ifd 208+54; value 200+8 by 272[0]; value 9000+50 by 315[0]; ");
}

TEST(sparse_segments_claim_nothing_and_missing_counts_are_guessed)
{
    struct builder builder;
    start(&builder);
    builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, 10, 0, 40, 70);
    builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, 20, 0, 0, 5);
    assert_refs(&builder, false,
                "segment 10+20 by 273[0]; segment 40+30 (0 certain) by 273[2]; segment 70+5 by 273[3]; ");
}

TEST(lists_that_are_not_in_use_still_claim)
{
    struct builder builder;
    start(&builder);
    builder.literal = true;
    builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, 10);
    builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, 5);
    builder_long(&builder, TIFF_TAG_TILE_OFFSETS, 20);
    builder_long(&builder, TIFF_TAG_TILE_OFFSETS, 30);
    builder_long(&builder, TIFF_TAG_TILE_BYTE_COUNTS, 6);
    assert_refs(&builder, false, "segment 20+6 by 324[0]; block 10+5 by 273[0]; block 30+6 by 324[0]; ");
}

TEST(old_jpeg_tables_are_measured_and_free_blocks_listed)
{
    struct builder builder;
    start(&builder);
    builder_long(&builder, TIFF_TAG_FREE_OFFSETS, 180);
    builder_long(&builder, TIFF_TAG_FREE_BYTE_COUNTS, 4);
    builder_long(&builder, TIFF_TAG_JPEG_INTERCHANGE_FORMAT, 190);
    builder_long(&builder, TIFF_TAG_JPEG_Q_TABLES, 10);
    builder_long(&builder, TIFF_TAG_JPEG_DC_TABLES, 80);
    assert_refs(&builder, false,
                "free 180+4 by 288[0]; block 190+10 (0 certain) by 513[0]; block 10+64 by 519[0]; "
                "block 80+32 by 520[0]; ");
}

TEST(min_sample_value_is_a_pointer_only_in_an_rw2)
{
    for (int rw2 = 0; rw2 < 2; rw2++) {
        struct builder builder;
        start(&builder);
        if (rw2)
            builder.bytes.data[2] = 0x55;
        builder_long(&builder, TIFF_TAG_MIN_SAMPLE_VALUE, 100);
        assert_refs(&builder, false, rw2 ? "block 100+100 (0 certain) by 280[0]; " : "");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_directory_claims_itself_and_the_values_outside_it),
        cmocka_unit_test(sparse_segments_claim_nothing_and_missing_counts_are_guessed),
        cmocka_unit_test(lists_that_are_not_in_use_still_claim),
        cmocka_unit_test(old_jpeg_tables_are_measured_and_free_blocks_listed),
        cmocka_unit_test(min_sample_value_is_a_pointer_only_in_an_rw2),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
