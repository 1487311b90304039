/* Several saves in one edit. */
#include "tests/support/raster.h"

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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(later_saves_build_on_earlier_ones_and_commit_together),
        cmocka_unit_test(a_save_that_takes_back_a_staged_one_is_not_mistaken_for_no_change),
        cmocka_unit_test(an_edit_that_is_not_committed_leaves_neither_bytes_nor_warnings),
        cmocka_unit_test(over_an_overlay_a_commit_leaves_the_file_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
