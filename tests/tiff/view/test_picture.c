/* A picture as a file: its orientation, its resolution, reads at any offset, and damage. */
#include <sys/mman.h>
#include <tiffio.h>
#include <unistd.h>

#include "tests/support/check.h"
#include "tests/support/picture_rig.h"
#include "tiff/view/picture.h"

struct geometry {
    uint32_t width, height;
    uint16_t samples, bits;
    bool planar;
    uint32_t tile, rows; /* a tile's side, or else the rows of a strip */
};

static unsigned value_at(struct geometry image, uint32_t x, uint32_t y, unsigned sample)
{
    return ((x * 40503U + y * 977U + sample * 8191U) ^ x >> 8 ^ y >> 8) & ((1U << image.bits) - 1);
}

static void write_segment(TIFF *tiff, struct geometry image, uint32_t left, uint32_t top, uint16_t plane)
{
    uint32_t width = image.tile ? image.tile : image.width;
    uint32_t height = image.tile ? image.tile : tiff_min(image.rows, image.height - top);
    size_t samples = image.planar ? 1 : image.samples, size = image.bits / 8;
    tmsize_t total = (tmsize_t)(samples * size * width * height);
    uint8_t *bytes = malloc(total), *out = bytes;
    assert_non_null(bytes);
    for (uint32_t y = 0; y < height; y++) {
        for (size_t i = 0; i < width * samples; i++, out += size) {
            unsigned value = value_at(image, left + i / samples, top + y, plane + i % samples);
            out[size - 1] = value >> 8;
            out[0] = value;
        }
    }
    assert_true(image.tile
                    ? TIFFWriteTile(tiff, bytes, left, top, 0, plane) > 0
                    : TIFFWriteEncodedStrip(tiff, TIFFComputeStrip(tiff, top, plane), bytes, total) > 0);
    free(bytes);
}

static void open_written_by_libtiff(struct sample *sample, struct geometry image, unsigned orientation)
{
    int fd = memfd_create("picture", 0);
    TIFF *tiff = TIFFFdOpen(dup(fd), "picture", "w");
    TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, image.width);
    TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, image.height);
    TIFFSetField(tiff, TIFFTAG_SAMPLESPERPIXEL, image.samples);
    TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, image.bits);
    TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, image.samples == 1 ? PHOTOMETRIC_MINISBLACK : PHOTOMETRIC_RGB);
    TIFFSetField(tiff, TIFFTAG_PLANARCONFIG, image.planar ? PLANARCONFIG_SEPARATE : PLANARCONFIG_CONTIG);
    TIFFSetField(tiff, TIFFTAG_COMPRESSION, image.rows == 1 ? COMPRESSION_NONE : COMPRESSION_PACKBITS);
    TIFFSetField(tiff, TIFFTAG_ORIENTATION, orientation);
    TIFFSetField(tiff, image.tile ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP, image.tile + image.rows);
    if (image.tile)
        TIFFSetField(tiff, TIFFTAG_TILEWIDTH, image.tile);
    for (unsigned plane = 0; plane < (image.planar ? image.samples : 1U); plane++)
        for (uint32_t y = 0; y < image.height; y += image.tile + image.rows)
            for (uint32_t x = 0; x < image.width; x += image.tile ? image.tile : image.width)
                write_segment(tiff, image, x, y, plane);
    TIFFClose(tiff);
    size_t size = lseek(fd, 0, SEEK_END);
    void *bytes = mmap(NULL, size, PROT_READ, MAP_PRIVATE, fd, 0);
    sample_open(sample, bytes, size, (struct sample_options){.cache_size = 1 << 20});
    munmap(bytes, size);
    close(fd);
}

/* From TIFF 6.0's table of where the first stored row and the first stored column are shown. */
static void assert_oriented(const struct picture *picture, struct geometry image, unsigned orientation)
{
    static const char *const sides[] = {NULL, "TL", "TR", "BR", "BL", "LT", "RT", "RB", "LB"};
    bool on_its_side = strchr("LR", sides[orientation][0]);
    bool from_right = strchr(sides[orientation], 'R'), from_bottom = strchr(sides[orientation], 'B');
    assert_int_equal(picture->width, on_its_side ? image.height : image.width);
    assert_int_equal(picture->height, on_its_side ? image.width : image.height);
    for (uint32_t y = 0; y < picture->height; y++) {
        for (uint32_t x = 0; x < picture->width; x++) {
            uint32_t across = from_right ? picture->width - 1 - x : x;
            uint32_t down = from_bottom ? picture->height - 1 - y : y;
            for (unsigned i = 0; i < image.samples; i++)
                if (picture_at(picture, x, y, i) !=
                    value_at(image, on_its_side ? down : across, on_its_side ? across : down, i))
                    fail_with("orientation %u: pixel %u, %u is wrong", orientation, x, y);
        }
    }
}

static void check_orientation(struct geometry image, unsigned orientation)
{
    struct sample sample;
    open_written_by_libtiff(&sample, image, orientation);
    AUTO_PICTURE picture = picture_read(&sample, "ifd/0/image.png");
    assert_oriented(&picture, image, orientation);
    sample_close(&sample);
}

TEST(all_orientations_of_strips_and_tiles)
{
    static const struct geometry images[] = {{1, 1, 1, 8, .rows = 1},     {131, 70, 1, 8, .rows = 1},
                                             {67, 300, 3, 8, .rows = 7},  {45, 37, 3, 16, true, .rows = 5},
                                             {70, 41, 1, 16, .tile = 16}, {1100, 19, 3, 8, true, .tile = 16}};
    for (size_t i = 0; i < TIFF_LENGTH(images); i++)
        for (unsigned orientation = 1; orientation <= 8; orientation++)
            check_orientation(images[i], orientation);
}

TEST(turning_takes_several_bands_where_memory_is_short)
{
    check_orientation((struct geometry){900, 700, 1, 16, .tile = 48}, 7);
    check_orientation((struct geometry){900, 700, 1, 16, .rows = 33}, 3);
    check_orientation((struct geometry){600000, 2, 1, 16, .rows = 1}, 2);
}

TEST(a_plane_is_neither_turned_nor_coloured)
{
    const struct geometry image = {20, 9, 3, 16, .rows = 4};
    struct sample sample;
    open_written_by_libtiff(&sample, image, 6);
    AUTO_PICTURE picture = picture_read(&sample, "ifd/0/planes/2.png");
    assert_true(picture.channels == 1 && picture.width == 20);
    for (uint32_t i = 0; i < 20 * 9; i++)
        assert_int_equal(picture_at(&picture, i % 20, i / 20, 0), value_at(image, i % 20, i / 20, 2));
    assert_false(sample_has(&sample, "ifd/0/planes/3.png"));
    sample_close(&sample);
}

static struct tiff_view *open_view(struct sample *sample)
{
    struct tiff_error error;
    struct node node;
    assert_ok(node_resolve(root_of(sample->volume), "ifd/0/image.png", &node, &error));
    struct tiff_view *view = node_open(&node, &error);
    assert_ok(view);
    return view;
}

static void assert_range(struct tiff_view *view, const struct tiff_buffer *whole, size_t offset, size_t size)
{
    struct tiff_error error;
    size = tiff_min(size, whole->size - offset);
    TIFF_AUTO_FREE uint8_t *part = malloc(size);
    assert_ok(tiff_view_read(view, offset, part, size, &error));
    assert_true(!memcmp(part, whole->data + offset, size));
}

TEST(any_range_reads_as_in_the_whole)
{
    uint64_t seed = 7;
    for (unsigned orientation = 1; orientation <= 6; orientation += 5) {
        struct sample sample;
        open_written_by_libtiff(&sample, (struct geometry){211, 140, 3, 16, .rows = 9}, orientation);
        sample_read(&sample, "ifd/0/image.png");
        const struct tiff_buffer *whole = &sample.result;
        TIFF_AUTO_VIEW *end_first = open_view(&sample), *backwards = open_view(&sample);
        for (size_t back = 1; back < 60; back++)
            assert_range(end_first, whole, whole->size - back, 1 + back % 3);
        for (size_t at = 16384 - 30; at < 16384 + 30; at++)
            assert_range(end_first, whole, at, 1 + at % 7);
        for (int i = 0; i < 100; i++)
            assert_range(end_first, whole, random_below(&seed, whole->size),
                         1 + random_below(&seed, 2U << i % 18));
        for (size_t page = whole->size / 4096; page--;)
            assert_range(backwards, whole, page * 4096, 4096);
        assert_range(backwards, whole, whole->size - 100, 100);
        sample_close(&sample);
    }
}

TEST(pictures_of_every_length_around_a_chunks_end)
{
    static const uint8_t zeros[16400];
    for (uint32_t width = 16300; width < 16340; width++) {
        struct builder builder;
        picture_start(&builder, (struct picture_case){width, .photometric = 0, .bits = 8}, zeros);
        AUTO_PICTURE picture = picture_of(&builder);
        assert_int_equal(picture_at(&picture, width - 1, 0, 0), 255);
    }
}

TEST(the_resolution_turns_with_the_picture)
{
    static const struct {
        uint64_t across, down, unit, orientation;
        uint32_t density[2];
    } cases[] = {{300, 150, 2, 1, {11811, 5906}},
                 {300, 150, 3, 6, {15000, 30000}},
                 {2, 1, 1, 1, {2, 1}},
                 {0, 1, 2, 1, {0, 0}}};
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct builder builder;
        picture_start(&builder, (struct picture_case){1, .photometric = 1, .bits = 8}, "x");
        builder_tag(&builder, TIFF_TAG_X_RESOLUTION, TIFF_TYPE_RATIONAL, cases[i].across, 1);
        builder_tag(&builder, TIFF_TAG_Y_RESOLUTION, TIFF_TYPE_RATIONAL, cases[i].down, 1);
        builder_short(&builder, TIFF_TAG_RESOLUTION_UNIT, cases[i].unit);
        builder_short(&builder, TIFF_TAG_ORIENTATION, cases[i].orientation);
        AUTO_PICTURE picture = picture_of(&builder);
        assert_memory_equal(picture.density, cases[i].density, sizeof picture.density);
        assert_int_equal(picture.in_metres, cases[i].unit != 1 && cases[i].across);
    }
}

enum { WIDE = 100000 };

/* Three rows of signed bytes, each a strip; the second lies past the end of the file. */
static void open_damaged(struct sample *sample, unsigned orientation, struct sample_options options)
{
    static int8_t rows[2 * WIDE];
    struct builder builder;
    memset(rows, -5, WIDE);
    memset(rows + WIDE, 10, WIDE);
    picture_start(&builder, (struct picture_case){WIDE, 1, 1, 1, 8, TIFF_SAMPLE_SIGNED}, rows);
    uint64_t at = builder_put(&builder, rows, sizeof rows);
    builder_long(&builder, TIFF_TAG_IMAGE_LENGTH, 3);
    builder_long(&builder, TIFF_TAG_ROWS_PER_STRIP, 1);
    builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, at, 1 << 30, at + WIDE);
    builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, WIDE, WIDE, WIDE);
    builder_short(&builder, TIFF_TAG_ORIENTATION, orientation);
    builder_page(&builder);
    sample_open_built(sample, &builder, options);
}

TEST(damage_costs_only_its_own_rows)
{
    for (unsigned orientation = 1; orientation <= 3; orientation += 2) {
        struct tiff_error error;
        struct sample sample;
        uint8_t byte;
        open_damaged(&sample, orientation, READ_ONLY);
        struct tiff_view *view = open_view(&sample);
        assert_ok(tiff_view_read(view, WIDE / 2, &byte, 1, &error));
        assert_int_equal(byte, orientation == 1 ? 0 : 255);
        assert_refused(tiff_view_read(view, 3 * WIDE / 2, &byte, 1, &error), EIO, "strips/1");
        assert_ok(tiff_view_read(view, 5 * WIDE / 2, &byte, 1, &error));
        assert_int_equal(byte, orientation == 1 ? 255 : 0);
        tiff_view_close(view);
        sample_close(&sample);
    }
}

TEST(salvage_shows_damage_as_zeros)
{
    struct sample sample;
    open_damaged(&sample, 1, (struct sample_options){.salvage = true});
    AUTO_PICTURE picture = picture_read(&sample, "ifd/0/image.png");
    assert_int_equal(picture_at(&picture, 9, 1, 0), 85);
    sample_close(&sample);
}

static void open_claiming(struct sample *sample, uint32_t width, uint32_t height)
{
    struct builder builder;
    picture_start(&builder, (struct picture_case){1, 1, 1, 1, 32, TIFF_SAMPLE_FLOAT}, "junk");
    builder_long(&builder, TIFF_TAG_IMAGE_WIDTH, width);
    builder_long(&builder, TIFF_TAG_IMAGE_LENGTH, height);
    builder_long(&builder, TIFF_TAG_ROWS_PER_STRIP, 1);
    builder_short(&builder, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_DEFLATE);
    builder_page(&builder);
    sample_open_built(sample, &builder, READ_ONLY);
}

TEST(the_size_and_the_head_need_no_pixel)
{
    struct tiff_error error;
    struct sample sample;
    uint8_t bytes[33];
    open_claiming(&sample, 1000000, 1000000);
    struct tiff_view *view = open_view(&sample);
    assert_in_range(view->size, 2000001000000, 2003000000000);
    assert_ok(tiff_view_read(view, 0, bytes, sizeof bytes, &error));
    assert_refused(tiff_view_read(view, view->size - sizeof bytes / 2 - 8, bytes, 8, &error), EFBIG,
                   "64 GiB");
    tiff_view_close(view);
    sample_close(&sample);
}

TEST(an_image_too_wide_for_a_png_has_none)
{
    struct sample sample;
    open_claiming(&sample, 1U << 31, 1);
    assert_true(sample_has(&sample, "ifd/0/image.npy"));
    assert_false(sample_has(&sample, "ifd/0/image.png") || sample_has(&sample, "ifd/0/planes/0.png"));
    assert_null(strstr(sample_list(&sample, "ifd/0/planes"), "png"));
    assert_contains(sample_read(&sample, "ifd/0/info.json"), "more than a PNG can hold");
    sample_close(&sample);
}

TEST(samples_that_no_directory_describes)
{
    static const float samples[] = {2, 1, 4, 0.2F};
    const struct tiff_raster raster = {.layout = {.width = 1,
                                                  .height = 2,
                                                  .samples = 2,
                                                  .photometric = 1,
                                                  .format = TIFF_SAMPLE_FLOAT,
                                                  .bits = 32,
                                                  .sample_size = 4},
                                       .has_alpha = true};
    struct tiff_error error;
    uint8_t bytes[200];
    TIFF_AUTO_VIEW *view =
        tiff_view_raster_picture(&raster, tiff_view_of_bytes(samples, sizeof samples, &error), &error);
    assert_ok(view && view->size <= sizeof bytes && tiff_view_read(view, 0, bytes, view->size, &error));
    AUTO_PICTURE picture = picture_parse(bytes, view->size);
    assert_picture(&picture, 0, 0, 65535, 65535, 13107);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_orientations_of_strips_and_tiles),
        cmocka_unit_test(turning_takes_several_bands_where_memory_is_short),
        cmocka_unit_test(a_plane_is_neither_turned_nor_coloured),
        cmocka_unit_test(any_range_reads_as_in_the_whole),
        cmocka_unit_test(pictures_of_every_length_around_a_chunks_end),
        cmocka_unit_test(the_resolution_turns_with_the_picture),
        cmocka_unit_test(damage_costs_only_its_own_rows),
        cmocka_unit_test(salvage_shows_damage_as_zeros),
        cmocka_unit_test(the_size_and_the_head_need_no_pixel),
        cmocka_unit_test(an_image_too_wide_for_a_png_has_none),
        cmocka_unit_test(samples_that_no_directory_describes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
