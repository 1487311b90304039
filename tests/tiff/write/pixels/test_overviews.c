/* Edits of pixels as they reach reduced copies, and under power cuts. */
#include <math.h>

#include "config.h"
#include "tests/support/power_cut.h"
#include "tests/support/raster.h"
#include "tiff/base/interrupt.h"
#include "tiff/meta/xml.h"
#include "tiff/view/png/png.h"
#include "tiff/write/pixels/paint.h"
#include "tiff/write/pixels/pixels.h"
#include "tiff/write/pixels/recode.h"

enum { REDUCED = 1, MASK = 4 };

static const struct tiff_rect corner = {0, 0, 16, 16};

static struct raster grey(uint32_t width, uint32_t height, uint64_t seed)
{
    return raster_make(
        (struct raster){.width = width, .height = height, .rows_per_strip = 4, .compression = 8}, seed);
}

static void add(struct builder *builder, const struct raster *raster, unsigned subfile_type)
{
    raster_add(builder, raster);
    builder_long(builder, TIFF_TAG_NEW_SUBFILE_TYPE, subfile_type);
}

static void add_page(struct builder *builder, const struct raster *raster, unsigned subfile_type)
{
    add(builder, raster, subfile_type);
    builder_page(builder);
}

static void finish(struct sample *sample, struct raster *rasters, size_t count)
{
    sample_close(sample);
    for (size_t i = 0; i < count; i++)
        free(rasters[i].pixels);
}

/* Gives the pixels of `rect` the means of their footprints in `full`, whose sides are multiples of these. */
static void reduce(struct raster *overview, const struct raster *full, struct tiff_rect rect)
{
    unsigned factor = full->width / overview->width;
    for (uint32_t y = rect.y; y < rect.y + rect.height; y++) {
        for (size_t i = 0; i < (size_t)rect.width * overview->samples; i++) {
            unsigned x = rect.x + i / overview->samples, sample = i % overview->samples, sum = 0;
            for (unsigned j = 0; j < factor * factor; j++)
                sum += *raster_at(full, x * factor + j % factor, y * factor + j / factor, sample);
            *raster_at(overview, x, y, sample) = (uint8_t)nearbyint((double)sum / (factor * factor));
        }
    }
}

static void redact(struct sample *sample, const char *path, struct raster *raster, struct tiff_rect rect)
{
    struct tiff_error error;
    raster_fill(raster, rect, TIFF_ALL_SAMPLES, 0);
    assert_ok(raster_try_save(sample, path, raster, &error));
}

TEST(pages_and_sub_directories_are_resampled_where_the_image_changed)
{
    struct raster rasters[] = {
        raster_make(
            (struct raster){64, 48, .samples = 3, .tile_width = 16, .tile_length = 16, .compression = 5}, 1),
        raster_make((struct raster){32, 24, 5, .samples = 3, .planar = true}, 2),
        raster_make((struct raster){16, 12, .samples = 3, .compression = 8, .predictor = 2}, 3),
        raster_make((struct raster){32, 24, .samples = 3}, 4),
        raster_make((struct raster){16, 12, .samples = 3}, 5),
    };
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    add(&builder, &rasters[1], REDUCED);
    uint64_t sub = builder_directory(&builder);
    builder_long(&builder, TIFF_TAG_SUB_IFDS, sub);
    add_page(&builder, &rasters[0], 0);
    add_page(&builder, &rasters[2], REDUCED);
    add_page(&builder, &rasters[3], 0);
    add_page(&builder, &rasters[4], REDUCED);
    sample_open_built(&sample, &builder, WRITABLE);

    redact(&sample, "ifd/0", &rasters[0], (struct tiff_rect){12, 0, 12, 20});
    reduce(&rasters[1], &rasters[0], (struct tiff_rect){4, 0, 10, 12});
    reduce(&rasters[2], &rasters[0], (struct tiff_rect){1, 0, 7, 7});
    const char *paths[] = {"ifd/0", "ifd/0/sub/0", "ifd/1", "ifd/2", "ifd/3"};
    for (size_t i = 0; i < TIFF_LENGTH(paths); i++)
        raster_assert_holds(&sample, paths[i], &rasters[i]);
    assert_string_equal(sample_read(&sample, "errors"), "");
    finish(&sample, rasters, TIFF_LENGTH(rasters));
}

/* Saves a flat strip into an image of two, the first of which is damaged, that has a copy. */
static void save_flat_strip(struct sample *sample, struct raster rasters[2], const char *path, bool salvage)
{
    struct tiff_error error;
    struct builder builder;
    rasters[0] = raster_make((struct raster){16, 32, 16, .compression = 32773}, 1);
    rasters[1] = grey(8, 16, 2);
    builder_start(&builder, CLASSIC_LITTLE);
    add_page(&builder, &rasters[0], 0);
    add_page(&builder, &rasters[1], REDUCED);
    memset(builder.bytes.data + 8, 0x80, 256);
    sample_open_built(sample, &builder, (struct sample_options){.writable = true, .salvage = salvage});
    uint8_t runs[16][2];
    memset(runs, 0xF1, sizeof runs);
    assert_ok(sample_try_save(sample, path, runs, sizeof runs, &error));
}

TEST(a_stored_segment_reaches_the_copies)
{
    struct raster rasters[2];
    struct sample sample;
    save_flat_strip(&sample, rasters, "ifd/0/strips/0", false);
    raster_fill(&rasters[0], corner, 0, 0xF1);
    reduce(&rasters[1], &rasters[0], (struct tiff_rect){0, 0, 8, 10});
    raster_assert_holds(&sample, "ifd/1", &rasters[1]);
    finish(&sample, rasters, 2);
}

TEST(salvaged_zeros_never_reach_a_copy)
{
    struct raster rasters[2];
    struct sample sample;
    save_flat_strip(&sample, rasters, "ifd/0/strips/1", true);
    raster_assert_holds(&sample, "ifd/1", &rasters[1]);
    assert_contains(sample_read(&sample, "errors"), "ifd/1: stale");
    finish(&sample, rasters, 2);
}

TEST(no_data_is_left_out_of_means)
{
    struct tiff_error error;
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    builder_grey(&builder, 4, 2, "12345678", 8);
    builder_tag_text(&builder, TIFF_TAG_GDAL_NODATA, "46");
    builder_page(&builder);
    builder_grey(&builder, 2, 1, "xy", 2);
    builder_long(&builder, TIFF_TAG_NEW_SUBFILE_TYPE, REDUCED);
    builder_page(&builder);
    sample_open_built(&sample, &builder, WRITABLE);
    assert_ok(sample_try_save(&sample, "ifd/0/planes/0.raw", "a....c..", 8, &error));
    assert_string_equal(sample_read(&sample, "ifd/1/planes/0.raw"), "b.");
    sample_close(&sample);
}

TEST(statistics_go_with_their_lines_and_all_other_bytes_stay)
{
    static const char before[] =
        "<GDALMetadata>\r\n\t<Item name='statistics_mean' sample='0'>3</Item>\r\n"
        " <Item name='A'>STATISTICS_ &amp; more</Item><Item name='STATISTICS_MAXIMUM'/>\n"
        "<!-- kept --></GDALMetadata>";
    struct tiff_error error;
    struct builder builder;
    struct sample sample;
    sample_keep_seed("gdal_metadata", before, strlen(before));
    builder_start(&builder, CLASSIC_LITTLE);
    builder_grey(&builder, 2, 1, "xy", 2);
    builder_tag_text(&builder, TIFF_TAG_GDAL_METADATA, before);
    builder_page(&builder);
    sample_open_built(&sample, &builder, WRITABLE);
    assert_ok(sample_try_save(&sample, "ifd/0/planes/0.raw", "ab", 2, &error));
    if (!tiff_xml_check((struct tiff_span){"<a/>", 4}, false, &error))
        assert_contains(sample_read(&sample, "errors"), "GDAL_METADATA: stale");
    else
        assert_string_equal(
            sample_read(&sample, "ifd/0/rawtags/GDAL_METADATA"),
            "<GDALMetadata>\r\n <Item name='A'>STATISTICS_ &amp; more</Item>\n<!-- kept --></GDALMetadata>");
    sample_close(&sample);
}

TEST(indexes_are_picked_and_need_the_same_palette)
{
    struct tiff_error error;
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    for (unsigned page = 0; page < 3; page++) {
        builder_grey(&builder, page ? 1 : 3, 1, "\0", 1);
        builder_short(&builder, TIFF_TAG_BITS_PER_SAMPLE, 2);
        builder_short(&builder, TIFF_TAG_PHOTOMETRIC, TIFF_PHOTOMETRIC_PALETTE);
        builder_short(&builder, TIFF_TAG_COLOR_MAP, page / 2, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11);
        builder_long(&builder, TIFF_TAG_NEW_SUBFILE_TYPE, page > 0);
        builder_page(&builder);
    }
    sample_open_built(&sample, &builder, WRITABLE);
    assert_ok(sample_try_save(&sample, "ifd/0/planes/0.raw", "\0\3\0", 3, &error));
    assert_string_equal(sample_read(&sample, "ifd/1/planes/0.raw"), "\3");
    assert_contains(sample_read(&sample, "errors"), "its ColorMap is not the image's");
    sample_close(&sample);
}

static void assert_stale(struct sample *sample, const char *path, const char *reason)
{
    const char *line = strstr(sample_read(sample, "errors"), path);
    if (!line)
        fail_with("no line for %s in: %s", path, (const char *)sample->result.data);
    const char *found = strstr(line, reason);
    assert_true(found && found < strchr(line, '\n'));
}

TEST(what_cannot_be_resampled_is_named_as_stale)
{
    struct raster rasters[] = {grey(32, 32, 1), grey(16, 16, 2), grey(16, 8, 3),
                               raster_make((struct raster){16, 16, .bits = 16}, 4),
                               raster_make((struct raster){16, 16, .bits = 1}, 5)};
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    add(&builder, &rasters[1], 0);
    uint64_t unmarked = builder_directory(&builder);
    builder_long(&builder, TIFF_TAG_SUB_IFDS, unmarked);
    builder_tag_bytes(&builder, TIFF_TAG_XMP, TIFF_TYPE_BYTE, "<xmpGImg:image>", 15);
    builder_tag_bytes(&builder, TIFF_TAG_PHOTOSHOP, TIFF_TYPE_BYTE, "8BIM\4\14\0\0\0\0\0\2ab", 14);
    add_page(&builder, &rasters[0], 0);
    add_page(&builder, &rasters[2], REDUCED);
    add_page(&builder, &rasters[3], REDUCED);
    add_page(&builder, &rasters[4], REDUCED | MASK);
    add(&builder, &rasters[1], REDUCED);
    builder_short(&builder, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_LZW);
    builder_page(&builder);
    uint64_t jpeg = builder_put(&builder, "\xFF\xD8\xFF\xD9", 4);
    builder_long(&builder, TIFF_TAG_JPEG_INTERCHANGE_FORMAT, jpeg);
    builder_long(&builder, TIFF_TAG_JPEG_INTERCHANGE_FORMAT_LENGTH, 4);
    builder_page(&builder);
    sample_open_built(&sample, &builder, WRITABLE);

    redact(&sample, "ifd/0", &rasters[0], corner);
    raster_assert_holds(&sample, "ifd/0/sub/0", &rasters[1]);
    assert_stale(&sample, "ifd/0/sub/0", "NewSubfileType does not mark");
    assert_stale(&sample, "ifd/0/tags/Photoshop", "thumbnail");
    assert_stale(&sample, "ifd/0/tags/XMP", "thumbnail");
    assert_stale(&sample, "ifd/1", "aspect ratio");
    assert_stale(&sample, "ifd/2", "samples differ");
    assert_stale(&sample, "ifd/4", "damaged");
    assert_stale(&sample, "ifd/5/thumbnail.jpg", "stale");
    assert_null(strstr(sample_read(&sample, "errors"), "ifd/3"));
    finish(&sample, rasters, TIFF_LENGTH(rasters));
}

TEST(overviews_at_the_end_of_the_chain_go_by_their_pixels)
{
    const char *paths[] = {"ifd/0", "ifd/1"};
    for (unsigned round = 0; round < 4; round++) {
        unsigned owner = round / 2, edited = round % 2;
        struct raster rasters[] = {grey(32, 32, 1), grey(32, 32, 2), grey(16, 16, 3)};
        struct builder builder;
        struct sample sample;
        reduce(&rasters[2], &rasters[owner], corner);
        builder_start(&builder, CLASSIC_LITTLE);
        for (unsigned i = 0; i < 3; i++)
            add_page(&builder, &rasters[i], i == 2);
        sample_open_built(&sample, &builder, WRITABLE);
        redact(&sample, paths[edited], &rasters[edited], corner);
        reduce(&rasters[2], &rasters[owner], corner);
        raster_assert_holds(&sample, "ifd/2", &rasters[2]);
        finish(&sample, rasters, 3);
    }
}

/* Opens a file of a large and a small page, edits the large one, and says whether the small one follows. */
static bool second_page_follows(unsigned first_type, unsigned second_type, const char *description)
{
    struct raster rasters[] = {grey(32, 32, 1), grey(16, 16, 2)};
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    add_page(&builder, &rasters[0], first_type);
    builder_tag_text(&builder, TIFF_TAG_IMAGE_DESCRIPTION, description);
    add_page(&builder, &rasters[1], second_type);
    sample_open_built(&sample, &builder, WRITABLE);
    redact(&sample, "ifd/0", &rasters[0], corner);
    bool follows = raster_distance(&sample, "ifd/1", &rasters[1]) > 0;
    finish(&sample, rasters, 2);
    return follows;
}

TEST(writers_mark_their_copies_in_their_own_ways)
{
    assert_true(second_page_follows(0, REDUCED, "plain"));
    assert_false(second_page_follows(0, 0, "plain"));
    assert_false(second_page_follows(REDUCED, REDUCED, "plain"));
    assert_true(second_page_follows(0, 0, "Aperio Image Library v10\r\n32x32 -> 16x16"));
    assert_false(second_page_follows(0, REDUCED, "Aperio Image Library v10\r\nlabel 16x16"));
}

TEST(a_thumbnail_above_its_image_is_resampled)
{
    struct raster rasters[] = {grey(32, 32, 1), grey(16, 16, 2)};
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    add(&builder, &rasters[0], 0);
    uint64_t sub = builder_directory(&builder);
    builder_long(&builder, TIFF_TAG_SUB_IFDS, sub);
    add_page(&builder, &rasters[1], REDUCED);
    sample_open_built(&sample, &builder, WRITABLE);
    redact(&sample, "ifd/0/sub/0", &rasters[0], corner);
    reduce(&rasters[1], &rasters[0], (struct tiff_rect){0, 0, 10, 10});
    raster_assert_holds(&sample, "ifd/0", &rasters[1]);
    redact(&sample, "ifd/0", &rasters[1], corner);
    raster_assert_holds(&sample, "ifd/0/sub/0", &rasters[0]);
    finish(&sample, rasters, 2);
}

static bool blacken(const struct tiff_patch *patch, TIFF_UNUSED int sample, struct tiff_rect rect,
                    uint8_t *pixels, TIFF_UNUSED struct tiff_error *error)
{
    struct tiff_rect part = tiff_rect_overlap(rect, patch->areas.items[0]);
    for (size_t y = 0; y < part.height; y++)
        memset(pixels + (part.y - rect.y + y) * rect.width + (part.x - rect.x), 0, part.width);
    return true;
}

static struct tiff_image *load_first(struct editing *editing, struct tiff_error *error)
{
    struct tiff_dir *dir = editing_find(editing, "0", error);
    return dir ? tiff_image_load_pixels(dir, error) : NULL;
}

static bool edit_pixels(struct editing *editing, TIFF_UNUSED void *context, struct tiff_error *error)
{
    struct tiff_patch patch = {0, {&(struct tiff_rect){2, 2, 6, 4}, 1, 1}, NULL, blacken};
    TIFF_AUTO_IMAGE *image = load_first(editing, error);
    TIFF_AUTO_EDIT *edit = image ? tiff_edit_begin(editing->editor, error) : NULL;
    return edit && tiff_pixels_stage(edit, image, &patch, error) && tiff_edit_commit(edit, error);
}

static bool edit_segment(struct editing *editing, TIFF_UNUSED void *context, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_first(editing, error);
    TIFF_AUTO_VIEW *bytes = image ? tiff_view_of_bytes("\xF1g\xF1h\xF1i\xF1j", 8, error) : NULL;
    TIFF_AUTO_EDIT *edit = bytes ? tiff_edit_begin(editing->editor, error) : NULL;
    return edit && tiff_pixels_stage_segment(edit, image, 1, bytes, error) && tiff_edit_commit(edit, error);
}

static bool encode_anew(struct editing *editing, TIFF_UNUSED void *context, struct tiff_error *error)
{
    const struct tiff_change changes[] = {
        {TIFF_TAG_COMPRESSION, 0, false, TIFF_TYPE_SHORT, 1, (const uint8_t *)"\5"},
        {TIFF_TAG_TILE_WIDTH, 0, false, TIFF_TYPE_SHORT, 1, (const uint8_t *)"\20"},
    };
    TIFF_AUTO_IMAGE *image = load_first(editing, error);
    TIFF_AUTO_EDIT *edit = image ? tiff_edit_begin(editing->editor, error) : NULL;
    return edit && tiff_recode(edit, image, changes, 2, error) && tiff_edit_commit(edit, error);
}

struct memory_store {
    struct tiff_paint_store store;
    uint8_t bytes[16 * 12 * 2];
};

static bool write_store(struct tiff_paint_store *store, uint64_t offset, const uint8_t *bytes, size_t size,
                        TIFF_UNUSED struct tiff_error *error)
{
    memcpy(((struct memory_store *)store)->bytes + offset, bytes, size);
    return true;
}

static bool read_store(const struct tiff_paint_store *store, uint64_t offset, uint8_t *out, size_t size,
                       TIFF_UNUSED struct tiff_error *error)
{
    memcpy(out, ((const struct memory_store *)store)->bytes + offset, size);
    return true;
}

static bool paint_black(struct editing *editing, TIFF_UNUSED void *context, struct tiff_error *error)
{
    static const uint8_t black[16 * 12];
    struct memory_store store = {{write_store, read_store}, {0}};
    TIFF_AUTO_VIEW *png =
        tiff_view_png(&(struct tiff_png){.width = 16, .height = 12, .channels = 1, .depth = 8},
                      tiff_view_of_bytes(black, sizeof black, error), error);
    TIFF_AUTO_IMAGE *image = png ? load_first(editing, error) : NULL;
    TIFF_AUTO_EDIT *edit = image ? tiff_edit_begin(editing->editor, error) : NULL;
    return edit && tiff_paint_stage(edit, image, png, &store.store, error) && tiff_edit_commit(edit, error);
}

TEST(an_image_and_its_copy_change_together_whenever_the_power_is_cut)
{
    struct raster rasters[] = {raster_make((struct raster){16, 12, 4, .compression = 32773}, 1),
                               grey(8, 6, 2)};
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    add_page(&builder, &rasters[0], 0);
    add_page(&builder, &rasters[1], REDUCED);
    bool (*const edits[])(struct editing *, void *, struct tiff_error *) = {edit_pixels, edit_segment,
                                                                            encode_anew, paint_black};
    for (size_t i = 0; i < TIFF_LENGTH(edits) - !HAVE_LIBPNG; i++) {
        struct power_cut_tally tally = {0};
        /* A copy that cannot be read is reported, and does not fail the edit. */
        struct power_cut_case test = {
            .file = &builder.bytes, .edit = edits[i], .skip_read_faults = edits[i] != encode_anew};
        power_cut_check(&test, &tally);
        assert_true(tally.states > 2 && tally.faults > 2);
    }
    builder_free(&builder);
    free(rasters[0].pixels);
    free(rasters[1].pixels);
}

static bool interrupts_at_zero(void *countdown)
{
    return --*(_Atomic int *)countdown == 0;
}

/* Each check in turn says yes, and only once, so an EINTR that is taken for damage shows as a success. */
TEST(an_interrupt_at_any_point_drops_the_edit)
{
    struct raster rasters[] = {
        raster_make((struct raster){20, 20, .tile_width = 16, .tile_length = 16, .compression = 5}, 1),
        grey(10, 10, 2)};
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    add_page(&builder, &rasters[0], 0);
    add_page(&builder, &rasters[1], REDUCED);
    for (int checks = 1;; checks++) {
        AUTO_EDITING editing;
        struct tiff_error error;
        _Atomic int countdown = checks;
        const struct tiff_interrupt interrupt = {interrupts_at_zero, &countdown};
        editing_open(&editing, &builder.bytes, PLAIN_EDITS);
        tiff_interrupt_set(&interrupt);
        bool saved = edit_pixels(&editing, NULL, &error);
        tiff_interrupt_set(NULL);
        assert_int_equal(saved, countdown > 0);
        assert_string_equal(tiff_buffer_text(&editing.reports), "");
        if (saved) {
            assert_true(checks > 10);
            break;
        }
        assert_int_equal(error.code, EINTR);
        assert_int_equal(editing.disk.bytes.size, builder.bytes.size);
        assert_memory_equal(editing.disk.bytes.data, builder.bytes.data, builder.bytes.size);
    }
    builder_free(&builder);
    free(rasters[0].pixels);
    free(rasters[1].pixels);
}

static bool edit_frame(struct editing *editing, TIFF_UNUSED void *context, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_first(editing, error);
    TIFF_AUTO_VIEW *bytes = image ? tiff_view_of_bytes("WXYZ", 4, error) : NULL;
    TIFF_AUTO_EDIT *edit = bytes ? tiff_edit_begin(editing->editor, error) : NULL;
    return edit && tiff_pixels_stage_segment(edit, image, 0, bytes, error) && tiff_edit_commit(edit, error);
}

TEST(a_frame_goes_back_into_its_block_whenever_the_power_is_cut)
{
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    uint64_t block = builder_put(&builder, "abcdefgh", 8);
    builder_tag_text(&builder, TIFF_TAG_IMAGE_DESCRIPTION, "ImageJ=1.53\nimages=2\n");
    for (unsigned frame = 0; frame < 2; frame++) {
        builder_grey(&builder, 4, 1, "", 0);
        builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, block + 4 * frame);
        builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, 4);
        builder_page(&builder);
    }
    struct power_cut_tally tally = {0};
    power_cut_check(
        &(struct power_cut_case){.file = &builder.bytes, .edit = edit_frame, .skip_read_faults = true},
        &tally);
    assert_true(tally.states > 4 && tally.faults > 4);
    builder_free(&builder);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pages_and_sub_directories_are_resampled_where_the_image_changed),
        cmocka_unit_test(a_stored_segment_reaches_the_copies),
        cmocka_unit_test(salvaged_zeros_never_reach_a_copy),
        cmocka_unit_test(no_data_is_left_out_of_means),
        cmocka_unit_test(statistics_go_with_their_lines_and_all_other_bytes_stay),
        cmocka_unit_test(indexes_are_picked_and_need_the_same_palette),
        cmocka_unit_test(what_cannot_be_resampled_is_named_as_stale),
        cmocka_unit_test(overviews_at_the_end_of_the_chain_go_by_their_pixels),
        cmocka_unit_test(writers_mark_their_copies_in_their_own_ways),
        cmocka_unit_test(a_thumbnail_above_its_image_is_resampled),
        cmocka_unit_test(an_image_and_its_copy_change_together_whenever_the_power_is_cut),
        cmocka_unit_test(an_interrupt_at_any_point_drops_the_edit),
        cmocka_unit_test(a_frame_goes_back_into_its_block_whenever_the_power_is_cut),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
