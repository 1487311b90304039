/* Small slides, which also seed the fuzzers. tests/mount/test_slides.py holds larger ones against other
 * readers. */
#include "config.h"
#include "tests/support/jpeg_rig.h"
#include "tests/support/sample.h"
#include "tiff/dialect/series.h"

static void add_page(struct builder *builder, uint32_t side, bool tiled, const char *description)
{
    static const uint8_t pixels[32 * 32] = {1};
    builder_grey(builder, side, side, pixels, (size_t)side * side);
    if (tiled) {
        builder_short(builder, TIFF_TAG_TILE_WIDTH, side);
        builder_short(builder, TIFF_TAG_TILE_LENGTH, side);
    }
    builder_tag_text(builder, TIFF_TAG_IMAGE_DESCRIPTION, description);
    builder_page(builder);
}

/* Each series' role, and the widths of its levels. */
static void assert_series(struct builder *builder, const char *wanted)
{
    struct sample sample;
    struct tiff_error error;
    TIFF_AUTO_BUFFER got = {0};
    sample_keep_seed("series", builder->bytes.data, builder->bytes.size);
    sample_open_built(&sample, builder, READ_ONLY);
    const struct tiff_series_list *list = tiff_series_of(sample.file, &error);
    assert_ok(list);
    for (size_t i = 0; i < list->series.count; i++) {
        const struct tiff_series *series = list->series.items[i];
        tiff_buffer_printf(&got, "%s%s", i ? ", " : "", tiff_series_role_name(series->role));
        for (size_t level = 0; level < series->levels.count; level++)
            tiff_buffer_printf(&got, " %u", series->levels.items[level].width);
    }
    if (list->mismatches.count > 0)
        tiff_buffer_add_text(&got, "; a mismatch");
    assert_string_equal(tiff_buffer_text(&got), wanted);
    sample_close(&sample);
}

#define PHILIPS_LEVEL(spacing)                                                                               \
    "<DataObject ObjectType='PixelDataRepresentation'><Attribute Name='DICOM_PIXEL_SPACING'>" spacing        \
    "</Attribute></DataObject>"

TEST(philips_levels_follow_their_spacing_unless_it_lies)
{
    static const char *const cases[][2] = {
        {PHILIPS_LEVEL("4 4"), "image 32 8, label 3"},
        {PHILIPS_LEVEL("1.1 1.1"), "image 32, label 3, image 16; a mismatch"},
        {PHILIPS_LEVEL("-4 nan"), "image 32, label 3, image 16; a mismatch"},
        {PHILIPS_LEVEL("4 4") PHILIPS_LEVEL("8 8"), "image 32 8, label 3; a mismatch"},
    };
    if (!HAVE_EXPAT)
        skip();
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct builder builder;
        TIFF_AUTO_BUFFER xml = {0};
        /* The label is the header of a JPEG of 3 x 2 pixels. */
        tiff_buffer_printf(
            &xml,
            "<DataObject ObjectType='DPUfsImport'>%s%s<DataObject ObjectType='DPScannedImage'>"
            "<Attribute Name='PIM_DP_IMAGE_TYPE'>LABELIMAGE</Attribute><Attribute Name='PIM_DP_IMAGE_DATA'>"
            "/9j/wAALCAACAAMBAREA\n/9oACAEBAAA/AA==</Attribute></DataObject></DataObject>",
            PHILIPS_LEVEL("\"1\" \"1\""), cases[i][0]);
        builder_start(&builder, CLASSIC_LITTLE);
        builder_tag_text(&builder, TIFF_TAG_SOFTWARE, "Philips DP v1.0");
        add_page(&builder, 32, true, tiff_buffer_text(&xml));
        add_page(&builder, 16, true, "level=1");
        assert_series(&builder, cases[i][1]);
    }
}

TEST(the_main_image_of_a_leica_slide_comes_first)
{
    struct builder builder;
    if (!HAVE_EXPAT)
        skip();
    builder_start(&builder, CLASSIC_LITTLE);
    add_page(&builder, 16, true,
             "<scn><collection sizeX='9' sizeY='9'><supplementalImage type='label' ifd='3'/><image><pixels>"
             "<dimension ifd='0'/></pixels><view sizeX='9' sizeY='9'/></image><image name='a'><pixels>"
             "<dimension r='1' c='0' z='0' ifd='1'/><dimension r='0' sizeX='32' "
             "ifd='2'/></pixels></image></collection></scn>");
    add_page(&builder, 8, true, "");
    add_page(&builder, 32, true, "");
    add_page(&builder, 4, false, "");
    assert_series(&builder, "image 32 8, macro 16, label 4");
}

TEST(a_level_that_lacks_a_channel_is_not_in_the_pyramid)
{
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    builder_tag_text(&builder, TIFF_TAG_SOFTWARE, "PerkinElmer-QPI");
    for (const uint32_t *side = (const uint32_t[]){32, 32, 16, 8, 8, 0}; *side; side++)
        add_page(&builder, *side, true, "<a><Name>dye</Name></a>");
    assert_series(&builder, "image 32 8, image 16");
}

TEST(restart_intervals_are_pieces_where_they_are_rectangles)
{
    enum { WIDTH = 45, HEIGHT = 32, AFTER_DIRECTORY = 256 };
    static const uint32_t cases[][3] = {
        {2, 16, 8}, {6, WIDTH, 8}, {12, WIDTH, 16}, {4, WIDTH, HEIGHT}, {0, WIDTH, HEIGHT}};
    const struct raster photo = raster_photo(WIDTH, HEIGHT, 1, 8);
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct builder builder;
        struct sample sample;
        const struct bytes stream = cjpeg(photo, "-restart %uB", cases[i][0]);
        uint64_t starts[32] = {bytes_find_data(stream)};
        size_t count = 1;
        for (size_t at = starts[0]; at + 1 < stream.size; at++)
            if (stream.data[at] == 0xFF && stream.data[at + 1] / 8 == 0xD0 / 8)
                starts[count++] = at + 2;
        builder_start(&builder, CLASSIC_LITTLE);
        tiff_buffer_add_zeros(&builder.bytes, TIFF_HIGH_WORD_SIZE);
        builder_grey(&builder, WIDTH, HEIGHT, stream.data, stream.size);
        builder_short(&builder, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_JPEG);
        builder_long(&builder, TIFF_TAG_NDPI_FORMAT, 1);
        builder_tag_numbers(&builder, 65426, TIFF_TYPE_LONG, starts, count);
        builder_page(&builder);
        tiff_buffer_add_zeros(&builder.bytes, AFTER_DIRECTORY);
        sample_keep_seed("jpeg_intervals", builder.bytes.data, builder.bytes.size);
        sample_open_built(&sample, &builder, READ_ONLY);
        struct tiff_image *image = tiff_image_load(tiff_tree_page(sample.file, 0, NULL), NULL);
        assert_int_equal(tiff_image_in_pieces(image)->layout.segment_width, cases[i][1]);
        assert_int_equal(tiff_image_in_pieces(image)->layout.segment_height, cases[i][2]);
        tiff_image_release(image);
        assert_memory_equal(sample_read(&sample, "ifd/0/planes/0.raw"), raster_bytes(djpeg(stream, "")).data,
                            (size_t)WIDTH * HEIGHT);
        sample_close(&sample);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(philips_levels_follow_their_spacing_unless_it_lies),
        cmocka_unit_test(the_main_image_of_a_leica_slide_comes_first),
        cmocka_unit_test(a_level_that_lacks_a_channel_is_not_in_the_pyramid),
        JPEG_TEST(restart_intervals_are_pieces_where_they_are_rectangles),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
