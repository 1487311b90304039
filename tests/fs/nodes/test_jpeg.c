/* jpeg/N.jpg and thumbnail.jpg, as djpeg reads them. */
#include "tests/support/jpeg_rig.h"
#include "tests/support/sample.h"
#include "tiff/codec/jpeg/header.h"

enum { WIDTH = 48, HEIGHT = 32 };

static struct bytes read_bytes(struct sample *sample, const char *path)
{
    sample_read(sample, path);
    return bytes_copy(sample->result.data, sample->result.size);
}

static void assert_ends_with(struct bytes whole, struct bytes end)
{
    assert_true(whole.size >= end.size);
    assert_memory_equal(whole.data + whole.size - end.size, end.data, end.size);
}

static void assert_file_is(struct sample *sample, const char *path, struct bytes wanted)
{
    struct bytes got = read_bytes(sample, path);
    assert_int_equal(got.size, wanted.size);
    assert_ends_with(got, wanted);
}

static void open_bytes(struct sample *sample, struct bytes file)
{
    sample_open(sample, file.data, file.size, READ_ONLY);
}

TEST(a_tile_opens_on_its_own_and_is_not_encoded_again)
{
    for (int i = 0; i < 8; i++) {
        struct libtiff_jpeg how = {
            i < 4 ? TIFF_PHOTOMETRIC_YCBCR : TIFF_PHOTOMETRIC_RGB, 2, 2, 16, 16, false, i % 4};
        struct bytes file = libtiff_jpeg_write(raster_photo(WIDTH, HEIGHT, 3, 8), how);
        struct sample sample;
        open_bytes(&sample, file);
        assert_string_equal(sample_list(&sample, "ifd/0/jpeg"), "0.jpg 1.jpg 2.jpg 3.jpg 4.jpg 5.jpg ");
        assert_false(sample_has(&sample, "ifd/0/jpeg/6.jpg"));
        struct bytes whole = read_bytes(&sample, "ifd/0/jpeg/004.jpg"),
                     stored = read_bytes(&sample, "ifd/0/tiles/4");
        assert_rasters_equal(djpeg(whole, ""), raster_crop(libtiff_jpeg_read(file), 16, 16, 16, 16));
        assert_ends_with(whole, bytes_between(stored, bytes_find_data(stored), stored.size));
        sample_close(&sample);
    }
}

TEST(a_viewer_sees_the_colours_that_the_tags_name)
{
    struct raster raster = raster_photo(WIDTH, HEIGHT, 3, 8);
    for (int says_rgb = 0; says_rgb < 2; says_rgb++) {
        struct bytes stream = cjpeg(raster, "%s", says_rgb ? "-sample 1x1" : "-rgb");
        struct builder builder;
        jpeg_file_start(&builder, TIFF_COMPRESSION_JPEG, raster);
        builder_short(&builder, TIFF_TAG_PHOTOMETRIC,
                      says_rgb ? TIFF_PHOTOMETRIC_RGB : TIFF_PHOTOMETRIC_YCBCR);
        jpeg_file_segments(&builder, 0, HEIGHT, &stream, 1);
        struct bytes file = jpeg_file_finish(&builder);
        struct sample sample;
        open_bytes(&sample, file);
        assert_rasters_equal(djpeg(read_bytes(&sample, "ifd/0/jpeg/0.jpg"), ""), jpeg_file_pixels(file));
        sample_close(&sample);
    }
}

TEST(subsampled_jfif_is_ycbcr_whatever_the_tag_says)
{
    struct raster raster = raster_photo(WIDTH, HEIGHT, 3, 8);
    struct bytes stream = cjpeg(raster, "-quality 95 -sample 2x2");
    struct builder builder;
    struct sample sample;
    struct tiff_error error;
    jpeg_file_start(&builder, TIFF_COMPRESSION_JPEG, raster);
    builder_short(&builder, TIFF_TAG_PHOTOMETRIC, TIFF_PHOTOMETRIC_RGB);
    jpeg_file_segments(&builder, WIDTH, HEIGHT, &stream, 1);
    struct bytes file = jpeg_file_finish(&builder);
    assert_rasters_equal(jpeg_file_pixels(file), djpeg(stream, ""));
    sample_open(&sample, file.data, file.size, WRITABLE);
    assert_file_is(&sample, "ifd/0/jpeg/0.jpg", stream);

    /* An edited tile is such a stream again. */
    struct bytes array = read_bytes(&sample, "ifd/0/image.npy");
    for (size_t i = 0; i < raster_count(raster); i++)
        array.data[array.size - raster_count(raster) + i] = raster.values[i] = 200 - i % 3 * 70;
    assert_ok(sample_try_save(&sample, "ifd/0/image.npy", array.data, array.size, &error));
    struct bytes tile = read_bytes(&sample, "ifd/0/tiles/0");
    assert_memory_equal(tile.data, stream.data, bytes_find_marker(stream, 0, TIFF_JPEG_DHT));
    assert_rasters_near(djpeg(tile, ""), raster, 2);
    assert_rasters_near(jpeg_file_pixels(bytes_copy(tiff_source_memory(sample.source), sample.source->size)),
                        raster, 2);
    sample_close(&sample);
}

TEST(a_whole_jpeg_and_a_ruined_one_are_given_as_stored)
{
    struct raster raster = raster_photo(WIDTH, HEIGHT, 3, 8);
    struct bytes stream = cjpeg(raster, "-quality 80");
    for (size_t cut = 0; cut <= 10; cut += 10) {
        struct bytes stored = bytes_between(stream, cut, stream.size);
        struct sample sample;
        open_bytes(&sample, jpeg_file_of(raster, stored));
        assert_file_is(&sample, "ifd/0/jpeg/0.jpg", stored);
        assert_false(sample_has(&sample, "ifd/0/thumbnail.jpg"));
        sample_close(&sample);
    }
}

TEST(an_old_style_strip_gets_its_markers_back)
{
    struct raster raster = raster_photo(WIDTH, HEIGHT, 3, 8);
    struct bytes stream = cjpeg(raster, "-restart 1");
    size_t data = bytes_find_data(stream), middle = bytes_find_marker(stream, data, TIFF_JPEG_RST0);
    const struct bytes strips[] = {bytes_between(stream, data, middle),
                                   bytes_between(stream, middle + 2, stream.size - 2)};
    struct builder file;
    jpeg_file_start(&file, TIFF_COMPRESSION_OLD_JPEG, raster);
    builder_long(&file, TIFF_TAG_JPEG_INTERCHANGE_FORMAT, builder_put(&file, stream.data, data));
    builder_long(&file, TIFF_TAG_JPEG_INTERCHANGE_FORMAT_LENGTH, data);
    jpeg_file_segments(&file, 0, 16, strips, 2);
    struct sample sample;
    open_bytes(&sample, jpeg_file_finish(&file));
    assert_string_equal(sample_list(&sample, "ifd/0/jpeg"), "0.jpg 1.jpg ");
    assert_rasters_equal(djpeg(read_bytes(&sample, "ifd/0/jpeg/1.jpg"), "-nosmooth"),
                         raster_crop(djpeg(stream, "-nosmooth"), 0, 16, WIDTH, 16));
    assert_false(sample_has(&sample, "ifd/0/thumbnail.jpg"));
    sample_close(&sample);
}

TEST(one_old_style_stream_is_not_given_strips_by_a_tag)
{
    struct raster raster = raster_photo(WIDTH, HEIGHT, 3, 8);
    struct bytes stream = cjpeg(raster, "-quality 80");
    struct builder file;
    jpeg_file_start(&file, TIFF_COMPRESSION_OLD_JPEG, raster);
    jpeg_file_segments(&file, 0, HEIGHT, &stream, 1);
    builder_page(&file);
    struct sample sample;
    struct tiff_error error;
    sample_open_built(&sample, &file, WRITABLE);
    assert_refused(sample_try_save(&sample, "ifd/0/tags/RowsPerStrip", "16\n", 3, &error), ENOTSUP,
                   "has no encoder");
    assert_ok(sample_try_save(&sample, "ifd/0/tags/RowsPerStrip", "0x20\n", 5, &error));
    sample_close(&sample);
}

TEST(a_thumbnail_is_listed_only_where_it_is_whole)
{
    struct bytes stream = cjpeg(raster_photo(WIDTH, HEIGHT, 3, 8), "-quality 80");
    const struct {
        size_t skipped, stored, stated;
        bool is_whole;
    } cases[] = {{0, stream.size, stream.size, true},
                 {0, stream.size, 0, true},
                 {0, stream.size, 1 << 30, true},
                 {0, stream.size - 9, stream.size - 9, false},
                 {2, stream.size - 2, stream.size - 2, false}};
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct builder file;
        builder_start(&file, CLASSIC_LITTLE);
        builder_short(&file, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_OLD_JPEG);
        builder_long(&file, TIFF_TAG_JPEG_INTERCHANGE_FORMAT,
                     builder_put(&file, stream.data + cases[i].skipped, cases[i].stored));
        builder_long(&file, TIFF_TAG_JPEG_INTERCHANGE_FORMAT_LENGTH, cases[i].stated);
        struct sample sample;
        open_bytes(&sample, jpeg_file_finish(&file));
        assert_false(sample_has(&sample, "ifd/0/jpeg"));
        assert_int_equal(sample_has(&sample, "ifd/0/thumbnail.jpg"), cases[i].is_whole);
        if (cases[i].is_whole)
            assert_file_is(&sample, "ifd/0/thumbnail.jpg", stream);
        sample_close(&sample);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        JPEG_TEST(a_tile_opens_on_its_own_and_is_not_encoded_again),
        JPEG_TEST(a_viewer_sees_the_colours_that_the_tags_name),
        JPEG_TEST(subsampled_jfif_is_ycbcr_whatever_the_tag_says),
        JPEG_TEST(a_whole_jpeg_and_a_ruined_one_are_given_as_stored),
        JPEG_TEST(an_old_style_strip_gets_its_markers_back),
        JPEG_TEST(one_old_style_stream_is_not_given_strips_by_a_tag),
        JPEG_TEST(a_thumbnail_is_listed_only_where_it_is_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
