/* What the tree shows of an image whose tags or segments are odd. */
#include <float.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>
#include <zlib.h>

#include "tests/support/check.h"
#include "tests/support/sample.h"
#include "tiff/base/bytes.h"
#include "tiff/pixels/cache.h"
#include "tiff/view/npy.h"

#define SALVAGE ((struct sample_options){.salvage = true})

static struct builder grey(uint32_t width, uint32_t height, const void *stored, size_t size)
{
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    builder_grey(&builder, width, height, stored, size);
    return builder;
}

static void open_page(struct sample *sample, struct builder *builder, struct sample_options options)
{
    builder_page(builder);
    sample_open_built(sample, builder, options);
}

static void assert_holds(struct sample *sample, const char *path, const void *wanted, size_t size)
{
    const char *got = sample_read(sample, path);
    assert_int_equal(sample->result.size, size);
    assert_memory_equal(got, wanted, size);
}

#define ASSERT_PLANE(sample, literal) assert_holds(sample, "ifd/0/planes/0.raw", literal, sizeof(literal) - 1)

TEST(tags_that_describe_no_image_say_why_and_keep_the_rest)
{
    static const struct {
        uint16_t code, type;
        uint64_t value;
        const char *words;
    } cases[] = {
        {TIFF_TAG_IMAGE_WIDTH, TIFF_TYPE_LONG, 0, "ImageWidth is 0"},
        {TIFF_TAG_IMAGE_LENGTH, TIFF_TYPE_SLONG, 0xFFFFFFFF, "ImageLength is out of range"},
        {TIFF_TAG_BITS_PER_SAMPLE, TIFF_TYPE_SHORT, 65, "BitsPerSample is 65"},
        {TIFF_TAG_SAMPLE_FORMAT, TIFF_TYPE_SHORT, 3, "floating-point"},
        {TIFF_TAG_SAMPLE_FORMAT, TIFF_TYPE_SHORT, 9, "SampleFormat 9"},
        {TIFF_TAG_SAMPLES_PER_PIXEL, TIFF_TYPE_SHORT, 0, "SamplesPerPixel is 0"},
        {TIFF_TAG_COMPRESSION, TIFF_TYPE_SHORT, 12345, "Compression 12345"},
        {TIFF_TAG_COMPRESSION, TIFF_TYPE_FLOAT, 5, "Compression cannot be read"},
    };
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct sample sample;
        struct builder builder = grey(2, 2, "abcd", 4);
        builder_tag(&builder, cases[i].code, cases[i].type, cases[i].value);
        open_page(&sample, &builder, READ_ONLY);
        assert_contains(sample_read(&sample, "ifd/0/info.json"), cases[i].words);
        assert_null(strstr(sample_read(&sample, "ifd/0/info.json"), "dtype"));
        assert_contains(sample_read(&sample, "summary.txt"), cases[i].words);
        assert_null(strstr(sample_list(&sample, "ifd/0"), "image."));
        struct tiff_error error;
        assert_refused(sample_try_read(&sample, "ifd/0/image.npy", &error), ENOENT, cases[i].words);
        assert_string_equal(sample_read(&sample, "ifd/0/strips/0"), "abcd");
        sample_close(&sample);
    }
}

TEST(an_image_of_two_to_the_63_bytes_has_no_pixels)
{
    for (uint32_t height = 0x7FFFFFFF; height <= 0x80000001; height += 2) {
        struct sample sample;
        struct builder builder = grey(UINT32_MAX, height, "abcd", 4);
        open_page(&sample, &builder, READ_ONLY);
        assert_int_equal(sample_has(&sample, "ifd/0/image.npy"), height == 0x7FFFFFFF);
        sample_close(&sample);
    }
}

TEST(a_large_ndpi_that_has_lost_its_high_words_gives_no_pixels)
{
    static const uint16_t marks[] = {TIFF_TAG_LSM_INFO, TIFF_TAG_NDPI_FORMAT, TIFF_TAG_THRESHHOLDING};
    for (size_t i = 0; i < TIFF_LENGTH(marks); i++) {
        struct sample sample;
        struct builder builder = grey(2, 2, "abcd", 4);
        builder_short(&builder, marks[i], 1);
        builder_page(&builder);
        int fd = memfd_create("large", 0);
        assert_int_equal(write(fd, builder.bytes.data, builder.bytes.size), builder.bytes.size);
        assert_int_equal(ftruncate(fd, INT64_C(5) << 30), 0);
        builder_free(&builder);
        sample_open_source(&sample, tiff_source_from_fd(fd, 0, NULL), READ_ONLY);
        assert_int_equal(sample_has(&sample, "ifd/0/image.npy"), marks[i] != TIFF_TAG_NDPI_FORMAT);
        sample_close(&sample);
    }
}

TEST(the_header_of_an_array)
{
    struct sample sample;
    struct builder builder = grey(1, 2, "\1\2\3\4\5\6\7\10", 8);
    builder_short(&builder, TIFF_TAG_BITS_PER_SAMPLE, 16);
    builder_short(&builder, TIFF_TAG_SAMPLES_PER_PIXEL, 2);
    builder_short(&builder, TIFF_TAG_SAMPLE_FORMAT, TIFF_SAMPLE_SIGNED);
    open_page(&sample, &builder, READ_ONLY);
    const char *array = sample_read(&sample, "ifd/0/image.npy");
    assert_memory_equal(
        array, "\x93NUMPY\1\0\x76\0{'descr': '<i2', 'fortran_order': False, 'shape': (2, 1, 2), } ", 73);
    assert_string_equal(array + TIFF_NPY_HEADER_SIZE - 2, " \n\1\2\3\4\5\6\7\10");
    assert_string_equal(sample_list(&sample, "ifd/0/planes"), "0.raw 0.png 1.raw 1.png ");
    assert_string_equal(sample_read(&sample, "ifd/000/planes/01.raw"), "\3\4\7\10");
    assert_false(sample_has(&sample, "ifd/0/planes/2.raw"));
    assert_false(sample_has(&sample, "ifd/18446744073709551616"));
    sample_close(&sample);
}

TEST(missing_and_bogus_byte_counts_decode_with_a_warning)
{
    for (int stated = 0; stated < 3; stated++) {
        struct sample sample;
        struct builder builder = grey(2, 2, "abcd", 4);
        builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, stated);
        if (stated == 2)
            builder_drop_tag(&builder, TIFF_TAG_STRIP_BYTE_COUNTS);
        open_page(&sample, &builder, READ_ONLY);
        ASSERT_PLANE(&sample, "abcd");
        assert_contains(sample_read(&sample, "errors"), "ifd/0/strips/0");
        assert_contains(sample_read(&sample, "errors"), "byte count");
        sample_close(&sample);
    }
}

TEST(a_compressed_strip_without_a_count_ends_at_the_next_thing)
{
    struct sample sample;
    struct builder builder = grey(2, 2, "\1ab\0c\0d\x80", 8);
    builder_short(&builder, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_PACKBITS);
    builder_long(&builder, TIFF_TAG_ROWS_PER_STRIP, 1);
    builder_short(&builder, TIFF_TAG_STRIP_OFFSETS, 8, 11);
    builder_drop_tag(&builder, TIFF_TAG_STRIP_BYTE_COUNTS);
    open_page(&sample, &builder, READ_ONLY);
    ASSERT_PLANE(&sample, "abcd");
    assert_string_equal(sample_read(&sample, "ifd/0/strips/0"), "\1ab");
    assert_holds(&sample, "ifd/0/strips/1", "\0c\0d\x80", 5);
    sample_close(&sample);
}

/* Three strips of one row, of which the second has this offset and count. */
static struct builder three_strips(uint16_t compression, uint64_t offset, uint64_t count)
{
    struct builder builder = grey(2, 3, "\1ab\1cd\1ef", 9);
    unsigned skip = compression == TIFF_COMPRESSION_NONE;
    builder_short(&builder, TIFF_TAG_COMPRESSION, compression);
    builder_long(&builder, TIFF_TAG_ROWS_PER_STRIP, 1);
    builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, 8 + skip, offset, 14 + skip);
    builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, 3, count, 3);
    return builder;
}

TEST(a_damaged_strip_costs_only_itself)
{
    static const struct {
        uint16_t compression;
        uint64_t offset, count;
        const char *words, *salvaged;
    } cases[] = {
        {TIFF_COMPRESSION_PACKBITS, 11, 2, "PackBits", "abc\0ef"},
        {TIFF_COMPRESSION_PACKBITS, 5000, 3, "past the end", "ab\0\0ef"},
        {TIFF_COMPRESSION_NONE, 5000, 3, "past the end", "ab\0\0ef"},
        {TIFF_COMPRESSION_NONE, 0, 3, "inside the header", "ab\0\0ef"},
        {TIFF_COMPRESSION_PACKBITS, 14, 0, "its byte count is 0", "ab\0\0ef"},
        {TIFF_COMPRESSION_NONE, 15, 0, "its byte count is 0", "ab\0\0ef"},
        {TIFF_COMPRESSION_NONE, 14, 0, "its byte count is 0", "ab\0\0ef"},
    };
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct sample sample;
        struct tiff_error error;
        struct builder builder = three_strips(cases[i].compression, cases[i].offset, cases[i].count);
        open_page(&sample, &builder, READ_ONLY);
        assert_refused(sample_try_read(&sample, "ifd/0/image.npy", &error), EIO, cases[i].words);
        assert_refused(sample_try_read(&sample, "ifd/0/decoded/1", &error), EIO, "ifd/0/strips/1: ");
        assert_contains(error.message, "-o salvage");
        assert_string_equal(sample_read(&sample, "ifd/0/decoded/2"), "ef");
        assert_in_range(tiff_cache_decodes(sample.file->cache), 0, 3);
        sample_close(&sample);

        builder = three_strips(cases[i].compression, cases[i].offset, cases[i].count);
        open_page(&sample, &builder, SALVAGE);
        assert_holds(&sample, "ifd/0/planes/0.raw", cases[i].salvaged, 6);
        assert_contains(sample_read(&sample, "errors"), cases[i].words);
        sample_close(&sample);
    }
}

TEST(a_sparse_strip_reads_as_no_data_and_is_not_listed)
{
    for (int has_no_data = 0; has_no_data < 2; has_no_data++) {
        struct sample sample;
        struct builder builder = three_strips(TIFF_COMPRESSION_PACKBITS, 0, 0);
        if (has_no_data)
            builder_tag_text(&builder, TIFF_TAG_GDAL_NODATA, "120");
        open_page(&sample, &builder, READ_ONLY);
        assert_holds(&sample, "ifd/0/planes/0.raw", has_no_data ? "abxxef" : "ab\0\0ef", 6);
        assert_holds(&sample, "ifd/0/decoded/1", has_no_data ? "xx" : "\0\0", 2);
        assert_string_equal(sample_list(&sample, "ifd/0/strips"), "0 2 ");
        assert_string_equal(sample_read(&sample, "errors"), "");
        sample_close(&sample);
    }
}

static void assert_no_data(uint16_t format, const char *text, uint64_t bits)
{
    struct sample sample;
    struct builder builder = grey(1, 1, "", 0);
    builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, 0);
    builder_short(&builder, TIFF_TAG_BITS_PER_SAMPLE, 64);
    builder_short(&builder, TIFF_TAG_SAMPLE_FORMAT, format);
    builder_tag_text(&builder, TIFF_TAG_GDAL_NODATA, text);
    open_page(&sample, &builder, READ_ONLY);
    assert_int_equal(tiff_load((const uint8_t *)sample_read(&sample, "ifd/0/planes/0.raw"), 8, false), bits);
    sample_close(&sample);
}

TEST(no_data_is_exact_however_it_is_spelled)
{
    char digits[400];
    snprintf(digits, sizeof digits, "%f", -DBL_MAX);
    assert_no_data(TIFF_SAMPLE_UNSIGNED, "18446744073709551614", UINT64_MAX - 1);
    assert_no_data(TIFF_SAMPLE_FLOAT, digits, 0xFFEFFFFFFFFFFFFF);
    assert_no_data(TIFF_SAMPLE_FLOAT, "-2,5", 0xC004000000000000);
    assert_no_data(TIFF_SAMPLE_FLOAT, "-1.#INF", 0xFFF0000000000000);
    assert_no_data(TIFF_SAMPLE_FLOAT, "1.#QNAN", 0x7FF8000000000000);
}

TEST(a_strip_that_states_no_bytes_and_has_its_own_decodes)
{
    struct sample sample;
    struct builder builder = three_strips(TIFF_COMPRESSION_PACKBITS, 11, 0);
    open_page(&sample, &builder, READ_ONLY);
    ASSERT_PLANE(&sample, "abcdef");
    sample_close(&sample);
}

TEST(a_segment_past_the_limit_names_it_and_salvage_fills_a_large_one)
{
    enum { SIDE = 2048 };
    uint8_t stored[64];
    uLongf size = sizeof stored;
    assert_int_equal(compress(stored, &size, (const uint8_t *)"abcdefgh", 8), Z_OK);
    for (int salvage = 0; salvage < 2; salvage++) {
        struct sample sample;
        struct tiff_error error;
        struct builder builder = grey(SIDE, SIDE, stored, size);
        builder_short(&builder, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_DEFLATE);
        open_page(&sample, &builder,
                  (struct sample_options){.salvage = true, .max_segment = SIDE * SIDE - !salvage});
        if (salvage) {
            const char *plane = sample_read(&sample, "ifd/0/planes/0.raw");
            assert_string_equal(plane, "abcdefgh");
            assert_int_equal(memcmp(plane + 8, plane + 9, SIDE * SIDE - 9), 0);
        } else {
            assert_refused(sample_try_read(&sample, "ifd/0/planes/0.raw", &error), EFBIG, "max_segment");
        }
        sample_close(&sample);
    }
}

TEST(the_habits_of_real_writers)
{
    struct sample sample;
    struct builder builder = grey(2, 1, "\x80\x40\x01\x02", 4);
    builder_short(&builder, TIFF_TAG_TILE_WIDTH, 4);
    builder_short(&builder, TIFF_TAG_TILE_LENGTH, 1);
    builder_short(&builder, TIFF_TAG_PREDICTOR, TIFF_PREDICTOR_HORIZONTAL);
    builder_short(&builder, TIFF_TAG_FILL_ORDER, 2);
    builder_tag_bytes(&builder, TIFF_TAG_SAMPLES_PER_PIXEL, TIFF_TYPE_SHORT, "", 0);
    open_page(&sample, &builder, READ_ONLY);
    ASSERT_PLANE(&sample, "\1\2");
    assert_string_equal(sample_list(&sample, "ifd/0/tiles"), "0 ");
    assert_false(sample_has(&sample, "ifd/0/strips"));
    sample_close(&sample);
}

TEST(a_tile_size_of_nothing_means_strips)
{
    struct sample sample;
    struct builder builder = grey(2, 2, "abcd", 4);
    builder_short(&builder, TIFF_TAG_TILE_WIDTH, 0);
    builder_short(&builder, TIFF_TAG_TILE_LENGTH, 0);
    open_page(&sample, &builder, READ_ONLY);
    ASSERT_PLANE(&sample, "abcd");
    assert_string_equal(sample_list(&sample, "ifd/0/strips"), "0 ");
    sample_close(&sample);
}

TEST(a_lone_strip_is_split_by_its_tag)
{
    struct sample sample;
    struct builder builder = grey(2, 2, "abcd", 4);
    open_page(&sample, &builder, WRITABLE);
    assert_true(sample_try_save(&sample, "ifd/0/tags/RowsPerStrip", "1", 1, NULL));
    assert_string_equal(sample_read(&sample, "ifd/0/strips/1"), "cd");
    sample_close(&sample);
}

TEST(decoded_has_the_byte_order_that_libtiff_gives)
{
    struct builder builder;
    struct sample sample;
    builder_start(&builder, FORMAT_NUMBER(1));
    builder_grey(&builder, 2, 1, "abcdef", 6);
    builder_short(&builder, TIFF_TAG_BITS_PER_SAMPLE, 24);
    open_page(&sample, &builder, READ_ONLY);
    assert_string_equal(sample_read(&sample, "ifd/0/decoded/0"), "cbafed");
    ASSERT_PLANE(&sample, "cba\0fed\0");
    sample_close(&sample);
}

static void open_stack(struct sample *sample, const char *description, struct sample_options options)
{
    struct builder builder;
    builder_start(&builder, FORMAT_NUMBER(1));
    builder_grey(&builder, 2, 1, "", 0);
    builder_short(&builder, TIFF_TAG_BITS_PER_SAMPLE, 16);
    builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, 4);
    builder_tag_text(&builder, TIFF_TAG_IMAGE_DESCRIPTION, description);
    builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, 512);
    builder_page(&builder);
    tiff_buffer_add_zeros(&builder.bytes, 512 - builder.bytes.size);
    builder_put(&builder, "abcdefghijk", 11);
    sample_open_built(sample, &builder, options);
}

TEST(the_frames_behind_one_directory)
{
    struct sample sample;
    struct tiff_error error;
    open_stack(&sample, "ImageJ=1.53\nimages=2\n", READ_ONLY);
    const char *array = sample_read(&sample, "ifd/0/stack.npy");
    assert_contains(array + 10, "(2, 1, 2)");
    assert_string_equal(array + TIFF_NPY_HEADER_SIZE, "badcfehg");
    sample_close(&sample);

    open_stack(&sample, "ImageJ=1.53\nimages=3\n", READ_ONLY);
    assert_refused(sample_try_read(&sample, "ifd/0/stack.npy", &error), EIO, "ends in frame 2 of 3");
    sample_close(&sample);

    open_stack(&sample, "ImageJ=1.53\nimages=3\n", SALVAGE);
    assert_memory_equal(sample_read(&sample, "ifd/0/stack.npy") + TIFF_NPY_HEADER_SIZE, "badcfehgji\0\0", 12);
    sample_close(&sample);

    open_stack(&sample, "ImageJ=1.53\nimages=1\n", READ_ONLY);
    assert_false(sample_has(&sample, "ifd/0/stack.npy"));
    sample_close(&sample);
}

TEST(the_summary_folds_alike_pages_and_no_listing_decodes)
{
    struct builder builder;
    struct sample sample;
    builder_start(&builder, FORMAT_NUMBER(3));
    for (int page = 0; page < 11; page++) {
        builder_grey(&builder, page < 10 ? 2 : 1, 1, "\1ab", 3);
        builder_short(&builder, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_PACKBITS);
        builder_page(&builder);
    }
    sample_open_built(&sample, &builder, READ_ONLY);
    const char *summary = sample_read(&sample, "summary.txt");
    assert_contains(summary, "BigTIFF, big-endian");
    assert_contains(
        summary,
        "11 pages, plain dialect\nifd/0-9: 2 x 1, 1 x 8-bit, BlackIsZero, PackBits, 1 strip\nifd/10: 1 x 1");
    assert_string_equal(sample_list(&sample, "ifd"), "00 01 02 03 04 05 06 07 08 09 10 ");
    assert_string_equal(
        sample_list(&sample, "ifd/3"),
        "info.json tags tags.txt rawtags strips decoded planes image.npy image.png page.tif fields ");
    assert_int_equal(tiff_cache_decodes(sample.file->cache), 0);
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tags_that_describe_no_image_say_why_and_keep_the_rest),
        cmocka_unit_test(an_image_of_two_to_the_63_bytes_has_no_pixels),
        cmocka_unit_test(a_large_ndpi_that_has_lost_its_high_words_gives_no_pixels),
        cmocka_unit_test(the_header_of_an_array),
        cmocka_unit_test(missing_and_bogus_byte_counts_decode_with_a_warning),
        cmocka_unit_test(a_compressed_strip_without_a_count_ends_at_the_next_thing),
        cmocka_unit_test(a_damaged_strip_costs_only_itself),
        cmocka_unit_test(a_sparse_strip_reads_as_no_data_and_is_not_listed),
        cmocka_unit_test(no_data_is_exact_however_it_is_spelled),
        cmocka_unit_test(a_strip_that_states_no_bytes_and_has_its_own_decodes),
        cmocka_unit_test(a_segment_past_the_limit_names_it_and_salvage_fills_a_large_one),
        cmocka_unit_test(the_habits_of_real_writers),
        cmocka_unit_test(a_tile_size_of_nothing_means_strips),
        cmocka_unit_test(a_lone_strip_is_split_by_its_tag),
        cmocka_unit_test(decoded_has_the_byte_order_that_libtiff_gives),
        cmocka_unit_test(the_frames_behind_one_directory),
        cmocka_unit_test(the_summary_folds_alike_pages_and_no_listing_decodes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
