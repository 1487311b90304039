#include "config.h"
#include "tests/support/audit.h"
#include "tests/support/check.h"
#include "tiff/dialect/series.h"

enum { REDUCED = 1, MASK = 4 };

/* The tags of a square image whose samples are all `value`. */
static void add_image(struct builder *builder, uint32_t side, int value, unsigned kind)
{
    uint8_t samples[16 * 16];
    memset(samples, value, sizeof samples);
    builder_grey(builder, side, side, samples, (size_t)side * side);
    if (kind)
        builder_long(builder, TIFF_TAG_NEW_SUBFILE_TYPE, kind);
}

static void add_page(struct builder *builder, uint32_t side, unsigned kind)
{
    add_image(builder, side, 1, kind);
    builder_page(builder);
}

static void open_built(struct sample *sample, struct builder *builder)
{
    sample_keep_seed("series", builder->bytes.data, builder->bytes.size);
    sample_open_built(sample, builder, WRITABLE);
}

/* Pages of 4 by 4, of which the first has the description. */
static void open_described(struct sample *sample, int pages, const char *description)
{
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    for (int i = 0; i < pages; i++) {
        add_image(&builder, 4, i + 1, 0);
        if (i == 0)
            builder_tag_text(&builder, TIFF_TAG_IMAGE_DESCRIPTION, description);
        builder_page(&builder);
    }
    open_built(sample, &builder);
}

static void describe_level(struct tiff_buffer *out, const struct tiff_series *series, size_t level)
{
    char path[TIFF_PATH_SIZE];
    for (uint64_t i = 0; i < series->plane_count && i < 8; i++) {
        struct tiff_plane plane = tiff_series_plane(series, level, i);
        tiff_buffer_printf(out, " %s", plane.dir ? tiff_dir_path(plane.dir, path) + strlen("ifd/") : "-");
        if (plane.frame)
            tiff_buffer_printf(out, "+%ju", (uintmax_t)plane.frame);
    }
}

/* Each series is "NUMBER DIALECT ROLE AXES:", the pages of its first planes with a bar before each further
 * level, and a semicolon. */
static void expect_series(struct sample *sample, const char *wanted)
{
    struct tiff_error error;
    const struct tiff_series_list *list = tiff_series_of(sample->file, &error);
    assert_ok(list);
    TIFF_AUTO_BUFFER out = {0};
    for (size_t i = 0; i < list->series.count; i++) {
        const struct tiff_series *series = list->series.items[i];
        tiff_buffer_printf(&out, "%s%u %s %s ", i ? "; " : "", series->number, series->dialect,
                           tiff_series_role_name(series->role));
        for (unsigned axis = 0; axis < series->axis_count; axis++)
            tiff_buffer_printf(&out, "%c%ju", series->axes[axis].letter,
                               (uintmax_t)series->axes[axis].length);
        for (size_t level = 0; level < series->levels.count; level++) {
            tiff_buffer_add_text(&out, level ? " |" : ":");
            describe_level(&out, series, level);
        }
    }
    assert_string_equal(tiff_buffer_text(&out), wanted);
}

struct described {
    int pages;
    const char *description, *series, *mismatch;
};

static void check_all(const struct described *cases, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct sample sample;
        open_described(&sample, cases[i].pages, cases[i].description);
        expect_series(&sample, cases[i].series);
        if (cases[i].mismatch)
            audit_expect(&sample, FINDINGS, "warning\tdialect-mismatch", cases[i].mismatch);
        else
            audit_expect_clean(&sample);
        sample_close(&sample);
    }
}

TEST(alike_pages_are_a_series_and_their_reduced_copies_its_levels)
{
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    add_page(&builder, 16, 0);
    add_page(&builder, 4, REDUCED);
    add_page(&builder, 16, 0);
    add_page(&builder, 4, REDUCED);
    add_page(&builder, 2, REDUCED);
    add_page(&builder, 12, 0);
    add_page(&builder, 12, MASK);
    add_page(&builder, 3, REDUCED);
    add_page(&builder, 6, REDUCED);
    add_page(&builder, 6, REDUCED | MASK);
    open_built(&sample, &builder);
    expect_series(&sample, "0 plain image I2: 0 2 | 1 3; 1 plain thumbnail : 4; 2 plain image : 5 | 8 | 7; "
                           "3 plain mask : 6 | 9");
    assert_string_equal(sample_list(&sample, "series"), "0 1 2 3 ");
    assert_contains(sample_read(&sample, "series/mask/info.json"), "\"first_page\": \"ifd/6\"");
    assert_false(sample_has(&sample, "series/label"));
    sample_close(&sample);
}

TEST(an_overview_at_the_end_is_no_level_if_it_may_be_the_first_pages)
{
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    add_page(&builder, 16, 0);
    add_page(&builder, 12, 0);
    add_page(&builder, 8, REDUCED);
    open_built(&sample, &builder);
    expect_series(&sample, "0 plain image : 0; 1 plain image : 1; 2 plain thumbnail : 2");
    sample_close(&sample);
}

TEST(an_image_below_its_thumbnail_comes_first_and_keeps_it)
{
    struct builder builder;
    struct sample sample;
    struct tiff_error error;
    builder_start(&builder, CLASSIC_LITTLE);
    add_image(&builder, 16, 1, 0);
    uint64_t full = builder_directory(&builder);
    builder_grey(&builder, 8, 2, "0123456789abcdef", 16);
    builder_long(&builder, TIFF_TAG_NEW_SUBFILE_TYPE, REDUCED);
    builder_long(&builder, TIFF_TAG_SUB_IFDS, full);
    builder_page(&builder);
    add_page(&builder, 5, 0);
    open_built(&sample, &builder);
    expect_series(&sample, "0 plain image : 0/sub/0; 1 plain thumbnail : 0; 2 plain image : 1");
    assert_refused(sample_try_remove(&sample, "series/thumbnail", &error), EPERM, "ifd/0/sub/0 of series/0");
    sample_close(&sample);
}

TEST(a_page_with_too_few_offsets_is_in_no_series)
{
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    add_image(&builder, 4, 1, 0);
    builder_long(&builder, TIFF_TAG_IMAGE_LENGTH, 4000000);
    builder_long(&builder, TIFF_TAG_ROWS_PER_STRIP, 4);
    builder_page(&builder);
    add_page(&builder, 4, 0);
    open_built(&sample, &builder);
    expect_series(&sample, "0 plain image : 1");
    sample_close(&sample);
}

TEST(deleting_a_series_neither_renumbers_nor_joins_the_others)
{
    static const uint32_t sides[] = {4, 4, 5, 4, 6, 7};
    struct builder builder;
    struct sample sample;
    struct tiff_error error;
    builder_start(&builder, CLASSIC_LITTLE);
    for (size_t i = 0; i < TIFF_LENGTH(sides); i++)
        add_page(&builder, sides[i], 0);
    open_built(&sample, &builder);
    assert_ok(sample_try_remove(&sample, "series/1", &error));
    expect_series(&sample, "0 plain image I2: 0 1; 2 plain image : 3; 3 plain image : 4; 4 plain image : 5");
    assert_ok(sample_try_remove(&sample, "series/2", &error));
    assert_ok(sample_try_remove(&sample, "ifd/0", &error));
    expect_series(&sample, "0 plain image : 1; 3 plain image : 4; 4 plain image : 5");
    assert_ok(sample_try_remove(&sample, "series/4", &error));
    assert_ok(sample_try_remove(&sample, "series/0", &error));
    assert_refused(sample_try_remove(&sample, "series/3", &error), EPERM, "page");
    assert_string_equal(sample_list(&sample, "series"), "3 ");
    assert_string_equal(sample_read(&sample, "errors"), "");
    sample_close(&sample);
}

TEST(imagej_gives_axes)
{
    static const struct described cases[] = {
        {6, "ImageJ=1\nimages=6\nchannels=2\nframes=3\n", "0 imagej image T3C2: 0 1 2 3 4 5", NULL},
        {6, "ImageJ=1\nimages=6\nchannels=2\nslices=3\norder=zct\n", "0 imagej image C2Z3: 0 1 2 3 4 5",
         NULL},
        {2, "ImageJ=1\nimages=2\n", "0 imagej image I2: 0 1", NULL},
        {2, "ImageJ=1\n", "0 imagej image I2: 0 1", NULL},
        {3, "ImageJ=1\nimages=2\nslices=2\n", "0 imagej image Z2: 0 1; 1 plain image : 2", NULL},
        {2, "ImageJ=1\nimages=3\nslices=3\n", "0 imagej image Z3: 0 1 -",
         "promises 3 planes, but the file has only 2"},
        {3, "ImageJ=1\nimages=3\nslices=2\n", "0 imagej image I3: 0 1 2", "images=3"},
        {2, "ImageJ=1\nimages=2\nslices=0\n", "0 imagej image I2: 0 1", "images=2"},
        {2, "ImageJ=1\nimages=1152921504606846976\n", "0 plain image I2: 0 1", "no image can have"},
        {2, "ImageJ=1\nimages=1099511627776\n", "0 imagej image I1099511627776: 0 1 - - - - - -", "only 2"},
    };
    check_all(cases, TIFF_LENGTH(cases));
}

TEST(frames_behind_one_directory_end_with_the_file)
{
    struct builder builder;
    struct sample sample;
    struct tiff_error error;
    builder_start(&builder, CLASSIC_LITTLE);
    add_image(&builder, 4, 1, 0);
    builder_tag_text(&builder, TIFF_TAG_IMAGE_DESCRIPTION, "ImageJ=1\nimages=4\nslices=4\n");
    builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, 400);
    builder_page(&builder);
    tiff_buffer_add_zeros(&builder.bytes, 400 + 3 * 16 + 15 - builder.bytes.size);
    open_built(&sample, &builder);
    expect_series(&sample, "0 imagej image Z4: 0 0+1 0+2 -");
    assert_refused(tiff_series_load(tiff_series_find(sample.file, 0, NULL), 0, 3, &error), EIO,
                   "plane 3 of 4");
    sample_close(&sample);
}

TEST(deleting_a_counted_page_warns)
{
    struct sample sample;
    struct tiff_error error;
    open_described(&sample, 3, "ImageJ=1\nimages=3\nslices=3\n");
    assert_ok(sample_try_remove(&sample, "ifd/2", &error));
    assert_contains(sample_read(&sample, "errors"), "ifd/2: the ImageJ metadata counted this page");
    expect_series(&sample, "0 imagej image Z3: 0 1 -");
    sample_close(&sample);
}

TEST(tifffile_gives_axes)
{
    static const struct described cases[] = {
        {2, "shape=(2, 4, 4)", "0 shaped image Q2: 0 1", NULL},
#if HAVE_JANSSON
        {6, "{\"shape\": [3, 1, 2, 4, 4], \"axes\": \"TZCYX\"}", "0 shaped image T3C2: 0 1 2 3 4 5", NULL},
        {2, "{\"shape\": [2, 4, 4], \"axes\": \"YX\"}", "0 shaped image Q2: 0 1", NULL},
        {2, "{\"shape\": [2, 4, 4], \"axes\": \"\\\"YX\"}", "0 shaped image Q2: 0 1", NULL},
        {2, "{\"shape\": [32]}", "0 shaped image Q2: 0 1", NULL},
        {2, "{\"shape\": [3, 4, 4]}", "0 shaped image Q3: 0 1 -", "only 2"},
        {2, "{\"shape\": [2, 5, 5]}", "0 plain image I2: 0 1", "whole number"},
        {2, "{\"shape\": [-2, 4, 4]}", "0 plain image I2: 0 1", "whole number"},
        {2, "{\"shape\": [4294967296, 4294967296, 4, 4]}", "0 plain image I2: 0 1", "whole number"},
        {2, "{\"shape\": [2, 4, 4", "0 plain image I2: 0 1", "cannot be read"},
#endif
    };
    check_all(cases, TIFF_LENGTH(cases));
}

#define OME(body) "<OME UUID='own'>" body "</OME>"
#define PIXELS(sizes, data) "<Pixels DimensionOrder='XYZCT' SizeX='4' SizeY='4' " sizes ">" data "</Pixels>"
#define IMAGE(sizes, data) "<Image>" PIXELS(sizes, data) "</Image>"
#define IN(file, id, place) "<TiffData " place "><UUID FileName='" file "'>" id "</UUID></TiffData>"

TEST(ome_assigns_pages_to_planes)
{
    static const struct described cases[] = {
        {4, OME(IMAGE("SizeZ='2' SizeT='2'", "<TiffData/>")), "0 ome image T2Z2: 0 1 2 3", NULL},
        {3, OME(IMAGE("SizeZ='3'", "<TiffData IFD='1' PlaneCount='2'/><TiffData IFD='0' FirstZ='2'/>")),
         "0 ome image Z3: 1 2 0", NULL},
        {3,
         OME(IMAGE("", "<TiffData IFD='2'/>") "<Image Name='label image'>" PIXELS(
             "", "<TiffData IFD='0'/>") "</Image>"),
         "0 ome image : 2; 1 ome label : 0; 2 plain image : 1", NULL},
        {6,
         OME("<Image>" PIXELS("SizeT='6'",
                              "<TiffData/>") "<AnnotationRef ID='a'/></Image><StructuredAnnotations>"
                                             "<XMLAnnotation ID='a'><Value><Modulo><ModuloAlongT "
                                             "Type='lifetime' Start='0' Step='0.1' End='0.2'/>"
                                             "</Modulo></Value></XMLAnnotation></StructuredAnnotations>"),
         "0 ome image T2H3: 0 1 2 3 4 5", NULL},
        /* Renamed files, with and without a UUID of their own. */
        {1, OME(IMAGE("SizeZ='2'", IN("b", "other", "IFD='0'") IN("a", "own", "IFD='0' FirstZ='1'"))),
         "0 ome image Z2: - 0", NULL},
        {2, "<OME>" IMAGE("SizeZ='2'", IN("a", "x", "")) "</OME>", "0 ome image Z2: 0 1", NULL},
        {2, OME("<BinaryOnly MetadataFile='a'/>"), "0 ome image I2: 0 1", NULL},
        /* Lies. */
        {1, OME(IMAGE("SizeZ='2'", IN("a", "own", "") IN("../b", "other", "FirstZ='1'"))),
         "0 ome image Z2: 0 -", "another folder"},
        {2, OME(IMAGE("SizeZ='2'", "<TiffData IFD='0'/><TiffData IFD='1'/>")), "0 plain image I2: 0 1",
         "only 0"},
        {2, OME(IMAGE("SizeZ='2'", "<TiffData IFD='0'/><TiffData IFD='1' FirstZ='2'/>")),
         "0 ome image Z2: 0 -; 1 plain image : 1", "only 1"},
        {1, OME(IMAGE("", "<TiffData IFD='-1'/>")), "0 plain image : 0", "not in the file"},
        {1, OME(IMAGE("SizeZ='4294967296' SizeT='4294967296'", "<TiffData/>")), "0 plain image : 0",
         "no image can have"},
        {1, OME("<Image><Pixels DimensionOrder='XYZCT' SizeX='5' SizeY='4'><TiffData/></Pixels></Image>"),
         "0 plain image : 0", "SizeX"},
        {1, OME("<Image><Pixels DimensionOrder='XYZZT'><TiffData/></Pixels></Image>"), "0 plain image : 0",
         "DimensionOrder"},
        {1, OME("<Image>"), "0 plain image : 0", "cannot be read"},
    };
    if (!HAVE_EXPAT)
        skip();
    check_all(cases, TIFF_LENGTH(cases));
}

TEST(deleting_an_ome_image_rewrites_the_description)
{
    struct sample sample;
    struct tiff_error error;
    if (!HAVE_EXPAT)
        skip();
    open_described(
        &sample, 5,
        OME("<WellSample><ImageRef ID='0'/></WellSample><Image ID='0' Name='secret'>" PIXELS(
            "SizeZ='2'",
            "<TiffData IFD='0'/><TiffData IFD='2' FirstZ='1'/>") "</Image>" IMAGE("SizeZ='2'",
                                                                                  "<TiffData "
                                                                                  "IFD='3'/><TiffData "
                                                                                  "IFD='1' FirstZ='1'/>")
                IMAGE("SizeT='2'", "<TiffData IFD='3' PlaneCount='2'/>")));
    assert_ok(sample_try_remove(&sample, "series/0", &error));
    expect_series(&sample, "1 ome image Z2: 3 1; 2 ome image T2: 3 4");
    assert_null(strstr(sample_read(&sample, "ifd/1/tags/ImageDescription"), "ID='0'"));
    assert_ok(sample_try_remove(&sample, "series/2", &error));
    expect_series(&sample, "1 ome image Z2: 3 1");
    assert_string_equal(sample_list(&sample, "ifd"), "1 3 ");
    assert_string_equal(sample_read(&sample, "errors"), "");
    audit_expect_clean(&sample);
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(alike_pages_are_a_series_and_their_reduced_copies_its_levels),
        cmocka_unit_test(an_overview_at_the_end_is_no_level_if_it_may_be_the_first_pages),
        cmocka_unit_test(an_image_below_its_thumbnail_comes_first_and_keeps_it),
        cmocka_unit_test(a_page_with_too_few_offsets_is_in_no_series),
        cmocka_unit_test(deleting_a_series_neither_renumbers_nor_joins_the_others),
        cmocka_unit_test(imagej_gives_axes),
        cmocka_unit_test(frames_behind_one_directory_end_with_the_file),
        cmocka_unit_test(deleting_a_counted_page_warns),
        cmocka_unit_test(tifffile_gives_axes),
        cmocka_unit_test(ome_assigns_pages_to_planes),
        cmocka_unit_test(deleting_an_ome_image_rewrites_the_description),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
