/* Any range of an image's samples, and how often its segments are decoded for that. */
#include "tiff/view/samples.h"

#include "tests/support/raster.h"
#include "tiff/base/pool.h"
#include "tiff/pixels/cache.h"

static struct tiff_view *open_samples(struct sample *sample, int which)
{
    struct tiff_error error;
    TIFF_AUTO_IMAGE *image = tiff_image_load_pixels(raster_dir(sample, "ifd/0"), &error);
    struct tiff_view *view = image ? tiff_view_samples(image, which, &error) : NULL;
    assert_ok(view);
    return view;
}

static void assert_range(struct sample *sample, struct tiff_view *view, const uint8_t *wanted,
                         uint64_t offset, size_t size)
{
    struct tiff_error error;
    TIFF_AUTO_FREE uint8_t *got = tiff_allocate(size, 1, &error);
    assert_ok(got && tiff_view_read(view, offset, got, size, &error));
    if (memcmp(got, wanted + offset, size) != 0)
        fail_with("%zu bytes at %ju differ", size, (uintmax_t)offset);
    struct tiff_loan loan;
    if (!view->ops->lend(view, offset, size, &loan))
        return;
    assert_in_range(loan.size, 1, size);
    assert_int_equal(
        memcmp(loan.data ? loan.data : tiff_source_memory(sample->source) + loan.offset, got, loan.size), 0);
    if (loan.give_back)
        loan.give_back(loan.token);
}

/* For free(). */
static uint8_t *samples_of(const struct raster *raster, int which)
{
    unsigned size = raster_sample_size(raster);
    uint8_t *out = malloc(raster_size(raster));
    if (!out)
        fail_with("out of memory");
    memcpy(out, raster->pixels, raster_size(raster));
    for (size_t i = 0; which != TIFF_ALL_SAMPLES && i < (size_t)raster->width * raster->height; i++)
        memcpy(out + i * size, raster->pixels + (i * raster->samples + which) * size, size);
    return out;
}

TEST(any_range_of_any_image_that_libtiff_writes)
{
    uint64_t seed = 7;
    for (int round = 0; round < 400; round++) {
        struct sample sample;
        struct raster raster = raster_random(&seed);
        /* Small enough that bands do not fit, and that uncompressed tiles are read in parts. */
        struct sample_options options = {.cache_size = round % 3 ? 0 : 1,
                                         .max_segment =
                                             raster.compression == TIFF_COMPRESSION_NONE && round % 2};
        raster_open(&sample, &raster, FORMAT_NUMBER(round / 6), options);
        int which = (int)random_below(&seed, raster.samples + 1) - 1;
        TIFF_AUTO_FREE uint8_t *wanted = samples_of(&raster, which);
        struct tiff_view *view = open_samples(&sample, which);
        assert_int_equal(view->size, raster_size(&raster) / (which == TIFF_ALL_SAMPLES ? 1 : raster.samples));
        for (int i = 0; i < 6; i++) {
            uint64_t offset = random_below(&seed, view->size);
            assert_range(&sample, view, wanted, offset,
                         tiff_min(view->size - offset, 1 + random_below(&seed, 1U << 2 * i)));
        }
        assert_range(&sample, view, wanted, 0, view->size);
        tiff_view_close(view);
        sample_close(&sample);
        free(raster.pixels);
    }
}

TEST(part_of_a_long_uncompressed_row)
{
    struct sample sample;
    struct raster raster =
        raster_make((struct raster){.width = 70001, .height = 3, .samples = 3, .bits = 12}, 1);
    raster_open(&sample, &raster, FORMAT_NUMBER(1), (struct sample_options){.max_segment = 1});
    struct tiff_view *view = open_samples(&sample, TIFF_ALL_SAMPLES);
    assert_range(&sample, view, raster.pixels, 500001, 777);
    assert_range(&sample, view, raster.pixels, 0, view->size);
    assert_int_equal(tiff_cache_decodes(sample.file->cache), 0);
    tiff_view_close(view);
    sample_close(&sample);
    free(raster.pixels);
}

static uint64_t decodes(struct sample *sample)
{
    tiff_pool_wait(sample->file->pool, &sample->file->jobs);
    return tiff_cache_decodes(sample->file->cache);
}

/* Reads the first `size` bytes in the kernel's steps, or all with 0, and gives the number of decodings. */
static uint64_t decodes_in_order(struct raster stated, uint64_t cache_size, uint64_t size)
{
    enum { STEP = 128 << 10 };
    struct sample sample;
    stated.compression = TIFF_COMPRESSION_PACKBITS;
    struct raster raster = raster_make(stated, 1);
    raster_open(&sample, &raster, CLASSIC_LITTLE, (struct sample_options){.cache_size = cache_size});
    struct tiff_view *view = open_samples(&sample, TIFF_ALL_SAMPLES);
    size = size ? size : view->size;
    for (uint64_t at = 0; at < size; at += STEP) {
        assert_range(&sample, view, raster.pixels, at, tiff_clip(at, STEP, size));
        tiff_pool_wait(sample.file->pool, &sample.file->jobs);
    }
    uint64_t count = decodes(&sample);
    tiff_view_close(view);
    sample_close(&sample);
    free(raster.pixels);
    return count;
}

TEST(reading_in_order_decodes_each_segment_once)
{
    struct raster tiles = {.width = 1024, .height = 1024, .bits = 32, .tile_width = 128, .tile_length = 128};
    struct raster planes = {.width = 512, .height = 256, .bits = 32, .samples = 3, .planar = true};
    assert_int_equal(decodes_in_order(tiles, 2 << 20, 0), 64);
    assert_int_equal(decodes_in_order(planes, 1000, 0), 3);
}

TEST(a_band_larger_than_the_cache_is_not_decoded_for_every_row)
{
    struct raster wide = {.width = 4096, .height = 128, .bits = 64, .tile_width = 256, .tile_length = 64};
    assert_in_range(decodes_in_order(wide, 256 << 10, 0), 32, 3 * 32);
}

TEST(only_reading_in_order_decodes_ahead)
{
    struct raster strips = {.width = 1024,
                            .height = 1024,
                            .bits = 64,
                            .rows_per_strip = 16,
                            .compression = TIFF_COMPRESSION_PACKBITS};
    assert_in_range(decodes_in_order(strips, 0, 512 << 10), 8, 64);

    struct sample sample;
    struct raster raster = raster_make(strips, 1);
    raster_open(&sample, &raster, CLASSIC_LITTLE, READ_ONLY);
    struct tiff_view *view = open_samples(&sample, TIFF_ALL_SAMPLES);
    for (uint64_t i = 1; i <= 20; i++)
        assert_range(&sample, view, raster.pixels, (i * 27 % 64) << 17, 1 << 17);
    assert_int_equal(decodes(&sample), 20);
    tiff_view_close(view);
    sample_close(&sample);
    free(raster.pixels);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_range_of_any_image_that_libtiff_writes),
        cmocka_unit_test(part_of_a_long_uncompressed_row),
        cmocka_unit_test(reading_in_order_decodes_each_segment_once),
        cmocka_unit_test(a_band_larger_than_the_cache_is_not_decoded_for_every_row),
        cmocka_unit_test(only_reading_in_order_decodes_ahead),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
