/* Tiles without padding or without bytes, and BitsPerSample as Zeiss writes it. */
#include "tests/support/raster.h"
#include "tiff/codec/codec.h"

enum { SIDE = 32, HEIGHT = 2 * SIDE + 7 };

/* A column of tiles is the same as strips, except that the last strip has no padding. */
static void open_as_tiles(struct sample *sample, const struct raster *raster, uint32_t height)
{
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    raster_add(&builder, raster);
    builder_drop_tag(&builder, TIFF_TAG_ROWS_PER_STRIP);
    builder_long(&builder, TIFF_TAG_IMAGE_LENGTH, height);
    builder_long(&builder, TIFF_TAG_TILE_WIDTH, raster->width);
    builder_long(&builder, TIFF_TAG_TILE_LENGTH, raster->rows_per_strip);
    builder_page(&builder);
    sample_open_built(sample, &builder, WRITABLE);
}

static void check_unpadded(struct raster raster)
{
    struct sample strips, tiles;
    struct tiff_error error;
    const struct tiff_codec *codec = tiff_codec_find(raster.compression);
    if (!codec->decode)
        return;
    raster = raster_make(raster, 1);
    raster_open(&strips, &raster, CLASSIC_LITTLE, READ_ONLY);
    open_as_tiles(&tiles, &raster, raster.height);
    sample_read(&strips, "ifd/0/image.npy");
    sample_read(&tiles, "ifd/0/image.npy");
    assert_int_equal(tiles.result.size, strips.result.size);
    assert_memory_equal(tiles.result.data, strips.result.data, strips.result.size);
    assert_string_equal(sample_read(&tiles, "errors"), "");
    if (codec->encode) {
        raster_fill(&raster, (struct tiff_rect){0, raster.height - 7, raster.width, 7}, TIFF_ALL_SAMPLES, 1);
        assert_ok(raster_try_save(&tiles, "ifd/0", &raster, &error));
        if (codec->lossy)
            assert_true(raster_distance(&tiles, "ifd/0", &raster) < 4);
        else
            raster_assert_holds(&tiles, "ifd/0", &raster);
    }
    sample_close(&strips);
    sample_close(&tiles);
    free(raster.pixels);
}

TEST(bottom_tiles_without_padding_are_read_and_edited)
{
    static const struct raster cases[] = {
        {.compression = TIFF_COMPRESSION_NONE},
        {.compression = TIFF_COMPRESSION_NONE, .samples = 3, .planar = true},
        {.compression = TIFF_COMPRESSION_LZW, .bits = 16, .predictor = TIFF_PREDICTOR_HORIZONTAL},
        {.compression = TIFF_COMPRESSION_DEFLATE, .samples = 3, .planar = true},
        {.compression = TIFF_COMPRESSION_PACKBITS},
        {.compression = TIFF_COMPRESSION_CCITT_RLE, .bits = 1},
        {.compression = TIFF_COMPRESSION_CCITT_GROUP3, .bits = 1},
        {.compression = TIFF_COMPRESSION_CCITT_GROUP4, .bits = 1},
        {.compression = TIFF_COMPRESSION_JPEG},
        {.compression = TIFF_COMPRESSION_ZSTD},
        {.compression = TIFF_COMPRESSION_LZMA},
        {.compression = TIFF_COMPRESSION_LERC},
        {.compression = TIFF_COMPRESSION_WEBP, .samples = 3},
        {.compression = TIFF_COMPRESSION_PIXAR_LOG},
    };
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct raster raster = cases[i];
        raster.width = raster.rows_per_strip = SIDE;
        raster.height = HEIGHT;
        check_unpadded(raster);
    }
    /* A tile that is read and written in parts. */
    check_unpadded((struct raster){
        .width = 2064, .height = 600, .rows_per_strip = 2064, .compression = TIFF_COMPRESSION_NONE});
}

TEST(a_bottom_tile_of_any_other_height_is_damaged)
{
    static const uint16_t compressions[] = {TIFF_COMPRESSION_NONE, TIFF_COMPRESSION_LZW,
                                            TIFF_COMPRESSION_DEFLATE};
    for (size_t i = 0; i < 2 * TIFF_LENGTH(compressions); i++) {
        struct sample sample;
        struct tiff_error error;
        struct raster raster =
            raster_make((struct raster){SIDE, HEIGHT, SIDE, .compression = compressions[i / 2]}, 1);
        open_as_tiles(&sample, &raster, i % 2 ? HEIGHT + 1 : HEIGHT - 1);
        assert_refused(sample_try_read(&sample, "ifd/0/image.npy", &error), EIO, "tiles/2");
        sample_close(&sample);
        free(raster.pixels);
    }
}

TEST(a_tile_with_an_offset_and_no_bytes_is_sparse)
{
    struct builder builder;
    struct sample sample;
    struct tiff_error error;
    struct raster raster =
        raster_make((struct raster){.width = 16, .height = 32, .tile_width = 16, .tile_length = 16}, 1);
    builder_start(&builder, CLASSIC_LITTLE);
    raster_add(&builder, &raster);
    uint64_t offset = builder_put(&builder, raster.pixels + 256, 256);
    builder_long(&builder, TIFF_TAG_TILE_OFFSETS, offset, offset);
    builder_long(&builder, TIFF_TAG_TILE_BYTE_COUNTS, 0, 256);
    builder_tag_text(&builder, TIFF_TAG_GDAL_NODATA, "7");
    builder_page(&builder);
    sample_open_built(&sample, &builder, WRITABLE);
    memset(raster.pixels, 7, 256);
    assert_memory_equal(sample_read(&sample, "ifd/0/planes/0.raw"), raster.pixels, 512);
    assert_memory_equal(sample_read(&sample, "ifd/0/decoded/0"), raster.pixels, 256);
    assert_contains(sample_read(&sample, "errors"), "ifd/0/tiles/0");
    raster.pixels[3] = 99;
    assert_ok(raster_try_save(&sample, "ifd/0", &raster, &error));
    raster_assert_holds(&sample, "ifd/0", &raster);
    sample_close(&sample);
    free(raster.pixels);
}

TEST(two_depths_in_an_lsm_file_may_lie_behind_an_offset)
{
    for (int is_behind = 0; is_behind < 2; is_behind++) {
        static const uint8_t info[64], depths[] = {16, 0, 16, 0, 16, 0};
        struct builder builder;
        struct sample sample;
        struct tiff_error error;
        builder_start(&builder, CLASSIC_LITTLE);
        builder_grey(&builder, 2, 1, "aaAAbbBB", 8);
        builder_short(&builder, TIFF_TAG_SAMPLES_PER_PIXEL, 2);
        builder_short(&builder, TIFF_TAG_BITS_PER_SAMPLE, 16, 16);
        if (is_behind)
            builder_tag_pointer(&builder, TIFF_TAG_BITS_PER_SAMPLE, TIFF_TYPE_SHORT, 2,
                                builder_put(&builder, depths, sizeof depths));
        builder_tag_bytes(&builder, TIFF_TAG_LSM_INFO, TIFF_TYPE_BYTE, info, sizeof info);
        builder_page(&builder);
        sample_open_built(&sample, &builder, WRITABLE);
        for (int round = 0; round < 2; round++) {
            assert_string_equal(sample_read(&sample, "ifd/0/tags/BitsPerSample"), "16 16\n");
            assert_string_equal(sample_read(&sample, "ifd/0/planes/1.raw"), "AABB");
            assert_ok(sample_try_save(&sample, "ifd/0/tags/Artist", "A Name\n", 7, &error));
        }
        sample_close(&sample);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bottom_tiles_without_padding_are_read_and_edited),
        cmocka_unit_test(a_bottom_tile_of_any_other_height_is_damaged),
        cmocka_unit_test(a_tile_with_an_offset_and_no_bytes_is_sparse),
        cmocka_unit_test(two_depths_in_an_lsm_file_may_lie_behind_an_offset),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
