/* Compression 6: the ways in which writers took a JPEG apart. Each must read as djpeg reads the whole. */
#include "tests/support/jpeg_rig.h"
#include "tiff/base/checked.h"
#include "tiff/codec/jpeg/header.h"

enum { WIDTH = 70, HEIGHT = 56, ROWS = 16, STRIPS = 4, CANON_SLICES = 50752 };

/* A JPEG with a restart marker every ROWS rows, and a file that is to hold it. */
struct scanner {
    struct bytes stream;
    struct raster wanted;
    size_t data;
    struct bytes strips[STRIPS]; /* without markers */
    struct builder file;
};

/* Splits a scan's data at its restart markers, and returns where it ends. */
static size_t split_scan(struct bytes stream, size_t at, struct bytes *parts, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        size_t end = tiff_jpeg_find_marker(stream.data, stream.size, at);
        parts[i] = bytes_between(stream, at, end);
        at = end + 2;
    }
    return at - 2;
}

static void start(struct scanner *scanner, unsigned samples, const char *options)
{
    scanner->stream = cjpeg(raster_photo(WIDTH, HEIGHT, samples, 8), "%s", options);
    scanner->wanted = djpeg(scanner->stream, "-nosmooth");
    scanner->data = bytes_find_data(scanner->stream);
    if (strstr(options, "-restart"))
        split_scan(scanner->stream, scanner->data, scanner->strips, STRIPS);
    jpeg_file_start(&scanner->file, TIFF_COMPRESSION_OLD_JPEG, scanner->wanted);
}

static void assert_reads(struct scanner *scanner)
{
    assert_rasters_equal(jpeg_file_pixels(jpeg_file_finish(&scanner->file)), scanner->wanted);
}

/* Stores the first `size` bytes as JPEGInterchangeFormat, and returns where. */
static uint64_t add_interchange(struct builder *file, struct bytes stream, size_t size)
{
    uint64_t offset = builder_put(file, stream.data, size);
    builder_long(file, TIFF_TAG_JPEG_INTERCHANGE_FORMAT, offset);
    builder_long(file, TIFF_TAG_JPEG_INTERCHANGE_FORMAT_LENGTH, size);
    return offset;
}

static void point_strip(struct builder *file, uint64_t offset, uint64_t length)
{
    builder_long(file, TIFF_TAG_STRIP_OFFSETS, offset);
    builder_long(file, TIFF_TAG_STRIP_BYTE_COUNTS, length);
}

/* Points a tag at the tables of such markers, of which cjpeg writes one for luma and then one for chroma. */
static void add_tables(struct builder *file, struct bytes stream, uint16_t code, uint8_t marker,
                       uint8_t class)
{
    uint64_t offsets[3] = {0};
    for (size_t at = 2, length; stream.data[at + 1] != TIFF_JPEG_EOI;
         at = tiff_jpeg_find_marker(stream.data, stream.size, at + 2 + length)) {
        length =
            tiff_jpeg_is_restart(stream.data[at + 1]) ? 0 : stream.data[at + 2] << 8 | stream.data[at + 3];
        if (stream.data[at + 1] == marker && stream.data[at + 4] >> 4 == class)
            offsets[stream.data[at + 4] & 1] = builder_put(file, stream.data + at + 5, length - 3);
    }
    offsets[2] = offsets[1];
    builder_tag_numbers(file, code, TIFF_TYPE_LONG, offsets, offsets[1] ? 3 : 1);
}

static void add_all_tables(struct builder *file, struct bytes stream)
{
    builder_short(file, TIFF_TAG_JPEG_PROC, 1);
    add_tables(file, stream, TIFF_TAG_JPEG_Q_TABLES, TIFF_JPEG_DQT, 0);
    add_tables(file, stream, TIFF_TAG_JPEG_DC_TABLES, TIFF_JPEG_DHT, TIFF_JPEG_DC);
    add_tables(file, stream, TIFF_TAG_JPEG_AC_TABLES, TIFF_JPEG_DHT, TIFF_JPEG_AC);
}

TEST(bare_strips_take_their_tables_from_tags)
{
    static const struct {
        unsigned samples, across, down;
        const char *options;
    } cases[] = {
        {1, 2, 2, "-restart 2"}, {3, 2, 2, "-restart 1 -optimize"}, {3, 2, 1, "-restart 2 -sample 2x1"}};
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct scanner scanner;
        start(&scanner, cases[i].samples, cases[i].options);
        add_all_tables(&scanner.file, scanner.stream);
        builder_short(&scanner.file, TIFF_TAG_YCBCR_SUBSAMPLING, cases[i].across, cases[i].down);
        jpeg_file_segments(&scanner.file, 0, ROWS, scanner.strips, STRIPS);
        struct bytes file = jpeg_file_finish(&scanner.file);
        assert_rasters_equal(jpeg_file_pixels(file), scanner.wanted);
        assert_rasters_near(libtiff_jpeg_read(file), scanner.wanted, 1);
    }
}

TEST(bare_tiles_take_their_tables_from_tags)
{
    struct raster raster = raster_photo(40, 20, 3, 8);
    struct bytes streams[4], tiles[4];
    for (uint32_t i = 0; i < 4; i++) {
        streams[i] = cjpeg(raster_crop(raster, i % 2 * 32, i / 2 * 16, 32, 16), "-quality 80");
        split_scan(streams[i], bytes_find_data(streams[i]), &tiles[i], 1);
    }
    struct builder file;
    jpeg_file_start(&file, TIFF_COMPRESSION_OLD_JPEG, raster);
    add_all_tables(&file, streams[0]);
    jpeg_file_segments(&file, 32, 16, tiles, 4);
    assert_rasters_equal(raster_crop(jpeg_file_pixels(jpeg_file_finish(&file)), 32, 16, 8, 4),
                         raster_crop(djpeg(streams[3], "-nosmooth"), 0, 0, 8, 4));
}

TEST(the_restart_interval_may_be_in_its_tag)
{
    struct scanner scanner;
    start(&scanner, 3, "-restart 1");
    add_all_tables(&scanner.file, scanner.stream);
    builder_short(&scanner.file, TIFF_TAG_JPEG_RESTART_INTERVAL, tiff_div_up(WIDTH, 16));
    size_t middle = bytes_find_marker(scanner.stream, scanner.data, TIFF_JPEG_RST0 + 1);
    const struct bytes halves[] = {bytes_between(scanner.stream, scanner.data, middle),
                                   bytes_between(scanner.stream, middle + 2, scanner.stream.size)};
    jpeg_file_segments(&scanner.file, 0, 2 * ROWS, halves, 2);
    assert_reads(&scanner);
}

TEST(one_strip_may_point_anywhere_in_a_whole_jpeg)
{
    for (size_t i = 0; i < 4; i++) {
        struct scanner scanner;
        start(&scanner, 3, "-sample 2x1");
        size_t skipped[] = {0, bytes_find_marker(scanner.stream, 0, TIFF_JPEG_SOS), scanner.data - 3,
                            scanner.data};
        uint64_t offset = add_interchange(&scanner.file, scanner.stream, scanner.stream.size);
        point_strip(&scanner.file, offset + skipped[i], scanner.stream.size - skipped[i]);
        assert_reads(&scanner);
    }
}

TEST(the_interchange_length_may_be_wrong)
{
    static const uint64_t lengths[] = {0, 2, 100, 900, 1 << 30};
    for (size_t i = 0; i < TIFF_LENGTH(lengths); i++) {
        struct scanner scanner;
        start(&scanner, 3, "-quality 90");
        uint64_t offset = add_interchange(&scanner.file, scanner.stream, scanner.stream.size);
        builder_long(&scanner.file, TIFF_TAG_JPEG_INTERCHANGE_FORMAT_LENGTH, lengths[i]);
        point_strip(&scanner.file, offset + scanner.data, scanner.stream.size - scanner.data);
        assert_reads(&scanner);
    }
}

TEST(strips_may_follow_common_markers)
{
    for (int wang = 0; wang < 2; wang++) {
        struct scanner scanner;
        start(&scanner, 3, "-restart 1");
        size_t common = wang ? bytes_find_marker(scanner.stream, 0, TIFF_JPEG_SOS) : scanner.data;
        add_interchange(&scanner.file, scanner.stream, common);
        scanner.strips[0] =
            bytes_join(bytes_between(scanner.stream, common, scanner.data), scanner.strips[0]);
        jpeg_file_segments(&scanner.file, 0, ROWS, scanner.strips, STRIPS);
        assert_reads(&scanner);
    }
}

TEST(strips_may_point_into_a_whole_jpeg_at_restarts_or_not)
{
    for (size_t way = 0; way < 3; way++) {
        struct scanner scanner;
        start(&scanner, 3, way < 2 ? "-restart 1" : "");
        uint64_t offset = add_interchange(&scanner.file, scanner.stream, scanner.stream.size);
        uint64_t offsets[STRIPS] = {offset + scanner.data}, lengths[STRIPS];
        for (size_t i = 1; i < STRIPS; i++) {
            offsets[i] =
                way < 2 ? offset + bytes_find_marker(scanner.stream, scanner.data, TIFF_JPEG_RST0 + i - 1) +
                              2 * way
                        : offsets[i - 1] + 50;
            lengths[i - 1] = offsets[i] - offsets[i - 1];
        }
        lengths[STRIPS - 1] = offset + scanner.stream.size - offsets[STRIPS - 1];
        builder_long(&scanner.file, TIFF_TAG_ROWS_PER_STRIP, ROWS);
        builder_tag_numbers(&scanner.file, TIFF_TAG_STRIP_OFFSETS, TIFF_TYPE_LONG, offsets, STRIPS);
        builder_tag_numbers(&scanner.file, TIFF_TAG_STRIP_BYTE_COUNTS, TIFF_TYPE_LONG, lengths, STRIPS);
        assert_reads(&scanner);
    }
}

TEST(each_strip_may_be_a_whole_jpeg_beside_a_thumbnail)
{
    struct scanner scanner;
    start(&scanner, 3, "");
    struct raster raster = raster_photo(WIDTH, HEIGHT, 3, 8);
    for (uint32_t y = 0; y < HEIGHT; y += ROWS)
        scanner.strips[y / ROWS] =
            cjpeg(raster_crop(raster, 0, y, WIDTH, tiff_min(ROWS, HEIGHT - y)), "-quality 75");
    struct bytes thumbnail = cjpeg(raster_photo(8, 8, 3, 8), "-quality 30");
    add_interchange(&scanner.file, thumbnail, thumbnail.size);
    jpeg_file_segments(&scanner.file, 0, ROWS, scanner.strips, STRIPS);
    assert_reads(&scanner);
}

TEST(markers_outrank_wrong_tags)
{
    struct scanner scanner;
    start(&scanner, 3, "-sample 2x1");
    add_all_tables(&scanner.file, cjpeg(scanner.wanted, "-quality 30 -optimize"));
    builder_short(&scanner.file, TIFF_TAG_YCBCR_SUBSAMPLING, 1, 1);
    builder_short(&scanner.file, TIFF_TAG_JPEG_RESTART_INTERVAL, 7);
    builder_short(&scanner.file, TIFF_TAG_PHOTOMETRIC, TIFF_PHOTOMETRIC_RGB);
    jpeg_file_segments(&scanner.file, 0, HEIGHT, &scanner.stream, 1);
    assert_reads(&scanner);
}

TEST(three_samples_are_ycbcr_where_the_tag_says_rgb)
{
    struct scanner scanner;
    start(&scanner, 3, "-restart 1");
    add_all_tables(&scanner.file, scanner.stream);
    builder_short(&scanner.file, TIFF_TAG_PHOTOMETRIC, TIFF_PHOTOMETRIC_RGB);
    jpeg_file_segments(&scanner.file, 0, ROWS, scanner.strips, STRIPS);
    assert_reads(&scanner);
}

TEST(a_jpeg_marked_as_rgb_reads_as_in_libtiff_with_a_warning)
{
    struct scanner scanner;
    start(&scanner, 3, "-rgb");
    builder_short(&scanner.file, TIFF_TAG_PHOTOMETRIC, TIFF_PHOTOMETRIC_RGB);
    jpeg_file_segments(&scanner.file, 0, HEIGHT, &scanner.stream, 1);
    struct bytes file = jpeg_file_finish(&scanner.file);
    struct jpeg_result result = jpeg_file_try(file);
    assert_rasters_near(result.raster, libtiff_jpeg_read(file), 1);
    assert_contains(result.outcome.warning, "marked as RGB");
}

TEST(planes_are_the_scans_of_one_jpeg)
{
    struct scanner scanner;
    start(&scanner, 3, "-sample 1x1 -restart 2 " SEPARATE_SCANS);
    struct bytes strips[3 * STRIPS];
    for (size_t plane = 0, at = 0; plane < 3; plane++) {
        at += bytes_find_data(bytes_between(scanner.stream, at, scanner.stream.size));
        at = split_scan(scanner.stream, at, strips + plane * STRIPS, STRIPS);
    }
    add_all_tables(&scanner.file, scanner.stream);
    builder_short(&scanner.file, TIFF_TAG_YCBCR_SUBSAMPLING, 1, 1);
    builder_short(&scanner.file, TIFF_TAG_PLANAR_CONFIGURATION, 2);
    jpeg_file_segments(&scanner.file, 0, ROWS, strips, TIFF_LENGTH(strips));
    assert_reads(&scanner);
}

TEST(reference_levels_apply_even_when_typed_long)
{
    struct bytes files[2];
    struct scanner scanner;
    for (int as_long = 0; as_long < 2; as_long++) {
        start(&scanner, 3, "");
        if (as_long)
            builder_long(&scanner.file, TIFF_TAG_REFERENCE_BLACK_WHITE, 16, 235, 128, 240, 128, 240);
        else
            builder_tag(&scanner.file, TIFF_TAG_REFERENCE_BLACK_WHITE, TIFF_TYPE_RATIONAL, 16, 1, 235, 1, 128,
                        1, 240, 1, 128, 1, 240, 1);
        point_strip(&scanner.file, add_interchange(&scanner.file, scanner.stream, scanner.stream.size),
                    scanner.stream.size);
        files[as_long] = jpeg_file_finish(&scanner.file);
    }
    assert_rasters_near(jpeg_file_pixels(files[0]), libtiff_jpeg_read(files[0]), 3);
    assert_rasters_equal(jpeg_file_pixels(files[1]), jpeg_file_pixels(files[0]));
}

TEST(bare_lossless_data_takes_its_predictor_from_a_tag)
{
    struct raster raster = raster_photo(WIDTH, HEIGHT, 1, 12);
    struct bytes stream = reference_encode(raster, "-p -c"), strip;
    split_scan(stream, bytes_find_data(stream), &strip, 1);
    size_t table = bytes_find_marker(stream, 0, TIFF_JPEG_DHT) + 5;
    struct builder file;
    jpeg_file_start(&file, TIFF_COMPRESSION_OLD_JPEG, raster);
    builder_short(&file, TIFF_TAG_JPEG_PROC, 14);
    builder_short(&file, TIFF_TAG_JPEG_LOSSLESS_PREDICTORS, 4);
    builder_long(&file, TIFF_TAG_JPEG_DC_TABLES, builder_put(&file, stream.data + table, 16 + 256));
    jpeg_file_segments(&file, 0, HEIGHT, &strip, 1);
    assert_rasters_equal(jpeg_file_pixels(jpeg_file_finish(&file)), raster);
}

TEST(canons_slices_are_put_side_by_side)
{
    struct raster frame = {2, 2, 3, 14, (uint16_t[]){1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}};
    struct raster sensor = {6, 2, 1, 14, (uint16_t[]){1, 2, 3, 4, 9, 10, 5, 6, 7, 8, 11, 12}};
    struct bytes stream = reference_encode(frame, "-p -c");
    struct builder file;
    jpeg_file_start(&file, TIFF_COMPRESSION_OLD_JPEG, sensor);
    builder_short(&file, CANON_SLICES, 1, 4, 2);
    jpeg_file_segments(&file, 0, 2, &stream, 1);
    assert_rasters_equal(jpeg_file_pixels(jpeg_file_finish(&file)), sensor);
}

TEST(a_whole_jpeg_needs_no_strip)
{
    for (uint64_t way = 0; way < 3; way++) {
        struct scanner scanner;
        start(&scanner, 3, "");
        add_interchange(&scanner.file, scanner.stream, scanner.stream.size);
        if (way)
            point_strip(&scanner.file, (way - 1) << 30, 0);
        assert_rasters_equal(jpeg_file_try(jpeg_file_finish(&scanner.file)).raster, scanner.wanted);
    }
}

TEST(depth_and_samples_need_no_tags)
{
    struct scanner scanner;
    start(&scanner, 3, "-restart 1");
    add_all_tables(&scanner.file, scanner.stream);
    builder_drop_tag(&scanner.file, TIFF_TAG_BITS_PER_SAMPLE);
    builder_drop_tag(&scanner.file, TIFF_TAG_SAMPLES_PER_PIXEL);
    jpeg_file_segments(&scanner.file, 0, ROWS, scanner.strips, STRIPS);
    assert_reads(&scanner);
}

TEST(a_strip_without_bytes_is_sparse_or_damaged)
{
    for (uint64_t offset = 0; offset <= 1 << 30; offset += 1 << 30) {
        struct scanner scanner;
        start(&scanner, 3, "");
        add_all_tables(&scanner.file, scanner.stream);
        point_strip(&scanner.file, offset, 0);
        struct jpeg_result result = jpeg_file_try(jpeg_file_finish(&scanner.file));
        assert_int_equal(result.error.code, offset ? EIO : 0);
        assert_rasters_equal(result.raster, raster_blank(WIDTH, HEIGHT, 3, 8));
    }
}

TEST(a_file_that_ends_in_its_jpeg_is_damaged)
{
    struct scanner scanner;
    start(&scanner, 3, "");
    size_t offset = 512;
    builder_long(&scanner.file, TIFF_TAG_JPEG_INTERCHANGE_FORMAT, offset);
    builder_long(&scanner.file, TIFF_TAG_JPEG_INTERCHANGE_FORMAT_LENGTH, scanner.stream.size);
    struct bytes file = bytes_padded(jpeg_file_finish(&scanner.file), offset);
    assert_jpeg_file_fails(bytes_join(file, bytes_between(scanner.stream, 0, scanner.stream.size - 200)), EIO,
                           "breaks off");
}

TEST(without_tables_there_are_no_pixels)
{
    struct scanner scanner;
    start(&scanner, 3, "-restart 1");
    jpeg_file_segments(&scanner.file, 0, ROWS, scanner.strips, STRIPS);
    assert_jpeg_file_fails(jpeg_file_finish(&scanner.file), EINVAL, "has no tables");
}

TEST(damaged_markers_are_coped_with_only_if_tags_make_up_for_them)
{
    for (int has_tags = 0; has_tags < 2; has_tags++) {
        struct scanner scanner;
        start(&scanner, 3, "-restart 1 -optimize");
        if (has_tags)
            add_all_tables(&scanner.file, scanner.stream);
        scanner.stream.data[bytes_find_marker(scanner.stream, 0, TIFF_JPEG_DHT) + 5] = 255;
        add_interchange(&scanner.file, scanner.stream, scanner.data);
        jpeg_file_segments(&scanner.file, 0, ROWS, scanner.strips, STRIPS);
        struct jpeg_result result = jpeg_file_try(jpeg_file_finish(&scanner.file));
        assert_contains(has_tags ? result.outcome.warning : result.error.message,
                        "header is damaged: the JPEG Huffman table");
        assert_rasters_equal(result.raster, has_tags ? scanner.wanted : raster_blank(WIDTH, HEIGHT, 3, 8));
    }
}

TEST(a_damaged_strip_leaves_the_others)
{
    struct scanner scanner;
    start(&scanner, 3, "-restart 1");
    add_all_tables(&scanner.file, scanner.stream);
    scanner.strips[1] = bytes_copy("\xFF\xF3....", 6);
    jpeg_file_segments(&scanner.file, 0, ROWS, scanner.strips, STRIPS);
    struct jpeg_result result = jpeg_file_try(jpeg_file_finish(&scanner.file));
    assert_int_equal(result.error.code, EIO);
    memset(raster_at(scanner.wanted, 0, ROWS), 0, sizeof(uint16_t) * WIDTH * ROWS * 3);
    assert_rasters_equal(result.raster, scanner.wanted);
}

TEST(a_wrong_subsampling_tag_does_not_pass_in_silence)
{
    struct scanner scanner;
    start(&scanner, 3, "-restart 2 -sample 1x1");
    add_all_tables(&scanner.file, scanner.stream);
    jpeg_file_segments(&scanner.file, 0, ROWS, scanner.strips, STRIPS);
    assert_contains(jpeg_file_try(jpeg_file_finish(&scanner.file)).outcome.warning, "the JPEG may be wrong");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        JPEG_TEST(bare_strips_take_their_tables_from_tags),
        JPEG_TEST(bare_tiles_take_their_tables_from_tags),
        JPEG_TEST(the_restart_interval_may_be_in_its_tag),
        JPEG_TEST(one_strip_may_point_anywhere_in_a_whole_jpeg),
        JPEG_TEST(the_interchange_length_may_be_wrong),
        JPEG_TEST(strips_may_follow_common_markers),
        JPEG_TEST(strips_may_point_into_a_whole_jpeg_at_restarts_or_not),
        JPEG_TEST(each_strip_may_be_a_whole_jpeg_beside_a_thumbnail),
        JPEG_TEST(markers_outrank_wrong_tags),
        JPEG_TEST(three_samples_are_ycbcr_where_the_tag_says_rgb),
        JPEG_TEST(a_jpeg_marked_as_rgb_reads_as_in_libtiff_with_a_warning),
        JPEG_TEST(planes_are_the_scans_of_one_jpeg),
        JPEG_TEST(reference_levels_apply_even_when_typed_long),
        JPEG_TEST(bare_lossless_data_takes_its_predictor_from_a_tag),
        JPEG_TEST(canons_slices_are_put_side_by_side),
        JPEG_TEST(a_whole_jpeg_needs_no_strip),
        JPEG_TEST(depth_and_samples_need_no_tags),
        JPEG_TEST(a_strip_without_bytes_is_sparse_or_damaged),
        JPEG_TEST(a_file_that_ends_in_its_jpeg_is_damaged),
        JPEG_TEST(without_tables_there_are_no_pixels),
        JPEG_TEST(damaged_markers_are_coped_with_only_if_tags_make_up_for_them),
        JPEG_TEST(a_damaged_strip_leaves_the_others),
        JPEG_TEST(a_wrong_subsampling_tag_does_not_pass_in_silence),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
