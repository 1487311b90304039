/* A preview of any image, held against its image.png. */
#include "tiff/view/preview.h"

#include "tests/support/picture_rig.h"
#include "tests/support/raster.h"
#include "tiff/pixels/cache.h"

static struct picture preview_of(struct sample *sample, uint32_t side)
{
    struct tiff_error error;
    TIFF_AUTO_IMAGE *image = tiff_image_load_pixels(raster_dir(sample, "ifd/0"), &error);
    TIFF_AUTO_VIEW *view = image ? tiff_view_preview(image, side, &error) : NULL;
    TIFF_AUTO_FREE uint8_t *bytes = view ? tiff_allocate(view->size, 1, &error) : NULL;
    assert_ok(bytes && tiff_view_read(view, 0, bytes, view->size, &error));
    return picture_parse(bytes, view->size);
}

static void assert_is_mean(const struct picture *small, const struct picture *large, unsigned factor)
{
    assert_int_equal(small->width * factor, large->width);
    assert_int_equal(small->height * factor, large->height);
    assert_int_equal(small->channels, large->channels);
    for (uint32_t at = 0; at < small->width * small->height * small->channels; at++) {
        uint32_t pixel = at / small->channels, x = pixel % small->width, y = pixel / small->width;
        unsigned sum = 0, count = factor * factor, channel = at % small->channels;
        for (unsigned i = 0; i < count; i++)
            sum += picture_at(large, x * factor + i % factor, y * factor + i / factor, channel);
        assert_in_range(picture_at(small, x, y, channel), sum / count, sum / count + 1);
    }
}

TEST(each_pixel_is_the_mean_of_those_of_the_picture)
{
    static const struct raster kinds[] = {
        {.bits = 1, .rows_per_strip = 5, .compression = TIFF_COMPRESSION_PACKBITS},
        {.samples = 3, .tile_width = 16, .tile_length = 16, .compression = TIFF_COMPRESSION_LZW},
        {.samples = 3, .planar = true, .rows_per_strip = 7},
        {.samples = 4, .photometric = TIFF_PHOTOMETRIC_SEPARATED},
    };
    for (unsigned round = 0; round < 8 * TIFF_LENGTH(kinds); round++) {
        struct raster raster = kinds[round / 8];
        raster.width = 48;
        raster.height = 36;
        raster = raster_make(raster, round);
        struct builder builder;
        struct sample sample;
        builder_start(&builder, CLASSIC_LITTLE);
        raster_add(&builder, &raster);
        builder_short(&builder, TIFF_TAG_ORIENTATION, 1 + round % 8);
        builder_page(&builder);
        sample_open_built(&sample, &builder, READ_ONLY);
        AUTO_PICTURE large = picture_read(&sample, "ifd/0/image.png");
        for (unsigned factor = 1; factor <= 4; factor++) {
            AUTO_PICTURE small = preview_of(&sample, 48 / factor);
            assert_is_mean(&small, &large, factor);
        }
        sample_close(&sample);
        free(raster.pixels);
    }
}

TEST(each_tile_is_decoded_once_with_no_cache_to_speak_of)
{
    struct sample sample;
    struct raster raster = raster_make((struct raster){.width = 4608,
                                                       .height = 1100,
                                                       .tile_width = 512,
                                                       .tile_length = 1024,
                                                       .compression = TIFF_COMPRESSION_PACKBITS},
                                       1);
    raster_fill(&raster, (struct tiff_rect){0, 0, 4608, 1100}, 0, 20);
    raster_fill(&raster, (struct tiff_rect){4176, 1000, 432, 100}, 0, 200);
    raster_open(&sample, &raster, CLASSIC_LITTLE, (struct sample_options){.cache_size = 1});
    AUTO_PICTURE small = preview_of(&sample, 64);
    assert_int_equal(tiff_cache_decodes(sample.file->cache), 18);
    assert_int_equal(small.height, 15);
    assert_int_equal(picture_at(&small, 57, 14, 0), 20);
    assert_int_equal(picture_at(&small, 58, 14, 0), 200);
    assert_int_equal(picture_at(&small, 63, 12, 0), 20);
    sample_close(&sample);
    free(raster.pixels);
}

TEST(a_hidden_colour_does_not_tint_its_neighbours)
{
    struct builder builder;
    struct sample sample;
    picture_start(
        &builder,
        (struct picture_case){.width = 2, .photometric = TIFF_PHOTOMETRIC_RGB, .samples = 4, .bits = 8},
        (uint8_t[]){255, 0, 0, 0, 0, 100, 0, 255});
    builder_short(&builder, TIFF_TAG_EXTRA_SAMPLES, 2);
    builder_page(&builder);
    sample_open_built(&sample, &builder, READ_ONLY);
    AUTO_PICTURE small = preview_of(&sample, 1);
    assert_picture(&small, 0, 0, 100, 0, 127);
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_pixel_is_the_mean_of_those_of_the_picture),
        cmocka_unit_test(each_tile_is_decoded_once_with_no_cache_to_speak_of),
        cmocka_unit_test(a_hidden_colour_does_not_tint_its_neighbours),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
