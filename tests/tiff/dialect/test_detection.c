#include "tests/support/raster.h"
#include "tiff/dialect/dialect.h"

static void open_stack(struct sample *sample, const char *description)
{
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    uint64_t frames = builder_put(&builder, "abcdefgh", 8);
    for (int page = 0; page < 2; page++) {
        builder_grey(&builder, 2, 2, "....", 4);
        builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, frames + 4 * page);
        if (page == 0)
            builder_tag_text(&builder, TIFF_TAG_IMAGE_DESCRIPTION, description);
        builder_page(&builder);
    }
    sample_open_built(sample, &builder, WRITABLE);
}

static const struct tiff_dialect *dialect_of(const struct sample *sample)
{
    uint32_t set = sample->file->dialects;
    return tiff_dialect_next(&set);
}

TEST(scifio_is_guarded_as_imagej_is)
{
    static const char *const descriptions[] = {"ImageJ=1.53\nimages=2\n", "SCIFIO=0.41\nimages=2\n"};
    for (size_t i = 0; i < TIFF_LENGTH(descriptions); i++) {
        struct sample sample;
        struct tiff_error error;
        open_stack(&sample, descriptions[i]);
        assert_ptr_equal(dialect_of(&sample), &tiff_dialect_imagej);
        assert_refused(sample_try_save(&sample, "ifd/1/tags/Compression", "5\n", 2, &error), EPERM, "ImageJ");
        sample_close(&sample);
    }
}

TEST(an_edit_can_change_the_dialect)
{
    struct sample sample;
    struct tiff_error error;
    open_stack(&sample, "ImageJ=1.53\nimages=2\n");
    assert_ok(sample_try_save(&sample, "ifd/0/tags/ImageDescription", "Aperio Image Library\n", 21, &error));
    assert_ptr_equal(dialect_of(&sample), &tiff_dialect_aperio);
    assert_ok(sample_try_remove(&sample, "ifd/0/tags/ImageDescription", &error));
    assert_null(dialect_of(&sample));
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(scifio_is_guarded_as_imagej_is),
        cmocka_unit_test(an_edit_can_change_the_dialect),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
