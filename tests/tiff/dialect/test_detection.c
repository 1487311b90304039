#include "tests/support/disk.h"
#include "tests/support/raster.h"
#include "tiff/base/bytes.h"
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
    static const char *const descriptions[] = {"ImageJ=1.53\nimages=2\n", "SCIFIO=0.41\nimages=2\n",
                                               "ImageJ=1.53\nimages= 2\n"};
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

TEST(a_first_page_with_no_layout_does_not_stop_edits_of_the_next)
{
    struct builder builder;
    struct sample sample;
    struct tiff_error error;
    builder_start(&builder, CLASSIC_LITTLE);
    builder_grey(&builder, 2, 2, "abcdefghijkl", 12);
    builder_short(&builder, TIFF_TAG_SAMPLES_PER_PIXEL, 3);
    builder_short(&builder, TIFF_TAG_PHOTOMETRIC, TIFF_PHOTOMETRIC_YCBCR);
    builder_short(&builder, TIFF_TAG_YCBCR_SUBSAMPLING, 0, 2);
    builder_page(&builder);
    builder_grey(&builder, 2, 2, "abcd", 4);
    builder_page(&builder);
    sample_open_built(&sample, &builder, WRITABLE);
    assert_false(sample_has(&sample, "ifd/0/image.npy"));
    assert_ok(sample_try_save(&sample, "ifd/1/tags/Compression", "5\n", 2, &error));
    assert_string_equal(sample_read(&sample, "ifd/1/tags/Compression"), "5\n");
    sample_close(&sample);
}

/* Two pages. The first lists one SubIFD, whose next pointer leads to another with this Photometric. */
static void build_chained_sub_ifds(struct builder *builder, unsigned photometric)
{
    builder_start(builder, CLASSIC_LITTLE);
    builder_grey(builder, 2, 2, "abcd", 4);
    builder_short(builder, TIFF_TAG_PHOTOMETRIC, photometric);
    uint64_t chained = builder_directory(builder);
    builder_grey(builder, 2, 2, "abcd", 4);
    uint64_t listed = builder_directory(builder);
    tiff_store(builder->bytes.data + builder->bytes.size - 4, 4, false, chained);
    builder_long(builder, TIFF_TAG_SUB_IFDS, listed);
    for (int page = 0; page < 2; page++) {
        builder_grey(builder, 2, 2, "abcd", 4);
        builder_page(builder);
    }
}

TEST(a_chained_sub_ifd_marks_a_raw_file)
{
    for (int is_raw = 0; is_raw < 2; is_raw++) {
        struct builder builder;
        struct sample sample;
        build_chained_sub_ifds(&builder, is_raw ? TIFF_PHOTOMETRIC_CFA : TIFF_PHOTOMETRIC_BLACK_IS_ZERO);
        sample_open_built(&sample, &builder, READ_ONLY);
        assert_true(sample_has(&sample, "ifd/0/sub/1"));
        assert_int_equal(sample_has(&sample, "ifd/1/page.tif"), !is_raw);
        sample_close(&sample);
    }
}

TEST(nothing_is_exported_after_detection_has_failed)
{
    struct builder builder;
    struct disk disk;
    struct sample sample;
    struct tiff_error error;
    build_chained_sub_ifds(&builder, TIFF_PHOTOMETRIC_CFA);
    disk_start(&disk, builder.bytes.data, builder.bytes.size);
    disk.failing_read = 2; /* the one after the header's */
    disk.failure = EIO;
    sample_open_source(&sample, &disk.source, READ_ONLY);
    assert_refused(sample_try_read(&sample, "ifd/1/page.tif", &error), EIO, "the disk has failed");
    sample_close(&sample);
    disk_free(&disk);
    builder_free(&builder);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(scifio_is_guarded_as_imagej_is),
        cmocka_unit_test(an_edit_can_change_the_dialect),
        cmocka_unit_test(a_first_page_with_no_layout_does_not_stop_edits_of_the_next),
        cmocka_unit_test(a_chained_sub_ifd_marks_a_raw_file),
        cmocka_unit_test(nothing_is_exported_after_detection_has_failed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
