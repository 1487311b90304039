/* Compression 7 and 34892 at 8 bits, against libtiff and djpeg. */
#include "tests/support/jpeg_rig.h"
#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/codec/jpeg/header.h"

enum { WIDTH = 77, HEIGHT = 53, FRAME_HEIGHT_AT = 5 };

/* libjpeg writes this, and it takes our own decoder. */
static const char widest_sampling[] = "-sample 4x4 " SEPARATE_SCANS;

static struct raster photo(unsigned samples)
{
    return raster_photo(WIDTH, HEIGHT, samples, 8);
}

static struct bytes file_with_tag(struct raster raster, struct bytes strip, uint16_t code, uint16_t value)
{
    struct builder file;
    jpeg_file_start(&file, TIFF_COMPRESSION_JPEG, raster);
    builder_short(&file, code, value);
    jpeg_file_segments(&file, 0, raster.height, &strip, 1);
    return jpeg_file_finish(&file);
}

TEST(what_libtiff_writes_reads_as_in_libtiff)
{
    static const struct {
        unsigned samples;
        struct libtiff_jpeg how;
    } cases[] = {
        {1, {.photometric = TIFF_PHOTOMETRIC_BLACK_IS_ZERO}},
        {2, {.photometric = TIFF_PHOTOMETRIC_BLACK_IS_ZERO}},
        {3, {.photometric = TIFF_PHOTOMETRIC_RGB}},
        {3, {.photometric = TIFF_PHOTOMETRIC_RGB, .planar = true}},
        {4, {.photometric = TIFF_PHOTOMETRIC_RGB}},
        {4, {.photometric = TIFF_PHOTOMETRIC_SEPARATED}},
        {4, {.photometric = TIFF_PHOTOMETRIC_SEPARATED, .planar = true}},
        {3, {.photometric = TIFF_PHOTOMETRIC_YCBCR, .across = 1, .down = 1}},
        {3, {.photometric = TIFF_PHOTOMETRIC_YCBCR, .across = 2, .down = 1}},
        {3, {.photometric = TIFF_PHOTOMETRIC_YCBCR, .across = 2, .down = 2}},
        {3, {.photometric = TIFF_PHOTOMETRIC_YCBCR, .across = 4, .down = 2}},
        {3, {.photometric = TIFF_PHOTOMETRIC_YCBCR, .across = 1, .down = 1, .planar = true}},
    };
    for (size_t i = 0; i < TIFF_LENGTH(cases) * 4; i++) {
        struct libtiff_jpeg how = cases[i / 4].how;
        how.tables_mode = i % 4;
        how.tile_width = (i + i / 4) % 2 * 32;
        how.rows = 16;
        struct bytes file = libtiff_jpeg_write(photo(cases[i / 4].samples), how);
        assert_rasters_equal(jpeg_file_pixels(file), libtiff_jpeg_read(file));
    }
}

TEST(each_coding_reads_as_in_djpeg)
{
    static const char *const options[] = {
        "-sample 1x2", "-sample 3x1",  "-restart 3B",  "-optimize",     "-progressive",
        "-arithmetic", "-quality 100", SEPARATE_SCANS, widest_sampling,
    };
    for (size_t i = 0; i < TIFF_LENGTH(options); i++) {
        struct bytes stream = cjpeg(photo(3), "%s", options[i]);
        assert_rasters_equal(jpeg_file_pixels(jpeg_file_of(photo(3), stream)), djpeg(stream, ""));
    }
}

TEST(the_tags_outrank_the_streams_colour_marks)
{
    struct bytes marked_rgb = cjpeg(photo(3), "-rgb"), marked_ycbcr = cjpeg(photo(3), "-sample 1x1");
    struct bytes as_ycbcr = jpeg_file_of(photo(3), marked_rgb);
    struct bytes as_rgb = file_with_tag(photo(3), marked_ycbcr, TIFF_TAG_PHOTOMETRIC, TIFF_PHOTOMETRIC_RGB);
    assert_rasters_equal(jpeg_file_pixels(as_ycbcr), libtiff_jpeg_read(as_ycbcr));
    assert_rasters_equal(raster_plane(jpeg_file_pixels(as_rgb), 0), djpeg(marked_ycbcr, "-grayscale"));
}

TEST(dngs_lossy_jpeg_has_the_colours_that_it_is_marked_with)
{
    for (int rgb = 0; rgb < 2; rgb++) {
        struct bytes stream = cjpeg(photo(3), "%s", rgb ? "-rgb" : "");
        struct builder file;
        jpeg_file_start(&file, TIFF_COMPRESSION_LOSSY_JPEG, photo(3));
        builder_short(&file, TIFF_TAG_PHOTOMETRIC, TIFF_PHOTOMETRIC_LINEAR_RAW);
        jpeg_file_segments(&file, 0, HEIGHT, &stream, 1);
        assert_rasters_equal(jpeg_file_pixels(jpeg_file_finish(&file)), djpeg(stream, ""));
    }
}

TEST(the_streams_subsampling_outranks_the_tag)
{
    struct bytes stream = cjpeg(photo(3), "-sample 2x1");
    struct builder file;
    jpeg_file_start(&file, TIFF_COMPRESSION_JPEG, photo(3));
    builder_short(&file, TIFF_TAG_YCBCR_SUBSAMPLING, 2, 2);
    jpeg_file_segments(&file, 0, HEIGHT, &stream, 1);
    struct jpeg_result result = jpeg_file_try(jpeg_file_finish(&file));
    assert_rasters_equal(result.raster, djpeg(stream, ""));
    assert_contains(result.outcome.warning, "subsampling is 2, 1");
}

TEST(separate_chroma_planes_are_as_large_as_their_jpegs)
{
    for (uint32_t factor = 1; factor <= 2; factor++) {
        struct raster luma = raster_photo(32, 16, 1, 8),
                      chroma = raster_noise(32 / factor, 16 / factor, 1, 8);
        struct bytes planes[] = {cjpeg(luma, "-quality 80"), cjpeg(chroma, "-quality 80"),
                                 cjpeg(chroma, "-quality 50")};
        struct builder file;
        jpeg_file_start(&file, TIFF_COMPRESSION_JPEG, raster_blank(32, 16, 3, 8));
        builder_short(&file, TIFF_TAG_PLANAR_CONFIGURATION, 2);
        jpeg_file_segments(&file, 0, 16, planes, 3);
        struct raster got = jpeg_file_pixels(jpeg_file_finish(&file)), cr = djpeg(planes[2], "");
        assert_rasters_equal(raster_plane(got, 0), djpeg(planes[0], ""));
        for (uint32_t i = 0; i < 32 * 16; i++)
            assert_int_equal(got.values[3 * i + 2], *raster_at(cr, i % 32 / factor, i / 32 / factor));
    }
}

TEST(a_jpeg_of_another_size_is_cut_or_filled_with_a_warning)
{
    static const uint32_t sizes[][2] = {{60, 53}, {77, 40}, {90, 53}, {77, 60}, {60, 60}};
    struct bytes streams[] = {cjpeg(photo(3), "-quality 80"), cjpeg(photo(3), "%s", widest_sampling)};
    for (size_t s = 0; s < TIFF_LENGTH(streams); s++) {
        struct raster whole = djpeg(streams[s], "");
        for (size_t i = 0; i < TIFF_LENGTH(sizes); i++) {
            struct raster wanted = raster_crop(whole, 0, 0, sizes[i][0], sizes[i][1]);
            struct jpeg_result result = jpeg_file_try(jpeg_file_of(wanted, streams[s]));
            assert_int_equal(result.error.code, 0);
            assert_rasters_equal(result.raster, wanted);
            assert_contains(result.outcome.warning, "the JPEG is 77 x 53 pixels");
            uint64_t shown = tiff_min(wanted.width, WIDTH) * tiff_min(wanted.height, HEIGHT);
            assert_int_equal(result.outcome.surplus, (WIDTH * HEIGHT - shown) * 3);
        }
    }
}

TEST(a_last_strip_may_be_as_high_as_the_others)
{
    struct bytes strip = cjpeg(raster_photo(WIDTH, 32, 1, 8), "-quality 80");
    struct builder file;
    jpeg_file_start(&file, TIFF_COMPRESSION_JPEG, photo(1));
    jpeg_file_segments(&file, 0, 32, (const struct bytes[]){strip, strip}, 2);
    struct jpeg_result result = jpeg_file_try(jpeg_file_finish(&file));
    assert_string_equal(result.outcome.warning, "");
    assert_int_equal(result.outcome.surplus, (64 - HEIGHT) * WIDTH);
    assert_int_equal(result.outcome.consumed, strip.size);
    assert_rasters_equal(raster_crop(result.raster, 0, 32, WIDTH, HEIGHT - 32),
                         raster_crop(djpeg(strip, ""), 0, 0, WIDTH, HEIGHT - 32));
}

TEST(a_jpeg_far_from_its_segments_size_is_refused)
{
    struct bytes stream = cjpeg(photo(1), "-progressive");
    tiff_store(stream.data + bytes_find_marker(stream, 0, 0xC2) + FRAME_HEIGHT_AT, 4, true, 0xEA60EA60);
    assert_jpeg_file_fails(jpeg_file_of(photo(1), stream), EIO, "60000 x 60000 pixels, far from the 77 x 53");
}

TEST(a_width_that_the_data_belies_is_damage)
{
    struct bytes stream = cjpeg(photo(1), "-quality 80");
    tiff_store(stream.data + bytes_find_marker(stream, 0, TIFF_JPEG_BASELINE) + FRAME_HEIGHT_AT + 2, 2, true,
               300);
    assert_jpeg_file_fails(jpeg_file_of(photo(1), stream), EIO, "says it is 300 pixels wide");
}

TEST(a_frame_with_no_height_takes_the_segments)
{
    struct bytes stream = cjpeg(photo(3), "-quality 80");
    struct raster wanted = djpeg(stream, "");
    tiff_store(stream.data + bytes_find_marker(stream, 0, TIFF_JPEG_BASELINE) + FRAME_HEIGHT_AT, 2, true, 0);
    const uint8_t lines[] = {0xFF, TIFF_JPEG_DNL, 0, 4, 0, HEIGHT, 0xFF, TIFF_JPEG_EOI};
    stream = bytes_join(bytes_between(stream, 0, stream.size - 2), bytes_copy(lines, sizeof lines));
    struct jpeg_result result = jpeg_file_try(jpeg_file_of(wanted, stream));
    assert_rasters_equal(result.raster, wanted);
    assert_contains(result.outcome.warning, "states no height");
}

TEST(bytes_after_the_end_marker_are_not_consumed)
{
    struct bytes streams[] = {cjpeg(photo(3), "-restart 1"), cjpeg(photo(3), "-progressive"),
                              cjpeg(photo(3), "%s", widest_sampling)};
    for (size_t i = 0; i < TIFF_LENGTH(streams); i++) {
        struct bytes padded = bytes_join(streams[i], bytes_copy("hidden\xFF\xD9", 8));
        struct jpeg_result result = jpeg_file_try(jpeg_file_of(photo(3), padded));
        assert_string_equal(result.outcome.warning, "");
        assert_int_equal(result.outcome.consumed, streams[i].size);
    }
}

TEST(a_missing_end_marker_is_only_a_warning)
{
    struct bytes stream = cjpeg(photo(3), "-quality 80");
    struct jpeg_result result =
        jpeg_file_try(jpeg_file_of(photo(3), bytes_between(stream, 0, stream.size - 2)));
    assert_rasters_equal(result.raster, djpeg(stream, ""));
    assert_contains(result.outcome.warning, "no end marker");
    assert_int_equal(result.outcome.consumed, 0);
}

/* Five of its seven rows of blocks. */
static struct bytes most_of(struct bytes stream)
{
    return bytes_between(stream, 0,
                         bytes_find_marker(stream, bytes_find_data(stream), TIFF_JPEG_RST0 + 4) + 8);
}

TEST(data_that_ends_early_reads_as_in_libtiff_with_a_warning)
{
    struct bytes file = jpeg_file_of(photo(1), most_of(cjpeg(photo(1), "-restart 1")));
    struct jpeg_result result = jpeg_file_try(file);
    assert_rasters_equal(result.raster, libtiff_jpeg_read(file));
    assert_contains(result.outcome.warning, "breaks off in row 40");
}

TEST(a_file_that_ends_in_the_data_keeps_only_the_rows_before)
{
    struct bytes stream = cjpeg(photo(1), "-restart 1");
    struct builder builder;
    size_t offset = 512;
    jpeg_file_start(&builder, TIFF_COMPRESSION_JPEG, photo(1));
    builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, offset);
    builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, stream.size);
    struct bytes file = bytes_join(bytes_padded(jpeg_file_finish(&builder), offset), most_of(stream));
    struct jpeg_result result = jpeg_file_try(file);
    assert_jpeg_file_fails(file, EIO, "breaks off in row 40");
    struct raster good = raster_crop(djpeg(stream, ""), 0, 0, WIDTH, 40);
    assert_rasters_equal(result.raster, raster_crop(good, 0, 0, WIDTH, HEIGHT));
}

TEST(damaged_markers_are_named)
{
    static const struct {
        uint8_t marker, at, value;
        const char *words;
    } cases[] = {
        {TIFF_JPEG_SOI, 1, 0, "does not start with"},
        {TIFF_JPEG_APP0, 1, 0xF3, "marker 0xF3 at byte 2 is unknown"},
        {TIFF_JPEG_DQT, 4, 9, "quantisation table at byte 20 is malformed"},
        {TIFF_JPEG_DQT, 1, TIFF_JPEG_COM, "table 0x00 was not defined"},
        {TIFF_JPEG_DHT, 5, 255, "Huffman table at byte"},
        {TIFF_JPEG_BASELINE, 1, TIFF_JPEG_COM, "no frame header"},
        {TIFF_JPEG_BASELINE, 1, 0xC5, "hierarchical"},
        {TIFF_JPEG_BASELINE, 4, 9, "precision, 9"},
        {TIFF_JPEG_BASELINE, 4, 12, "has 12 bits per sample, and BitsPerSample says 8"},
        {TIFF_JPEG_BASELINE, 11, 0x05, "frame header at byte"},
        {TIFF_JPEG_SOS, 4, 5, "scan header at byte"},
    };
    struct bytes stream = cjpeg(photo(3), "-quality 80");
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct bytes damaged = bytes_copy(stream.data, stream.size);
        damaged.data[bytes_find_marker(stream, 0, cases[i].marker) + cases[i].at] = cases[i].value;
        assert_jpeg_file_fails(jpeg_file_of(photo(3), damaged), EIO, cases[i].words);
    }
    assert_jpeg_file_fails(jpeg_file_of(photo(3), bytes_between(stream, 0, 100)), EIO, "ends at byte 100");
    assert_jpeg_file_fails(jpeg_file_of(photo(1), stream), EIO, "has 3 components, and the tags say 1");
    assert_jpeg_file_fails(file_with_tag(photo(3), stream, TIFF_TAG_BITS_PER_SAMPLE, 32), EINVAL,
                           "at most 16 bits");
}

TEST(damaged_tables_matter_only_where_they_are_needed)
{
    struct bytes whole = cjpeg(photo(1), "-quality 80");
    struct bytes abbreviated = bytes_copy(whole.data, whole.size);
    abbreviated.data[bytes_find_marker(whole, 0, TIFF_JPEG_DQT) + 1] = TIFF_JPEG_COM;
    for (int needed = 0; needed < 2; needed++) {
        struct builder file;
        jpeg_file_start(&file, TIFF_COMPRESSION_JPEG, photo(1));
        builder_tag_bytes(&file, TIFF_TAG_JPEG_TABLES, TIFF_TYPE_UNDEFINED, whole.data, 40);
        jpeg_file_segments(&file, 0, HEIGHT, needed ? &abbreviated : &whole, 1);
        struct jpeg_result result = jpeg_file_try(jpeg_file_finish(&file));
        assert_int_equal(result.error.code, needed ? EIO : 0);
        assert_contains(needed ? result.error.message : result.outcome.warning, "JPEGTables");
    }
}

TEST(endless_scans_are_refused)
{
    struct bytes stream = cjpeg(photo(1), "-progressive");
    size_t scan = bytes_find_marker(stream, 0, TIFF_JPEG_SOS);
    struct bytes header = bytes_between(stream, scan, bytes_find_data(stream));
    stream.size -= 2;
    for (int i = 0; i < 100; i++)
        stream = bytes_join(stream, header);
    assert_jpeg_file_fails(jpeg_file_of(photo(1), stream), EIO, "more scans than the limit of 100");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        JPEG_TEST(what_libtiff_writes_reads_as_in_libtiff),
        JPEG_TEST(each_coding_reads_as_in_djpeg),
        JPEG_TEST(the_tags_outrank_the_streams_colour_marks),
        JPEG_TEST(dngs_lossy_jpeg_has_the_colours_that_it_is_marked_with),
        JPEG_TEST(the_streams_subsampling_outranks_the_tag),
        JPEG_TEST(separate_chroma_planes_are_as_large_as_their_jpegs),
        JPEG_TEST(a_jpeg_of_another_size_is_cut_or_filled_with_a_warning),
        JPEG_TEST(a_last_strip_may_be_as_high_as_the_others),
        JPEG_TEST(a_jpeg_far_from_its_segments_size_is_refused),
        JPEG_TEST(a_width_that_the_data_belies_is_damage),
        JPEG_TEST(a_frame_with_no_height_takes_the_segments),
        JPEG_TEST(bytes_after_the_end_marker_are_not_consumed),
        JPEG_TEST(a_missing_end_marker_is_only_a_warning),
        JPEG_TEST(data_that_ends_early_reads_as_in_libtiff_with_a_warning),
        JPEG_TEST(a_file_that_ends_in_the_data_keeps_only_the_rows_before),
        JPEG_TEST(damaged_markers_are_named),
        JPEG_TEST(damaged_tables_matter_only_where_they_are_needed),
        JPEG_TEST(endless_scans_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
