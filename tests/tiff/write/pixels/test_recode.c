#include "tiff/write/pixels/recode.h"

#include "tests/support/raster.h"
#include "tiff/base/bytes.h"

#define DELETE UINT64_MAX

struct setting {
    uint16_t code;
    uint64_t value;
};

static bool try_settings(struct sample *sample, const struct setting *settings, size_t count,
                         struct tiff_error *error)
{
    struct tiff_change changes[8];
    uint8_t bytes[8][4];
    for (size_t i = 0; i < count; i++) {
        bool is_long = settings[i].value > UINT16_MAX;
        tiff_store(bytes[i], is_long ? 4 : 2, sample->file->header.format.big_endian, settings[i].value);
        changes[i] = (struct tiff_change){
            settings[i].code, 0, settings[i].value == DELETE, is_long ? TIFF_TYPE_LONG : TIFF_TYPE_SHORT, 1,
            bytes[i]};
    }
    TIFF_AUTO_IMAGE *image = tiff_image_load(raster_dir(sample, "ifd/0"), error);
    TIFF_AUTO_EDIT *edit = tiff_edit_begin(sample->volume->editor, error);
    return image && edit && tiff_recode_check(image, changes, count, error) &&
           tiff_recode(edit, image, changes, count, error) && tiff_edit_commit(edit, error);
}

#define TRY(...)                                                                                             \
    try_settings(&sample, (const struct setting[]){__VA_ARGS__},                                             \
                 TIFF_LENGTH(((const struct setting[]){__VA_ARGS__})), &error)

static uint64_t tag(struct sample *sample, uint16_t code)
{
    struct tiff_error error;
    TIFF_AUTO_IMAGE *image = tiff_image_load(raster_dir(sample, "ifd/0"), &error);
    assert_ok(image);
    return tiff_ifd_find(image->ifd, code) ? tiff_ifd_integer(image->ifd, code, 0) : DELETE;
}

static struct raster open_made(struct sample *sample, struct raster stated)
{
    struct raster raster = raster_make(stated, 1);
    raster_open(sample, &raster, CLASSIC_LITTLE, WRITABLE);
    return raster;
}

static void finish(struct sample *sample, struct raster *raster)
{
    raster_assert_holds(sample, "ifd/0", raster);
    sample_close(sample);
    free(raster->pixels);
}

static size_t list_settings(const struct raster *raster, uint64_t *seed, struct setting *out)
{
    size_t count = 0;
    out[count++] = (struct setting){TIFF_TAG_COMPRESSION, raster->compression};
    out[count++] = (struct setting){TIFF_TAG_PLANAR_CONFIGURATION, 1 + raster->planar};
    out[count++] = (struct setting){TIFF_TAG_FILL_ORDER, raster->fill_order};
    if (raster->predictor)
        out[count++] = (struct setting){TIFF_TAG_PREDICTOR, raster->predictor};
    if (raster->compression == TIFF_COMPRESSION_CCITT_GROUP3)
        out[count++] = (struct setting){TIFF_TAG_T4_OPTIONS, random_below(seed, 8) & 5};
    if (raster->tile_width) {
        out[count++] = (struct setting){TIFF_TAG_TILE_WIDTH, raster->tile_width};
        out[count++] = (struct setting){TIFF_TAG_TILE_LENGTH, raster->tile_length};
    } else {
        out[count++] = (struct setting){TIFF_TAG_ROWS_PER_STRIP, raster->rows_per_strip};
    }
    return count;
}

TEST(random_images_keep_their_samples_in_any_storage)
{
    struct tiff_error error;
    for (uint64_t round = 0; round < 150; round++) {
        uint64_t seed = 1000 + round;
        struct raster raster = raster_random(&seed);
        struct sample sample;
        /* A small cache makes for many batches. */
        raster_open(&sample, &raster, FORMAT_NUMBER(round),
                    (struct sample_options){.writable = true, .cache_size = round % 3 ? 0 : 4096});
        for (unsigned step = 0; step < 2; step++) {
            struct setting settings[8];
            raster_choose_storage(&raster, &seed);
            size_t count = list_settings(&raster, &seed, settings);
            assert_ok(try_settings(&sample, settings, count, &error));
            for (size_t i = 0; i < count; i++)
                assert_int_equal(tag(&sample, settings[i].code), settings[i].value);
            raster_assert_holds(&sample, "ifd/0", &raster);
        }
        sample_close(&sample);
        free(raster.pixels);
    }
}

TEST(strips_become_squares_and_back)
{
    struct tiff_error error;
    struct sample sample;
    struct raster raster =
        open_made(&sample, (struct raster){.width = 40, .height = 35, .rows_per_strip = 4});
    assert_ok(TRY({TIFF_TAG_TILE_LENGTH, 32}));
    assert_int_equal(tag(&sample, TIFF_TAG_TILE_WIDTH), 32);
    assert_int_equal(tag(&sample, TIFF_TAG_ROWS_PER_STRIP) & tag(&sample, TIFF_TAG_STRIP_OFFSETS), DELETE);
    assert_ok(TRY({TIFF_TAG_TILE_WIDTH, 16}));
    assert_int_equal(tag(&sample, TIFF_TAG_TILE_LENGTH), 32);
    assert_ok(TRY({TIFF_TAG_TILE_WIDTH, DELETE}));
    assert_int_equal(tag(&sample, TIFF_TAG_TILE_LENGTH) & tag(&sample, TIFF_TAG_TILE_OFFSETS), DELETE);
    assert_ok(TRY({TIFF_TAG_ROWS_PER_STRIP, 20}));
    assert_string_equal(sample_list(&sample, "ifd/0/strips"), "0 1 ");
    assert_ok(TRY({TIFF_TAG_ROWS_PER_STRIP, DELETE}));
    assert_string_equal(sample_list(&sample, "ifd/0/strips"), "0 ");
    finish(&sample, &raster);
}

TEST(a_codecs_tags_leave_with_it)
{
    struct tiff_error error;
    struct sample sample;
    struct raster raster =
        open_made(&sample, (struct raster){.width = 9, .height = 9, .compression = 5, .predictor = 2});
    assert_ok(TRY({TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_OLD_DEFLATE}));
    assert_int_equal(tag(&sample, TIFF_TAG_COMPRESSION), 8);
    assert_int_equal(tag(&sample, TIFF_TAG_PREDICTOR), 2);
    assert_ok(TRY({TIFF_TAG_COMPRESSION, DELETE}));
    assert_int_equal(tag(&sample, TIFF_TAG_PREDICTOR), DELETE);
    finish(&sample, &raster);

    raster = open_made(&sample, (struct raster){.width = 30, .height = 9, .bits = 1, .compression = 3});
    assert_ok(TRY({TIFF_TAG_T4_OPTIONS, 1}));
    raster_assert_holds(&sample, "ifd/0", &raster);
    assert_ok(TRY({TIFF_TAG_COMPRESSION, 4}));
    assert_int_equal(tag(&sample, TIFF_TAG_T4_OPTIONS), DELETE);
    finish(&sample, &raster);
}

TEST(jpeg_brings_its_colours_and_takes_them_away)
{
    struct tiff_error error;
    struct sample sample;
    struct raster raster =
        raster_make((struct raster){.width = 50, .height = 40, .samples = 3, .compression = 7}, 1);
    raster.compression = TIFF_COMPRESSION_LZW;
    raster.predictor = 2;
    raster.rows_per_strip = 5;
    raster_open(&sample, &raster, FORMAT_NUMBER(1), WRITABLE);
    assert_ok(TRY({TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_JPEG}));
    assert_int_equal(tag(&sample, TIFF_TAG_PHOTOMETRIC), TIFF_PHOTOMETRIC_YCBCR);
    assert_int_equal(tag(&sample, TIFF_TAG_ROWS_PER_STRIP), 16);
    assert_int_equal(tag(&sample, TIFF_TAG_PREDICTOR), DELETE);
    assert_true(raster_distance(&sample, "ifd/0", &raster) < 1.5);
    assert_refused(TRY({TIFF_TAG_ROWS_PER_STRIP, 7}), EINVAL, "multiple of 16");

    uint8_t *decoded = raster_read_back(&sample, "ifd/0", &raster);
    free(raster.pixels);
    raster.pixels = decoded;
    assert_ok(TRY({TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_DEFLATE}));
    assert_int_equal(tag(&sample, TIFF_TAG_PHOTOMETRIC), TIFF_PHOTOMETRIC_RGB);
    assert_int_equal(tag(&sample, TIFF_TAG_YCBCR_SUBSAMPLING) & tag(&sample, TIFF_TAG_REFERENCE_BLACK_WHITE),
                     DELETE);
    finish(&sample, &raster);
}

TEST(jpeg_in_planes_is_rgb)
{
    struct tiff_error error;
    struct sample sample;
    struct raster raster = open_made(
        &sample,
        (struct raster){.width = 50, .height = 40, .samples = 3, .compression = 7, .photometric = 6});
    assert_ok(TRY({TIFF_TAG_PLANAR_CONFIGURATION, 2}));
    assert_int_equal(tag(&sample, TIFF_TAG_PHOTOMETRIC), TIFF_PHOTOMETRIC_RGB);
    assert_true(raster_distance(&sample, "ifd/0", &raster) < 2);
    sample_close(&sample);
    free(raster.pixels);
}

TEST(a_tag_that_is_true_already_moves_no_segment)
{
    struct tiff_error error;
    struct sample sample;
    struct raster raster = open_made(&sample, (struct raster){.width = 20, .height = 20, .compression = 7});
    struct tiff_extent before = raster_place(&sample, "ifd/0", 0);
    assert_ok(
        TRY({TIFF_TAG_ROWS_PER_STRIP, 100}, {TIFF_TAG_PLANAR_CONFIGURATION, 2}, {TIFF_TAG_FILL_ORDER, 2}));
    assert_int_equal(raster_place(&sample, "ifd/0", 0).offset, before.offset);
    assert_int_equal(tag(&sample, TIFF_TAG_ROWS_PER_STRIP), 100);
    sample_close(&sample);
    free(raster.pixels);
}

TEST(what_cannot_be_is_refused)
{
    struct tiff_error error;
    struct sample sample;
    struct raster raster =
        open_made(&sample, (struct raster){.width = 9, .height = 9, .samples = 3, .bits = 12});
    struct tiff_buffer before = raster_snapshot(&sample);
    assert_refused(TRY({TIFF_TAG_COMPRESSION, 4}), EINVAL, "one bit per pixel");
    assert_refused(TRY({TIFF_TAG_COMPRESSION, 7}), EINVAL, "8 bits");
    assert_refused(TRY({TIFF_TAG_COMPRESSION, 6}), EINVAL, "has no encoder");
    assert_refused(TRY({TIFF_TAG_COMPRESSION, 999}), EINVAL, "999 (unknown) has no encoder");
    assert_refused(TRY({TIFF_TAG_PREDICTOR, 2}), EINVAL, "has no effect");
    assert_refused(TRY({TIFF_TAG_COMPRESSION, 5}, {TIFF_TAG_PREDICTOR, 2}), EINVAL, "8, 16, 32 or 64");
    assert_refused(TRY({TIFF_TAG_COMPRESSION, 5}, {TIFF_TAG_PREDICTOR, 3}), EINVAL, "floating-point");
    assert_refused(TRY({TIFF_TAG_T4_OPTIONS, 1}), EINVAL, "only for CCITT Group 3");
    assert_refused(TRY({TIFF_TAG_TILE_WIDTH, 20}), EINVAL, "multiple of 16");
    assert_refused(TRY({TIFF_TAG_TILE_WIDTH, 1 << 20}), EFBIG, "max_segment");
    assert_refused(TRY({TIFF_TAG_ROWS_PER_STRIP, 0}), EINVAL, "from 1");
    assert_refused(TRY({TIFF_TAG_FILL_ORDER, 3}), EINVAL, "1 or 2");
    assert_refused(TRY({TIFF_TAG_TILE_WIDTH, 16}, {TIFF_TAG_ROWS_PER_STRIP, 2}), EINVAL, "strips or tiles");
    raster_assert_unchanged(&sample, &before);
    finish(&sample, &raster);
}

static void start_grey(struct builder *builder, uint32_t height, uint16_t compression, const char *stored,
                       size_t size)
{
    builder_start(builder, CLASSIC_LITTLE);
    builder_grey(builder, 4, height, stored, size);
    builder_short(builder, TIFF_TAG_COMPRESSION, compression);
}

static void assert_is_not_encoded_anew(struct builder *builder, int code, const char *words)
{
    struct tiff_error error;
    struct sample sample;
    builder_page(builder);
    sample_open_built(&sample, builder, (struct sample_options){.writable = true, .salvage = true});
    struct tiff_buffer before = raster_snapshot(&sample);
    assert_refused(TRY({TIFF_TAG_COMPRESSION, 8}), code, words);
    raster_assert_unchanged(&sample, &before);
    sample_close(&sample);
}

TEST(doubtful_images_stay_as_they_are)
{
    struct builder builder;
    start_grey(&builder, 1, TIFF_COMPRESSION_PACKBITS, "\1ab", 3);
    assert_is_not_encoded_anew(&builder, EIO, "strips/0, which is damaged");

    /* A run of five in a row of four. */
    start_grey(&builder, 1, TIFF_COMPRESSION_PACKBITS, "\xFCx", 2);
    assert_is_not_encoded_anew(&builder, EIO, "only with a warning");

    /* Clear, a, b, c and d. A missing end code alone is no doubt, but here the byte count is missing too. */
    start_grey(&builder, 1, TIFF_COMPRESSION_LZW, "\x80\x18\x4C\x46\x33\x20", 6);
    builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, 0);
    assert_is_not_encoded_anew(&builder, EIO, "only with a warning");

    start_grey(&builder, 1, 999, "abcd", 4);
    assert_is_not_encoded_anew(&builder, EPERM, "repair");

    start_grey(&builder, 1, TIFF_COMPRESSION_NONE, "abcdefgh", 8);
    builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, 8, 12);
    builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, 4, 4);
    assert_is_not_encoded_anew(&builder, EIO, "would lose the rest");
}

TEST(sparse_segments_stay_sparse)
{
    struct tiff_error error;
    struct builder builder;
    struct sample sample;
    start_grey(&builder, 4, TIFF_COMPRESSION_NONE, "abcd", 4);
    builder_short(&builder, TIFF_TAG_ROWS_PER_STRIP, 1);
    builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, 0, 0, 0, 8);
    builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, 0, 0, 0, 4);
    builder_tag_text(&builder, TIFF_TAG_GDAL_NODATA, "46");
    builder_page(&builder);
    sample_open_built(&sample, &builder, WRITABLE);
    assert_ok(TRY({TIFF_TAG_COMPRESSION, 5}, {TIFF_TAG_ROWS_PER_STRIP, 2}));
    assert_string_equal(sample_read(&sample, "ifd/0/planes/0.raw"), "............abcd");
    assert_int_equal(raster_place(&sample, "ifd/0", 0).offset, 0);
    sample_close(&sample);
}

TEST(subsampled_blocks_survive_planes_and_tiles)
{
    struct tiff_error error;
    struct builder builder;
    struct sample sample;
    static const char blocks[] = "abcdEFghijKLmnopQRstuvWX";
    start_grey(&builder, 4, TIFF_COMPRESSION_NONE, blocks, 24);
    builder_short(&builder, TIFF_TAG_SAMPLES_PER_PIXEL, 3);
    builder_short(&builder, TIFF_TAG_PHOTOMETRIC, TIFF_PHOTOMETRIC_YCBCR);
    builder_page(&builder);
    sample_open_built(&sample, &builder, WRITABLE);
    assert_refused(TRY({TIFF_TAG_ROWS_PER_STRIP, 3}), EINVAL, "whole blocks");
    assert_refused(TRY({TIFF_TAG_COMPRESSION, 7}), EINVAL, "YCbCr already");
    assert_ok(TRY({TIFF_TAG_PLANAR_CONFIGURATION, 2}));
    assert_string_equal(sample_read(&sample, "ifd/0/strips/1"), "EKQW");
    assert_ok(TRY({TIFF_TAG_TILE_WIDTH, 16}, {TIFF_TAG_PLANAR_CONFIGURATION, 1}));
    assert_ok(TRY({TIFF_TAG_ROWS_PER_STRIP, 4}));
    assert_string_equal(sample_read(&sample, "ifd/0/strips/0"), blocks);
    sample_close(&sample);
}

TEST(a_large_strip_is_split_to_be_compressed_and_joined_in_slices)
{
    struct tiff_error error;
    struct sample sample;
    struct raster raster = raster_make((struct raster){.width = 500, .height = 300, .bits = 64}, 1);
    raster_open(&sample, &raster, FORMAT_NUMBER(1),
                (struct sample_options){.writable = true, .max_segment = 1 << 20});
    assert_ok(TRY({TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_PACKBITS}));
    assert_int_equal(tag(&sample, TIFF_TAG_ROWS_PER_STRIP), 80);
    assert_refused(TRY({TIFF_TAG_ROWS_PER_STRIP, DELETE}), EFBIG, "max_segment");
    assert_ok(TRY({TIFF_TAG_COMPRESSION, 1}, {TIFF_TAG_ROWS_PER_STRIP, DELETE}));
    finish(&sample, &raster);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_images_keep_their_samples_in_any_storage),
        cmocka_unit_test(strips_become_squares_and_back),
        cmocka_unit_test(a_codecs_tags_leave_with_it),
        cmocka_unit_test(jpeg_brings_its_colours_and_takes_them_away),
        cmocka_unit_test(jpeg_in_planes_is_rgb),
        cmocka_unit_test(a_tag_that_is_true_already_moves_no_segment),
        cmocka_unit_test(what_cannot_be_is_refused),
        cmocka_unit_test(doubtful_images_stay_as_they_are),
        cmocka_unit_test(sparse_segments_stay_sparse),
        cmocka_unit_test(subsampled_blocks_survive_planes_and_tiles),
        cmocka_unit_test(a_large_strip_is_split_to_be_compressed_and_joined_in_slices),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
