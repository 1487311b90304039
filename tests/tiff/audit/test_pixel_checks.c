/* hidden-pixels and preview-differs. tests/mount/test_forensics_deep.py has the files of other writers. */
#include <math.h>

#include "tests/support/audit.h"
#include "tests/support/check.h"
#include "tiff/codec/jpeg/library.h"

enum { SIDE = 128, FACTOR = 4, SMALL = SIDE / FACTOR, TILE = 32, ACROSS = SIDE / TILE };

typedef uint8_t picture(unsigned x, unsigned y);

static uint8_t scene(unsigned x, unsigned y)
{
    return 140 + 50 * sin(x / 9.0 + y / 17.0) + 40 * cos(y / 7.0 + x * x / 900.0);
}

static uint8_t retouched(unsigned x, unsigned y)
{
    return x >= 40 && x < 72 && y >= 64 && y < 96 ? 0 : scene(x, y);
}

/* It, and a rim of one or two of the preview's pixels. */
#define AROUND_THE_RETOUCH "40 x 44 pixels at column 32 and row 56"

static uint8_t other_scene(unsigned x, unsigned y)
{
    return 255 - scene(y, x);
}

static uint8_t stripes(unsigned x, unsigned y)
{
    return x > 30 && x < 90 && y > 30 && y < 90 ? (x & 1) * 255 : scene(x, y);
}

static void draw(uint8_t *out, unsigned side, picture *shown)
{
    unsigned step = SIDE / side;
    for (unsigned i = 0; i < side * side; i++)
        out[i] = shown(i % side * step, i / side * step);
}

static void add_image(struct builder *builder, unsigned side, picture *shown)
{
    static uint8_t pixels[SIDE * SIDE];
    draw(pixels, side, shown);
    builder_grey(builder, side, side, pixels, (size_t)side * side);
    builder_long(builder, TIFF_TAG_NEW_SUBFILE_TYPE, side < SIDE);
}

static void add_page(struct builder *builder, unsigned side, picture *shown)
{
    add_image(builder, side, shown);
    builder_page(builder);
}

/* Exif's second directory. */
static void add_thumbnail(struct builder *builder, picture *shown, size_t cut)
{
    uint8_t pixels[SMALL * SMALL], *jpeg = NULL;
    unsigned long size = 0;
    struct jpeg_error_mgr errors;
    struct jpeg_compress_struct object = {.err = jpeg_std_error(&errors)};
    draw(pixels, SMALL, shown);
    jpeg_create_compress(&object);
    jpeg_mem_dest(&object, &jpeg, &size);
    object.image_width = object.image_height = SMALL;
    object.input_components = 1;
    object.in_color_space = JCS_GRAYSCALE;
    jpeg_set_defaults(&object);
    jpeg_start_compress(&object, TRUE);
    for (size_t y = 0; y < SMALL; y++)
        jpeg_write_scanlines(&object, &(JSAMPROW){pixels + y * SMALL}, 1);
    jpeg_finish_compress(&object);
    jpeg_destroy_compress(&object);
    memmove(jpeg + size - cut - 2, jpeg + size - 2, 2);
    builder_long(builder, TIFF_TAG_JPEG_INTERCHANGE_FORMAT, builder_put(builder, jpeg, size - cut));
    builder_long(builder, TIFF_TAG_JPEG_INTERCHANGE_FORMAT + 1, size - cut);
    builder_page(builder);
    free(jpeg);
}

/* Expects that one row, or none if `cells` is NULL. */
static void expect(struct builder *builder, const char *cells, const char *words)
{
    struct sample sample;
    audit_open(&sample, builder);
    if (cells)
        audit_expect(&sample, DEEP_FINDINGS, cells, words);
    if (audit_count_rows(&sample, DEEP_FINDINGS, "") != (cells != NULL))
        fail_with("%s", tiff_buffer_text(&sample.result));
    sample_close(&sample);
}

TEST(a_retouch_is_found_and_located)
{
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    add_page(&builder, SIDE, retouched);
    add_page(&builder, SMALL, scene);
    expect(&builder, "warning\tpreview-differs\tifd/1\t", "ifd/0 in the " AROUND_THE_RETOUCH);

    builder_start(&builder, CLASSIC_LITTLE);
    add_page(&builder, SIDE, retouched);
    add_thumbnail(&builder, scene, 0);
    expect(&builder, "warning\tpreview-differs\tifd/1/thumbnail.jpg\t", "other than ifd/0");

    builder_start(&builder, CLASSIC_LITTLE);
    add_image(&builder, SMALL, retouched);
    uint64_t sub = builder_directory(&builder);
    add_image(&builder, SIDE, scene);
    builder_long(&builder, TIFF_TAG_SUB_IFDS, sub);
    builder_page(&builder);
    expect(&builder, "warning\tpreview-differs\tifd/0/sub/0\t", "other than ifd/0");
}

TEST(aliasing_is_no_retouch)
{
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    add_page(&builder, SIDE, stripes);
    add_page(&builder, SMALL, stripes);
    add_thumbnail(&builder, stripes, 0);
    expect(&builder, NULL, NULL);
}

static uint8_t brighter(unsigned x, unsigned y)
{
    return 255 * pow(scene(x, y) / 255.0, 1 / 2.2);
}

TEST(a_thumbnail_may_have_other_tones)
{
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    add_page(&builder, SIDE, scene);
    add_thumbnail(&builder, brighter, 0);
    expect(&builder, NULL, NULL);
}

static uint8_t turned(unsigned x, unsigned y)
{
    return scene(y, SIDE - 1 - x);
}

TEST(a_thumbnail_may_be_turned_only_if_the_image_is)
{
    for (int orientation = 1; orientation <= 6; orientation += 5) {
        struct builder builder;
        builder_start(&builder, CLASSIC_LITTLE);
        add_image(&builder, SIDE, scene);
        builder_short(&builder, TIFF_TAG_ORIENTATION, orientation);
        builder_page(&builder);
        add_thumbnail(&builder, turned, 0);
        expect(&builder, orientation == 1 ? "warning\tpreview-differs" : NULL, "");
    }
}

TEST(each_preview_is_compared_with_its_own_page)
{
    static const struct {
        unsigned side;
        picture *shown;
    } orders[][4] = {{{SIDE, scene}, {SMALL, scene}, {SIDE, other_scene}, {SMALL, other_scene}},
                     {{SIDE, scene}, {SIDE, other_scene}, {SMALL, scene}, {SMALL, other_scene}},
                     {{SMALL, scene}, {SIDE, scene}, {SIDE, other_scene}, {SIDE, other_scene}},
                     {{SIDE, scene}, {SIDE, other_scene}, {SIDE, other_scene}, {SMALL, scene}}};
    for (size_t i = 0; i < 2 * TIFF_LENGTH(orders); i++) {
        struct builder builder;
        builder_start(&builder, CLASSIC_LITTLE);
        for (size_t j = 0; j < 4; j++) {
            bool is_changed = i % 2 && orders[i / 2][j].side == SIDE && orders[i / 2][j].shown == scene;
            add_page(&builder, orders[i / 2][j].side, is_changed ? retouched : orders[i / 2][j].shown);
        }
        expect(&builder, i % 2 ? "warning\tpreview-differs" : NULL, AROUND_THE_RETOUCH);
    }
}

TEST(an_unmarked_page_counts_only_if_it_nearly_agrees)
{
    for (int i = 0; i < 2; i++) {
        struct builder builder;
        builder_start(&builder, CLASSIC_LITTLE);
        add_page(&builder, SIDE, retouched);
        add_image(&builder, SMALL, i ? scene : other_scene);
        builder_drop_tag(&builder, TIFF_TAG_NEW_SUBFILE_TYPE);
        builder_page(&builder);
        expect(&builder, i ? "warning\tpreview-differs" : NULL, AROUND_THE_RETOUCH);
    }
}

TEST(a_damaged_thumbnail_is_not_compared)
{
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    add_page(&builder, SIDE, scene);
    add_thumbnail(&builder, scene, 100);
    expect(&builder, "note\tnot-examined", "does not decode");
}

enum { SHOWN = SIDE - 20 };

static uint8_t zeros(unsigned x, unsigned y)
{
    return x < SHOWN ? scene(x, y) : 0;
}

static uint8_t edge(unsigned x, unsigned y)
{
    return scene(tiff_min(x, SHOWN - 1), y);
}

static uint8_t one_value_for_each_row(unsigned x, unsigned y)
{
    return x < SHOWN ? scene(x, y) : scene(SHOWN - 1, y) + 3;
}

static uint8_t stale(unsigned x, unsigned y)
{
    return scene(x < SHOWN ? x : x - TILE, y);
}

static uint8_t mirrored(unsigned x, unsigned y)
{
    return scene(x < SHOWN ? x : 2 * SHOWN - 1 - x, y);
}

static uint8_t unrelated(unsigned x, unsigned y)
{
    return x < SHOWN ? scene(x, y) : other_scene(x, y);
}

static uint8_t text_in_the_margin(unsigned x, unsigned y)
{
    return x > SHOWN + 4 && y > 40 && y < 60 && (x + y) % 3 == 0 ? 0 : 255;
}

static void expect_of_tiles(picture *stored, unsigned width, unsigned height, const char *cells,
                            const char *words)
{
    struct builder builder;
    uint64_t offsets[ACROSS * ACROSS], lengths[ACROSS * ACROSS];
    builder_start(&builder, CLASSIC_LITTLE);
    for (unsigned i = 0; i < ACROSS * ACROSS; i++) {
        uint8_t tile[TILE * TILE];
        for (unsigned j = 0; j < sizeof tile; j++)
            tile[j] = stored(i % ACROSS * TILE + j % TILE, i / ACROSS * TILE + j / TILE);
        offsets[i] = builder_put(&builder, tile, lengths[i] = sizeof tile);
    }
    builder_grey(&builder, width, height, "", 0);
    builder_drop_tag(&builder, TIFF_TAG_STRIP_OFFSETS);
    builder_drop_tag(&builder, TIFF_TAG_STRIP_BYTE_COUNTS);
    builder_long(&builder, TIFF_TAG_TILE_WIDTH, TILE);
    builder_long(&builder, TIFF_TAG_TILE_LENGTH, TILE);
    builder_tag_numbers(&builder, TIFF_TAG_TILE_OFFSETS, TIFF_TYPE_LONG, offsets, TIFF_LENGTH(offsets));
    builder_tag_numbers(&builder, TIFF_TAG_TILE_BYTE_COUNTS, TIFF_TYPE_LONG, lengths, TIFF_LENGTH(lengths));
    builder_page(&builder);
    expect(&builder, cells, words);
}

TEST(a_crop_by_tags_is_a_warning)
{
    expect_of_tiles(scene, SHOWN, SIDE, "warning\thidden-pixels\tifd/0/tiles/3\t",
                    "20 columns to the right of ifd/0, in 4 tiles");
    expect_of_tiles(scene, SIDE, SIDE - 2, "warning\thidden-pixels\tifd/0/tiles/12\t",
                    "set ImageLength to 128");
    expect_of_tiles(text_in_the_margin, SHOWN, SIDE, "warning\thidden-pixels\tifd/0/tiles/7\t", "in 1 tile");
}

TEST(a_writers_padding_is_at_most_a_note)
{
    expect_of_tiles(zeros, SHOWN, SIDE, NULL, NULL);
    expect_of_tiles(edge, SHOWN, SIDE, NULL, NULL);
    expect_of_tiles(one_value_for_each_row, SHOWN, SIDE, NULL, NULL);
    expect_of_tiles(stale, SHOWN, SIDE, "note\thidden-pixels", "repeat other parts");
    expect_of_tiles(mirrored, SHOWN, SIDE, "note\thidden-pixels", "repeat other parts");
    expect_of_tiles(unrelated, SHOWN, SIDE, "note\thidden-pixels", "does not continue");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_retouch_is_found_and_located),
        cmocka_unit_test(aliasing_is_no_retouch),
        cmocka_unit_test(a_thumbnail_may_have_other_tones),
        cmocka_unit_test(a_thumbnail_may_be_turned_only_if_the_image_is),
        cmocka_unit_test(each_preview_is_compared_with_its_own_page),
        cmocka_unit_test(an_unmarked_page_counts_only_if_it_nearly_agrees),
        cmocka_unit_test(a_damaged_thumbnail_is_not_compared),
        cmocka_unit_test(a_crop_by_tags_is_a_warning),
        cmocka_unit_test(a_writers_padding_is_at_most_a_note),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
