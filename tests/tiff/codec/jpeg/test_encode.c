/* The encoder, against cjpeg, libtiff and djpeg. */
#include "tests/support/codec_rig.h"
#include "tests/support/jpeg_rig.h"
#include "tests/support/sample.h"
#include "tiff/codec/jpeg/encode.h"
#include "tiff/codec/jpeg/header.h"
#include "tiff/image/segments.h"

enum { SIDE = 32, TILES = 2 };

/* Encodes the first segment of a file anew, with the stored one for a model. */
static bool encode_like(struct bytes file, struct raster raster, struct bytes *stream,
                        struct tiff_error *error)
{
    struct sample sample;
    sample_open(&sample, file.data, file.size, READ_ONLY);
    struct tiff_image *image = tiff_image_load_pixels(tiff_tree_page(sample.file, 0, NULL), NULL);
    struct tiff_place place = tiff_segment_place(tiff_segments_of(image, NULL), 0);
    TIFF_AUTO_BUFFER out = {0};
    struct tiff_encoding job = {.layout = &image->layout,
                                .ifd = image->ifd,
                                .shape = tiff_layout_shape(&image->layout, 0),
                                .in = raster_bytes(raster).data,
                                .model = file.data + place.offset,
                                .model_size = place.length,
                                .out = &out};
    bool encoded = tiff_jpeg_encode(&job, error);
    *stream = bytes_copy(out.data, out.size);
    tiff_image_release(image);
    sample_close(&sample);
    return encoded;
}

static struct bytes data_of(struct bytes stream)
{
    return bytes_between(stream, bytes_find_data(stream), stream.size);
}

static void assert_same_data(struct bytes got, struct bytes wanted)
{
    assert_int_equal(data_of(got).size, data_of(wanted).size);
    assert_memory_equal(data_of(got).data, data_of(wanted).data, data_of(wanted).size);
}

static struct bytes read_path(struct bytes file, const char *path)
{
    struct sample sample;
    sample_open(&sample, file.data, file.size, READ_ONLY);
    sample_read(&sample, path);
    struct bytes bytes = bytes_copy(sample.result.data, sample.result.size);
    sample_close(&sample);
    return bytes;
}

TEST(a_new_jpeg_is_cjpegs_at_quality_90)
{
    static const struct {
        uint16_t photometric;
        uint8_t samples, across, down;
        const char *options;
    } cases[] = {{TIFF_PHOTOMETRIC_BLACK_IS_ZERO, 1, 0, 0, ""},
                 {TIFF_PHOTOMETRIC_RGB, 3, 0, 0, "-rgb"},
                 {TIFF_PHOTOMETRIC_YCBCR, 3, 0, 0, "-sample 2x2"},
                 {TIFF_PHOTOMETRIC_YCBCR, 3, 2, 1, "-sample 2x1"}};
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct raster raster = raster_noise(201, 150, cases[i].samples, 8);
        struct codec_case tags = {.compression = TIFF_COMPRESSION_JPEG,
                                  .width = raster.width,
                                  .height = raster.height,
                                  .photometric = cases[i].photometric,
                                  .bits = 8,
                                  .samples = cases[i].samples,
                                  .block_width = cases[i].across,
                                  .block_height = cases[i].down};
        struct tiff_error error;
        AUTO_CODEC_RIG rig;
        TIFF_AUTO_BUFFER out = {0};
        assert_ok(codec_rig_open(&rig, tags, "....", 4, &error));
        assert_ok(codec_rig_encode(&rig, raster_bytes(raster).data, &out, &error));
        AUTO_CODEC_RIG written;
        assert_ok(codec_rig_open(&written, tags, out.data, out.size, &error));
        assert_rasters_equal(libtiff_jpeg_read(bytes_copy(written.file.bytes.data, written.file.bytes.size)),
                             djpeg(cjpeg(raster, "-quality 90 %s", cases[i].options), ""));
    }
}

TEST(a_segment_keeps_its_models_tables_subsampling_and_restarts)
{
    static const char *const options[] = {"-quality 40 -sample 2x1", "-quality 97 -sample 1x1 -restart 3B",
                                          "-quality 60 -optimize"};
    struct raster before = raster_blank(50, 40, 3, 8), after = raster_noise(50, 40, 3, 8);
    for (size_t i = 0; i < TIFF_LENGTH(options); i++) {
        struct tiff_error error;
        struct bytes stream, wanted = cjpeg(after, "%s -optimize", options[i]);
        assert_ok(encode_like(jpeg_file_of(before, cjpeg(before, "%s", options[i])), after, &stream, &error));
        assert_same_data(stream, wanted);
        assert_rasters_equal(djpeg(stream, ""), djpeg(wanted, ""));
    }
}

static struct bytes tiled_file(struct raster raster, uint16_t photometric, struct bytes tables,
                               const struct bytes *tiles)
{
    struct builder file;
    jpeg_file_start(&file, TIFF_COMPRESSION_JPEG, raster);
    builder_short(&file, TIFF_TAG_PHOTOMETRIC, photometric);
    builder_tag_bytes(&file, TIFF_TAG_JPEG_TABLES, TIFF_TYPE_UNDEFINED, tables.data, tables.size);
    jpeg_file_segments(&file, SIDE, SIDE, tiles, TILES);
    return jpeg_file_finish(&file);
}

TEST(libtiff_reads_a_new_tile_as_its_own)
{
    static const uint16_t kinds[][2] = {{TIFF_PHOTOMETRIC_BLACK_IS_ZERO, 1},
                                        {TIFF_PHOTOMETRIC_RGB, 3},
                                        {TIFF_PHOTOMETRIC_YCBCR, 3},
                                        {TIFF_PHOTOMETRIC_SEPARATED, 4}};
    for (size_t i = 0; i < 3 * TIFF_LENGTH(kinds); i++) {
        struct libtiff_jpeg how = {kinds[i / 3][0], 2, 2, SIDE, SIDE, false, 1 + i % 3};
        struct raster before = raster_photo(TILES * SIDE, SIDE, kinds[i / 3][1], 8);
        struct raster after = raster_noise(TILES * SIDE, SIDE, before.samples, 8);
        struct bytes old = libtiff_jpeg_write(before, how), wanted = libtiff_jpeg_write(after, how);
        struct bytes tiles[TILES] = {[1] = read_path(wanted, "ifd/0/tiles/1")};
        struct tiff_error error;
        assert_ok(encode_like(old, raster_crop(after, 0, 0, SIDE, SIDE), &tiles[0], &error));
        struct bytes file =
            tiled_file(after, how.photometric, read_path(old, "ifd/0/rawtags/JPEGTables"), tiles);
        assert_rasters_equal(libtiff_jpeg_read(file), libtiff_jpeg_read(wanted));
    }
}

/* libtiff keeps a segment's tables for the next, so they must not go in the shared ones' slots. */
TEST(shared_tables_that_lack_codes_are_not_displaced)
{
    struct raster before = raster_photo(SIDE, SIDE, 3, 8), after = raster_noise(SIDE, SIDE, 3, 8);
    struct bytes whole = cjpeg(before, "-optimize"), end = bytes_between(whole, whole.size - 2, whole.size);
    size_t frame = bytes_find_marker(whole, 0, TIFF_JPEG_BASELINE),
           codes = bytes_find_marker(whole, 0, TIFF_JPEG_DHT);
    size_t scan = bytes_find_marker(whole, 0, TIFF_JPEG_SOS);
    struct bytes tables =
        bytes_join(bytes_join(bytes_between(whole, 0, frame), bytes_between(whole, codes, scan)), end);
    struct bytes tile = bytes_join(bytes_join(bytes_between(whole, 0, 2), bytes_between(whole, frame, codes)),
                                   bytes_between(whole, scan, whole.size));
    struct bytes tiles[TILES] = {tile, tile};
    struct raster both = raster_blank(TILES * SIDE, SIDE, 3, 8);
    struct tiff_error error;
    assert_ok(encode_like(tiled_file(both, TIFF_PHOTOMETRIC_YCBCR, tables, tiles), after, &tiles[0], &error));
    both = libtiff_jpeg_read(tiled_file(both, TIFF_PHOTOMETRIC_YCBCR, tables, tiles));
    assert_rasters_equal(raster_crop(both, 0, 0, SIDE, SIDE), djpeg(cjpeg(after, "-optimize"), ""));
    assert_rasters_equal(raster_crop(both, SIDE, 0, SIDE, SIDE), djpeg(whole, ""));
}

TEST(a_lossless_model_is_not_made_lossy)
{
    struct raster raster = raster_photo(SIDE, SIDE, 1, 8);
    struct bytes stream;
    struct tiff_error error;
    assert_refused(
        encode_like(jpeg_file_of(raster, reference_encode(raster, "-p -c")), raster, &stream, &error),
        ENOTSUP, "lossless JPEG has no encoder");
}

TEST(what_jpeg_cannot_hold_is_refused)
{
    static const struct {
        struct codec_case tags;
        const char *words;
    } cases[] = {
        {{.width = 16, .bits = 12, .photometric = 1}, "8 bits"},
        {{.width = 16, .bits = 8, .photometric = 1, .format = TIFF_SAMPLE_SIGNED}, "unsigned"},
        {{.width = 16, .bits = 8, .photometric = TIFF_PHOTOMETRIC_PALETTE}, "palette"},
        {{.width = 16, .bits = 8, .photometric = 1, .samples = 5}, "PlanarConfiguration"},
        {{.width = 65535, .bits = 8, .photometric = 1}, "at most 65500"},
        {{.width = 24, .bits = 8, .photometric = TIFF_PHOTOMETRIC_YCBCR, .samples = 3, .tiled = true},
         "multiple of 16 x 16"},
    };
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct codec_case tags = cases[i].tags;
        tags.compression = TIFF_COMPRESSION_JPEG;
        tags.height = 16;
        struct tiff_error error;
        AUTO_CODEC_RIG rig;
        assert_ok(codec_rig_open(&rig, tags, "....", 4, &error));
        assert_refused(tiff_jpeg_can_encode(&rig.layout, &error), EINVAL, cases[i].words);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        JPEG_TEST(a_new_jpeg_is_cjpegs_at_quality_90),
        JPEG_TEST(a_segment_keeps_its_models_tables_subsampling_and_restarts),
        JPEG_TEST(libtiff_reads_a_new_tile_as_its_own),
        JPEG_TEST(shared_tables_that_lack_codes_are_not_displaced),
        JPEG_TEST(a_lossless_model_is_not_made_lossy),
        JPEG_TEST(what_jpeg_cannot_hold_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
