/* Our own decoders: lossless against the pixels that went in, DCT against `jpeg` and djpeg. */
#include "tests/support/codec_fuzz.h"
#include "tests/support/jpeg_rig.h"
#include "tiff/codec/jpeg/stream.h"

enum { WIDTH = 37, HEIGHT = 29, SONY_RAW_FILE_TYPE = 28672 };

/* Writes lossless JPEG by T.81, annex H, since `jpeg` has only predictor 4 and no point transform. */
struct lossless {
    unsigned predictor, shift, restart_rows;
};

struct bit_writer {
    struct tiff_buffer out;
    unsigned held, count;
};

static void put_bits(struct bit_writer *writer, unsigned value, unsigned count)
{
    while (count--) {
        writer->held = (writer->held << 1 | (value >> count & 1)) & 0xFF;
        if (++writer->count % 8)
            continue;
        tiff_buffer_add_byte(&writer->out, writer->held);
        if (writer->held == 0xFF)
            tiff_buffer_add_byte(&writer->out, 0);
    }
}

static void put_marker(struct bit_writer *writer, uint8_t marker)
{
    put_bits(writer, 0xFF, (8 - writer->count % 8) % 8);
    tiff_jpeg_write_marker(&writer->out, marker);
}

/* Sizes up to 13 have a code of that many ones and a zero; the other three have codes of 16 bits. */
static const struct tiff_jpeg_huffman long_codes = {
    true,
    {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 3},
    {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16}};

static void put_difference(struct bit_writer *writer, int16_t difference)
{
    unsigned size = difference ? 32 - __builtin_clz(abs(difference)) : 0;
    if (size < 14)
        put_bits(writer, ~1U, size + 1);
    else
        put_bits(writer, 0xFFFC + size - 14, 16);
    put_bits(writer, difference - (difference < 0), size % 16);
}

static int prediction(struct raster raster, struct lossless how, size_t at)
{
    size_t row = (size_t)raster.width * raster.samples, y = at / row;
    bool is_top = how.restart_rows ? y % how.restart_rows == 0 : y == 0, is_left = at % row < raster.samples;
    if (is_top && is_left)
        return 1 << (raster.bits - how.shift - 1);
    if (is_top || is_left)
        return raster.values[at - (is_top ? raster.samples : row)] >> how.shift;
    int a = raster.values[at - raster.samples] >> how.shift, b = raster.values[at - row] >> how.shift;
    int c = raster.values[at - row - raster.samples] >> how.shift;
    return (int[]){
        a, b, c, a + b - c, a + ((b - c) >> 1), b + ((a - c) >> 1), (a + b) / 2}[how.predictor - 1];
}

static struct bytes encode_lossless(struct raster raster, struct lossless how)
{
    struct tiff_jpeg_header header = {
        .tables.huffman[TIFF_JPEG_DC][0] = long_codes,
        .frame = {TIFF_JPEG_LOSSLESS, raster.bits, raster.samples, raster.width, raster.height, {{0}}},
        .scan = {.count = raster.samples, .first = how.predictor, .approximation = how.shift},
        .restart_interval = how.restart_rows * raster.width};
    for (unsigned i = 0; i < raster.samples; i++) {
        header.frame.components[i] = (struct tiff_jpeg_component){i, 1, 1, 0};
        header.scan.selectors[i].id = i;
    }
    struct bit_writer writer = {0};
    put_marker(&writer, TIFF_JPEG_SOI);
    tiff_jpeg_write_tables(&writer.out, &header.tables, NULL);
    tiff_jpeg_write_frame(&writer.out, &header.frame);
    tiff_jpeg_write_scan(&writer.out, &header);
    size_t interval = (size_t)header.restart_interval * raster.samples;
    for (size_t at = 0; at < raster_count(raster); at++) {
        if (at && interval && at % interval == 0)
            put_marker(&writer, TIFF_JPEG_RST0 + (at / interval - 1) % 8);
        put_difference(&writer, (int16_t)((raster.values[at] >> how.shift) - prediction(raster, how, at)));
    }
    put_marker(&writer, TIFF_JPEG_EOI);
    struct bytes stream = bytes_copy(writer.out.data, writer.out.size);
    tiff_buffer_free(&writer.out);
    return stream;
}

static struct codec_case case_of(struct raster raster, uint16_t photometric)
{
    return (struct codec_case){.compression = TIFF_COMPRESSION_JPEG,
                               .width = raster.width,
                               .height = raster.height,
                               .photometric = photometric,
                               .bits = raster.bits,
                               .samples = raster.samples};
}

/* Samples that are not taken for YCbCr. */
static struct bytes plain_file(struct raster raster, struct bytes stream)
{
    struct builder file;
    codec_fuzz_keep_seed("jpeg", case_of(raster, TIFF_PHOTOMETRIC_LINEAR_RAW), stream.data, stream.size);
    jpeg_file_start(&file, TIFF_COMPRESSION_JPEG, raster);
    builder_short(&file, TIFF_TAG_PHOTOMETRIC, TIFF_PHOTOMETRIC_LINEAR_RAW);
    jpeg_file_segments(&file, 0, raster.height, &stream, 1);
    return jpeg_file_finish(&file);
}

TEST(lossless_jpeg_of_the_reference_encoder_is_exact)
{
    for (unsigned bits = 2; bits <= 16; bits++) {
        struct raster raster =
            (bits % 3 ? raster_noise : raster_photo)(WIDTH, HEIGHT, bits % 2 ? 3 : 1, bits);
        struct bytes stream = reference_encode(raster, "-p -c -z %u", bits % 4 * WIDTH);
        assert_rasters_equal(jpeg_file_pixels(plain_file(raster, stream)), raster);
    }
}

TEST(every_predictor_is_exact_at_every_depth)
{
    for (unsigned i = 0; i < 7 * 15; i++) {
        struct raster raster = raster_noise(11, 19, 1 + i % 4, 2 + i / 7);
        struct bytes stream = encode_lossless(raster, (struct lossless){1 + i % 7, 0, i % 3});
        assert_rasters_equal(jpeg_file_pixels(plain_file(raster, stream)), raster);
    }
}

TEST(the_reference_decoder_agrees_on_the_predictors)
{
    struct raster raster = raster_noise(WIDTH, HEIGHT, 1, 14);
    for (unsigned predictor = 1; predictor <= 7; predictor++)
        assert_rasters_equal(
            reference_decode(encode_lossless(raster, (struct lossless){predictor, 0, 2}), "-c"), raster);
}

TEST(the_widest_difference_has_no_bits_of_its_own)
{
    struct raster raster = {4, 1, 1, 16, (uint16_t[]){0, 32768, 0, 65535}};
    struct bytes stream = encode_lossless(raster, (struct lossless){.predictor = 1});
    assert_rasters_equal(jpeg_file_pixels(plain_file(raster, stream)), raster);
}

TEST(the_point_transform_is_undone)
{
    struct raster raster = raster_noise(WIDTH, HEIGHT, 2, 12);
    struct bytes stream = encode_lossless(raster, (struct lossless){.predictor = 6, .shift = 3});
    for (size_t i = 0; i < raster_count(raster); i++)
        raster.values[i] &= ~7;
    assert_rasters_equal(jpeg_file_pixels(plain_file(raster, stream)), raster);
}

TEST(a_dng_tile_may_have_any_shape_of_as_many_samples)
{
    static const uint32_t shapes[][3] = {{16, 16, 2}, {64, 8, 1}, {16, 8, 4}, {8, 64, 1}, {512, 1, 1}};
    struct raster tile = raster_noise(32, 16, 1, 14), in_words = tile;
    in_words.bits = 16;
    for (size_t i = 0; i < TIFF_LENGTH(shapes); i++) {
        struct raster frame = {shapes[i][0], shapes[i][1], shapes[i][2], 14, tile.values};
        struct bytes stream = encode_lossless(frame, (struct lossless){.predictor = 1 + i});
        assert_rasters_equal(jpeg_file_pixels(plain_file(i % 2 ? tile : in_words, stream)), tile);
    }
}

TEST(sonys_pixels_are_squares_of_the_sensor)
{
    struct raster frame = {2, 1, 4, 14, (uint16_t[]){1, 2, 3, 4, 5, 6, 7, 8}};
    struct raster sensor = {4, 2, 1, 14, (uint16_t[]){1, 2, 5, 6, 3, 4, 7, 8}};
    struct bytes stream = encode_lossless(frame, (struct lossless){.predictor = 1});
    struct builder file;
    jpeg_file_start(&file, TIFF_COMPRESSION_JPEG, sensor);
    builder_short(&file, SONY_RAW_FILE_TYPE, 4);
    jpeg_file_segments(&file, 0, 2, &stream, 1);
    assert_rasters_equal(jpeg_file_pixels(jpeg_file_finish(&file)), sensor);
}

TEST(a_sample_too_large_for_the_tags_is_damage)
{
    struct bytes stream =
        encode_lossless(raster_noise(WIDTH, HEIGHT, 1, 14), (struct lossless){.predictor = 1});
    assert_jpeg_file_fails(plain_file(raster_blank(WIDTH, HEIGHT, 1, 12), stream), EIO,
                           "does not fit in 12 bits");
}

TEST(lossless_damage_keeps_the_rows_before_it)
{
    struct raster raster = raster_noise(WIDTH, HEIGHT, 1, 12);
    struct bytes stream = encode_lossless(raster, (struct lossless){.predictor = 4, .restart_rows = 5});
    size_t row_10 = bytes_find_marker(stream, 0, TIFF_JPEG_RST0 + 1);
    struct bytes wrong_restart = bytes_copy(stream.data, stream.size),
                 no_code = bytes_copy(stream.data, stream.size);
    wrong_restart.data[row_10 + 1]++;
    memcpy(no_code.data + row_10 + 2, (const uint8_t[]){0xFF, 0, 0xFF, 0}, 4);
    const struct {
        struct bytes stream;
        const char *words;
    } cases[] = {{bytes_between(stream, 0, row_10 + 9), "breaks off near byte"},
                 {wrong_restart, "restart marker 1 is missing"},
                 {no_code, "code that is not valid"}};
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct bytes file = plain_file(raster, cases[i].stream);
        assert_jpeg_file_fails(file, EIO, cases[i].words);
        assert_rasters_equal(jpeg_file_try(file).raster,
                             raster_crop(raster_crop(raster, 0, 0, WIDTH, 10), 0, 0, WIDTH, HEIGHT));
    }
}

TEST(wrong_lossless_parameters_are_named)
{
    struct raster raster = raster_noise(WIDTH, HEIGHT, 1, 8);
    struct bytes stream = encode_lossless(raster, (struct lossless){.predictor = 1, .restart_rows = 1});
    size_t data = bytes_find_data(stream), interval = bytes_find_marker(stream, 0, TIFF_JPEG_DRI) + 5;
    const struct {
        size_t at;
        uint8_t value;
        const char *words;
    } cases[] = {{data - 1, 8, "point transform, 8"},
                 {data - 3, 8, "predictor is 8"},
                 {data - 4, 0x20, "Huffman table 2 is not defined"},
                 {data - 5, 9, "names component 9"},
                 {interval, 5, "restart interval, 5, is not whole rows"}};
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct bytes damaged = bytes_copy(stream.data, stream.size);
        damaged.data[cases[i].at] = cases[i].value;
        assert_jpeg_file_fails(plain_file(raster, damaged), EIO, cases[i].words);
    }
}

TEST(twelve_bits_read_as_in_the_reference_decoder)
{
    static const char *const options[] = {"-q 100", "-q 90 -z 3", "-q 20"};
    for (size_t i = 0; i < 2 * TIFF_LENGTH(options); i++) {
        struct raster raster = (i < 2 ? raster_noise : raster_photo)(WIDTH, HEIGHT, i % 2 ? 3 : 1, 12);
        struct bytes stream = reference_encode(raster, "-c -h %s", options[i / 2]);
        assert_rasters_near(jpeg_file_pixels(plain_file(raster, stream)), reference_decode(stream, "-c"), 3);
    }
}

TEST(twelve_bit_ycbcr_gives_rgb)
{
    struct raster raster = raster_photo(48, 32, 3, 12);
    for (unsigned factor = 1; factor <= 2; factor++) {
        struct bytes stream =
            reference_encode(raster, "-q 95 -h -s 1x1,%ux%u,%ux%u", factor, factor, factor, factor);
        /* `jpeg` smooths chroma unlike libjpeg in the second column of each block. */
        unsigned tolerance = factor == 1 ? 4 : 32;
        assert_rasters_near(jpeg_file_pixels(jpeg_file_of(raster, stream)), reference_decode(stream, ""),
                            tolerance);
    }
}

TEST(codings_without_a_decoder_are_named)
{
    struct raster raster = raster_photo(16, 16, 1, 12);
    assert_jpeg_file_fails(plain_file(raster, reference_encode(raster, "-q 90 -v")), EIO, "progressive");
    assert_jpeg_file_fails(plain_file(raster, reference_encode(raster, "-p -c -a")), EIO, "arithmetic");
}

/* No program here gives libjpeg's own 12-bit samples, so the shared code is held to its 8-bit ones. */
TEST(our_transform_and_upsampling_are_libjpegs_to_the_bit)
{
    static const char *const samplings[] = {"1x1", "2x1", "1x2", "2x2", "4x1", "4x2", "2x2,2x1,1x2"};
    static const uint32_t sizes[][2] = {{WIDTH, HEIGHT}, {3, 2}, {32, 18}};
    for (size_t i = 0; i < TIFF_LENGTH(samplings) * TIFF_LENGTH(sizes); i++) {
        struct raster raster = raster_noise(sizes[i % 3][0], sizes[i % 3][1], 3, 8);
        struct bytes stored = cjpeg(raster, "-quality 85 -sample %s -restart %zuB", samplings[i / 3], i % 4);
        struct codec_case tags = case_of(raster, TIFF_PHOTOMETRIC_YCBCR);
        codec_fuzz_keep_seed("jpeg", tags, stored.data, stored.size);
        struct tiff_error error;
        AUTO_CODEC_RIG rig;
        assert_ok(codec_rig_open(&rig, tags, stored.data, stored.size, &error));
        struct tiff_decoding job = {.layout = &rig.layout,
                                    .ifd = rig.ifd,
                                    .shape = rig.shape,
                                    .out = jpeg_rig_allocate(rig.shape.size),
                                    .outcome = &rig.outcome};
        struct tiff_jpeg_stream stream = {
            .job = &job, .reader = {stored.data, stored.size, 0}, .colour = TIFF_JPEG_YCBCR};
        assert_ok(tiff_jpeg_read_start(&stream.reader, &stream.header, &error));
        assert_ok(tiff_jpeg_decode_planes(&stream, &error));
        assert_memory_equal(job.out, raster_bytes(djpeg(stored, "")).data, rig.shape.size);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        JPEG_TEST(lossless_jpeg_of_the_reference_encoder_is_exact),
        JPEG_TEST(every_predictor_is_exact_at_every_depth),
        JPEG_TEST(the_reference_decoder_agrees_on_the_predictors),
        JPEG_TEST(the_widest_difference_has_no_bits_of_its_own),
        JPEG_TEST(the_point_transform_is_undone),
        JPEG_TEST(a_dng_tile_may_have_any_shape_of_as_many_samples),
        JPEG_TEST(sonys_pixels_are_squares_of_the_sensor),
        JPEG_TEST(a_sample_too_large_for_the_tags_is_damage),
        JPEG_TEST(lossless_damage_keeps_the_rows_before_it),
        JPEG_TEST(wrong_lossless_parameters_are_named),
        JPEG_TEST(twelve_bits_read_as_in_the_reference_decoder),
        JPEG_TEST(twelve_bit_ycbcr_gives_rgb),
        JPEG_TEST(codings_without_a_decoder_are_named),
        JPEG_TEST(our_transform_and_upsampling_are_libjpegs_to_the_bit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
