/* Several saves in one edit. */
#include "tests/support/raster.h"
#include "tiff/base/interrupt.h"
#include "tiff/write/tags/files.h"

static bool stage(struct sample *sample, struct tiff_edit *edit, const char *path, const char *text,
                  struct tiff_error *error)
{
    return sample_stage(sample, edit, path, text, strlen(text), error);
}

static struct raster open_raster(struct sample *sample)
{
    struct raster raster = raster_make((struct raster){.width = 40, .height = 30, .rows_per_strip = 8}, 1);
    raster_open(sample, &raster, CLASSIC_LITTLE, WRITABLE);
    return raster;
}

/* Predictor needs the staged Compression, and the samples must be encoded with both. */
static void stage_all(struct sample *sample, struct tiff_edit *edit, struct raster *raster)
{
    struct tiff_error error;
    uint64_t seed = 2;
    assert_ok(stage(sample, edit, "ifd/0/tags/Compression", "LZW\n", &error));
    assert_ok(stage(sample, edit, "ifd/0/tags/Predictor", "2\n", &error));
    raster_scribble(raster, (struct tiff_rect){3, 5, 10, 10}, 0, &seed);
    assert_ok(sample_stage(sample, edit, "ifd/0/planes/0.raw", raster->pixels, raster_size(raster), &error));
    assert_ok(stage(sample, edit, "ifd/0/tags/Artist", "A. Name\n", &error));
}

TEST(later_saves_build_on_earlier_ones_and_commit_together)
{
    struct sample sample;
    struct tiff_error error;
    struct raster raster = open_raster(&sample);
    struct tiff_edit *edit = tiff_edit_begin(sample.volume->editor, &error);
    stage_all(&sample, edit, &raster);
    assert_string_equal(sample_read(&sample, "ifd/0/tags/Compression"), "1\n");
    assert_ok(tiff_edit_commit(edit, &error));
    tiff_edit_end_at(&edit);
    assert_int_equal(tiff_editor_generation(sample.volume->editor), 1);
    assert_string_equal(sample_read(&sample, "ifd/0/tags/Compression"), "5\n");
    assert_string_equal(sample_read(&sample, "ifd/0/tags/Predictor"), "2\n");
    assert_string_equal(sample_read(&sample, "ifd/0/tags/Artist"), "A. Name\n");
    raster_assert_holds(&sample, "ifd/0", &raster);
    sample_close(&sample);
    free(raster.pixels);
}

TEST(a_save_that_takes_back_a_staged_one_is_not_mistaken_for_no_change)
{
    struct sample sample;
    struct tiff_error error;
    struct raster raster = open_raster(&sample);
    assert_ok(sample_try_save(&sample, "ifd/0/tags/Artist", "First\n", 6, &error));
    struct tiff_buffer before = raster_snapshot(&sample);
    struct tiff_edit *edit = tiff_edit_begin(sample.volume->editor, &error);
    assert_ok(stage(&sample, edit, "ifd/0/tags/Artist", "Second\n", &error));
    assert_ok(stage(&sample, edit, "ifd/0/tags/Artist", "First\n", &error));
    assert_ok(tiff_edit_commit(edit, &error));
    tiff_edit_end_at(&edit);
    raster_assert_unchanged(&sample, &before);
    sample_close(&sample);
    free(raster.pixels);
}

TEST(an_edit_that_is_not_committed_leaves_neither_bytes_nor_warnings)
{
    struct sample sample;
    struct tiff_error error;
    struct raster raster = open_raster(&sample);
    struct tiff_buffer before = raster_snapshot(&sample);
    struct tiff_edit *edit = tiff_edit_begin(sample.volume->editor, &error);
    stage_all(&sample, edit, &raster);
    assert_ok(stage(&sample, edit, "ifd/0/tags/Make", "caf\xe9\n", &error));
    assert_refused(stage(&sample, edit, "ifd/0/tags/XResolution", "many\n", &error), EINVAL, "many");
    tiff_edit_end_at(&edit);
    raster_assert_unchanged(&sample, &before);
    assert_string_equal(sample_read(&sample, "errors"), "");
    sample_close(&sample);
    free(raster.pixels);
}

TEST(over_an_overlay_a_commit_leaves_the_file_alone)
{
    struct sample sample, trial;
    struct tiff_error error;
    struct raster raster = open_raster(&sample);
    struct tiff_buffer before = raster_snapshot(&sample);
    sample_open_source(&trial, tiff_source_overlay(sample.source, &error), WRITABLE);
    struct tiff_edit *edit = tiff_edit_begin(trial.volume->editor, &error);
    stage_all(&trial, edit, &raster);
    assert_ok(tiff_edit_commit(edit, &error));
    tiff_edit_end_at(&edit);
    assert_memory_equal(sample_read(&trial, "ifd/0/planes/0.raw"), raster.pixels, raster_size(&raster));
    sample_close(&trial);
    raster_assert_unchanged(&sample, &before);
    sample_close(&sample);
    free(raster.pixels);
}

/* Moving one frame back must not put its directory in the place that the next frame has to return to. */
TEST(frames_that_are_saved_together_all_return_to_their_stack)
{
    enum { FRAMES = 4, HALF = 512, FRAME_SIZE = 2 * HALF };
    uint8_t frames[FRAMES][FRAME_SIZE] = {0};
    struct builder builder;
    struct sample sample;
    struct tiff_error error;
    builder_start(&builder, CLASSIC_LITTLE);
    uint64_t start = builder_put(&builder, frames, sizeof frames);
    builder_tag_text(&builder, TIFF_TAG_IMAGE_DESCRIPTION, "ImageJ=1.53\nimages=4\n");
    for (uint64_t at = start; at < start + sizeof frames; at += FRAME_SIZE) {
        builder_grey(&builder, HALF, 2, "", 0);
        builder_long(&builder, TIFF_TAG_ROWS_PER_STRIP, 1);
        builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, at, at + HALF);
        builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, HALF, HALF);
        builder_page(&builder);
    }
    sample_open_built(&sample, &builder, WRITABLE);
    struct tiff_edit *edit = tiff_edit_begin(sample.volume->editor, &error);
    memset(frames[1], 'b', FRAME_SIZE);
    memset(frames[2], 'c', FRAME_SIZE);
    assert_ok(sample_stage(&sample, edit, "ifd/1/planes/0.raw", frames[1], FRAME_SIZE, &error));
    assert_ok(sample_stage(&sample, edit, "ifd/2/planes/0.raw", frames[2], FRAME_SIZE, &error));
    assert_ok(tiff_edit_commit(edit, &error));
    tiff_edit_end_at(&edit);
    assert_string_equal(sample_read(&sample, "errors"), "");
    assert_memory_equal(tiff_source_memory(sample.source) + start, frames, sizeof frames);
    sample_close(&sample);
}

static void open_pyramid(struct sample *sample, struct sample_options options)
{
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    builder_grey(&builder, 4, 2, "abcdefgh", 8);
    builder_page(&builder);
    builder_grey(&builder, 2, 1, "xy", 2);
    builder_long(&builder, TIFF_TAG_NEW_SUBFILE_TYPE, 1);
    builder_page(&builder);
    sample_open_built(sample, &builder, options);
}

static const struct sample_options repairing = {.writable = true, .edit.repair = true};

TEST(an_overview_is_judged_as_it_is_staged)
{
    const char *changes[][2] = {{"ifd/1/tags/Orientation", "3\n"}, {"ifd/1/tags/Compression", "60000\n"}};
    for (size_t i = 0; i < TIFF_LENGTH(changes); i++) {
        struct sample sample;
        struct tiff_error error;
        open_pyramid(&sample, repairing);
        assert_ok(sample_try_save(&sample, "ifd/0/tags/Orientation", "1\n", 2, &error));
        struct tiff_edit *edit = tiff_edit_begin(sample.volume->editor, &error);
        assert_ok(stage(&sample, edit, changes[i][0], changes[i][1], &error));
        assert_ok(stage(&sample, edit, "ifd/0/planes/0.raw", "ABCDEFGH", &error));
        assert_ok(tiff_edit_commit(edit, &error));
        tiff_edit_end_at(&edit);
        assert_contains(sample_read(&sample, "errors"), "ifd/1: stale");
        assert_string_equal(sample_read(&sample, "ifd/1/strips/0"), "xy");
        sample_close(&sample);
    }
}

static bool counts_down_to_zero(void *left)
{
    return (*(_Atomic int *)left)-- == 0;
}

TEST(an_interrupt_does_not_pass_for_a_stale_overview)
{
    for (int turn = 0;; turn++) {
        struct sample sample;
        struct tiff_error error;
        _Atomic int left = turn;
        open_pyramid(&sample, WRITABLE);
        tiff_interrupt_set(&(struct tiff_interrupt){counts_down_to_zero, &left});
        bool saved = sample_try_save(&sample, "ifd/0/planes/0.raw", "AAAAAAAA", 8, &error);
        tiff_interrupt_set(NULL);
        assert_true(saved || error.code == EINTR);
        assert_string_equal(sample_read(&sample, "ifd/1/strips/0"), saved ? "AA" : "xy");
        sample_close(&sample);
        if (left >= 0)
            break;
    }
}

static struct tiff_tag_file tag_file(struct sample *sample, struct tiff_edit *edit, uint16_t code)
{
    return (struct tiff_tag_file){.edit = edit, .dir = raster_dir(sample, "ifd/0"), .code = code};
}

TEST(repeats_are_numbered_as_they_are_staged)
{
    struct builder builder;
    struct sample sample;
    struct tiff_error error;
    builder_start(&builder, CLASSIC_LITTLE);
    builder_grey(&builder, 4, 1, "abcd", 4);
    builder.literal = true;
    builder_tag_text(&builder, TIFF_TAG_SOFTWARE, "one");
    builder_tag_text(&builder, TIFF_TAG_SOFTWARE, "two");
    builder_tag_text(&builder, TIFF_TAG_SOFTWARE, "three");
    builder_page(&builder);
    sample_open_built(&sample, &builder, WRITABLE);
    struct tiff_edit *edit = tiff_edit_begin(sample.volume->editor, &error);
    const struct tiff_tag_file first = tag_file(&sample, edit, TIFF_TAG_SOFTWARE);
    assert_ok(tiff_tag_file_remove(&first, &error));
    assert_ok(tiff_tag_file_remove(&first, &error));
    assert_ok(stage(&sample, edit, "ifd/0/tags/Software", "last\n", &error));
    assert_ok(tiff_edit_commit(edit, &error));
    tiff_edit_end_at(&edit);
    assert_string_equal(sample_read(&sample, "ifd/0/tags/Software"), "last\n");
    TIFF_AUTO_IMAGE *image = tiff_image_load(first.dir, &error);
    assert_null(tiff_ifd_find_repeat(image->ifd, TIFF_TAG_SOFTWARE, 1));
    sample_close(&sample);
}

TEST(segments_and_their_lists_are_not_both_saved)
{
    struct sample sample;
    struct tiff_error error;
    open_pyramid(&sample, repairing);
    struct tiff_buffer before = raster_snapshot(&sample);
    struct tiff_edit *edit = tiff_edit_begin(sample.volume->editor, &error);
    assert_ok(stage(&sample, edit, "ifd/1/strips/0", "XY", &error));
    assert_ok(stage(&sample, edit, "ifd/1/tags/StripByteCounts", "1\n", &error));
    assert_refused(tiff_edit_commit(edit, &error), EINVAL, "one at a time");
    tiff_edit_end_at(&edit);
    raster_assert_unchanged(&sample, &before);
    sample_close(&sample);
}

/* Tiles replace RowsPerStrip by themselves, so its removal cannot come as a second step. */
TEST(a_rename_within_a_directory_is_one_change)
{
    struct sample sample;
    struct tiff_error error;
    struct raster raster = raster_make((struct raster){.width = 40, .height = 30, .rows_per_strip = 16}, 1);
    raster_open(&sample, &raster, CLASSIC_LITTLE, WRITABLE);
    struct tiff_edit *edit = tiff_edit_begin(sample.volume->editor, &error);
    const struct tiff_tag_file from = tag_file(&sample, edit, TIFF_TAG_ROWS_PER_STRIP);
    const struct tiff_tag_file to = tag_file(&sample, edit, TIFF_TAG_TILE_WIDTH);
    assert_ok(tiff_tag_file_move(&from, &to, &error));
    assert_ok(tiff_edit_commit(edit, &error));
    tiff_edit_end_at(&edit);
    assert_string_equal(sample_read(&sample, "ifd/0/tags/TileLength"), "16\n");
    raster_assert_holds(&sample, "ifd/0", &raster);
    sample_close(&sample);
    free(raster.pixels);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(later_saves_build_on_earlier_ones_and_commit_together),
        cmocka_unit_test(a_save_that_takes_back_a_staged_one_is_not_mistaken_for_no_change),
        cmocka_unit_test(an_edit_that_is_not_committed_leaves_neither_bytes_nor_warnings),
        cmocka_unit_test(over_an_overlay_a_commit_leaves_the_file_alone),
        cmocka_unit_test(frames_that_are_saved_together_all_return_to_their_stack),
        cmocka_unit_test(an_overview_is_judged_as_it_is_staged),
        cmocka_unit_test(an_interrupt_does_not_pass_for_a_stale_overview),
        cmocka_unit_test(repeats_are_numbered_as_they_are_staged),
        cmocka_unit_test(segments_and_their_lists_are_not_both_saved),
        cmocka_unit_test(a_rename_within_a_directory_is_one_change),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
