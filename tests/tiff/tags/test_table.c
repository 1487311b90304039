/* The table of tags, their names, and floats as text. */
#include <math.h>
#include <tiffio.h>

#include "tests/support/check.h"
#include "tiff/meta/tag_text/number_print.h"
#include "tiff/tags/table.h"
#include "tiff/tags/tags.h"

static const enum tiff_dir_kind KINDS[] = {TIFF_DIR_PAGE, TIFF_DIR_EXIF, TIFF_DIR_GPS, TIFF_DIR_INTEROP};

static const struct tiff_dir page = {.kind = TIFF_DIR_PAGE};

static void check_table(enum tiff_dir_kind kind, const struct tiff_tag_table *table)
{
    for (size_t i = 0; i < table->count; i++) {
        const struct tiff_tag *tag = &table->tags[i];
        assert_true(i == 0 || tag[-1].code < tag->code);
        assert_true(strlen(tag->name) + sizeof ".65535" <= TIFF_TAG_NAME_SIZE);
        assert_true(tag->shape != TIFF_SHAPE_CHOICE || tag->values);
        char name[TIFF_TAG_NAME_SIZE];
        uint16_t code, repeat;
        if (!tiff_tag_resolve(kind, tiff_tag_name(kind, tag->code, 2, name), &code, &repeat) ||
            code != tag->code || repeat != 2)
            fail_with("%s does not lead back to %u", name, tag->code);
    }
}

TEST(every_name_leads_back_to_its_tag)
{
    for (size_t i = 0; i < TIFF_LENGTH(KINDS); i++)
        for (const struct tiff_tag_table *const *table = tiff_tag_tables(KINDS[i]); *table; table++)
            check_table(KINDS[i], *table);
}

TEST(other_spellings_resolve)
{
    static const struct {
        const char *name;
        enum tiff_dir_kind kind;
        int code; /* -1: none */
    } cases[] = {
        {"Tag315", TIFF_DIR_PAGE, 315},      {"tAG0", TIFF_DIR_GPS, 0},
        {"ARTIST", TIFF_DIR_SUB, 315},       {"Group3Options", TIFF_DIR_PAGE, 292},
        {"ImageHeight", TIFF_DIR_PAGE, 257}, {"modifydate", TIFF_DIR_PAGE, 306},
        {"ISO", TIFF_DIR_EXIF, 34855},       {"CFAPattern", TIFF_DIR_EXIF, 41730},
        {"CFAPattern", TIFF_DIR_SUB, 33422}, {"LensInfo", TIFF_DIR_EXIF, 42034},
        {"LensInfo", TIFF_DIR_PAGE, 50736},  {"InteropIndex", TIFF_DIR_INTEROP, 1},
        {"GPSLatitude", TIFF_DIR_PAGE, -1},  {"Tag65536", TIFF_DIR_PAGE, -1},
        {"Tag", TIFF_DIR_PAGE, -1},          {"Artist.1", TIFF_DIR_PAGE, -1},
        {"Artist.", TIFF_DIR_PAGE, -1},      {"Artist.bak", TIFF_DIR_PAGE, -1},
        {".Artist.swp", TIFF_DIR_PAGE, -1},  {"", TIFF_DIR_PAGE, -1},
    };
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        uint16_t code, repeat;
        int found = tiff_tag_resolve(cases[i].kind, cases[i].name, &code, &repeat) ? code : -1;
        if (found != cases[i].code)
            fail_with("%s gives %d", cases[i].name, found);
    }
}

TEST(codes_and_values_agree_with_libtiff)
{
#define PAIR(code, name)                                                                                     \
    {                                                                                                        \
        TIFFTAG_##code, #name                                                                                \
    }
    static const struct {
        uint16_t code;
        const char *name;
    } pairs[] = {PAIR(DOCUMENTNAME, DocumentName),
                 PAIR(HOSTCOMPUTER, HostComputer),
                 PAIR(INKNAMES, InkNames),
                 PAIR(SMAXSAMPLEVALUE, SMaxSampleValue),
                 PAIR(RICHTIFFIPTC, IPTC),
                 PAIR(ICCPROFILE, ICCProfile),
                 PAIR(XMLPACKET, XMP),
                 PAIR(ASSHOTNEUTRAL, AsShotNeutral),
                 PAIR(GDAL_NODATA, GDAL_NODATA),
                 PAIR(MODELTIEPOINTTAG, ModelTiepointTag),
                 PAIR(CURRENTICCPROFILE, CurrentICCProfile)};
    char name[TIFF_TAG_NAME_SIZE];
    for (size_t i = 0; i < TIFF_LENGTH(pairs); i++)
        assert_string_equal(tiff_tag_name(TIFF_DIR_PAGE, pairs[i].code, 0, name), pairs[i].name);
    assert_string_equal(tiff_tag_name(TIFF_DIR_GPS, GPSTAG_DATESTAMP, 0, name), "GPSDateStamp");
    assert_string_equal(tiff_tag_name(TIFF_DIR_EXIF, EXIFTAG_LENSMODEL, 1, name), "LensModel.2");
    assert_string_equal(tiff_tag_value_name(TIFF_DIR_PAGE, TIFFTAG_COMPRESSION, COMPRESSION_LZW), "LZW");
    assert_string_equal(tiff_tag_value_name(TIFF_DIR_PAGE, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_RGB), "RGB");
    assert_null(tiff_tag_value_name(TIFF_DIR_PAGE, TIFFTAG_COMPRESSION, 12345));
}

TEST(a_wrong_name_gets_a_suggestion)
{
    struct tiff_error error;
    tiff_tag_explain_unknown(&page, "Artsit", &error);
    assert_contains(error.message, "nearest name is Artist");
    tiff_tag_explain_unknown(&page, "ImageHieght", &error);
    assert_contains(error.message, "nearest name is ImageLength");
    assert_true(tiff_tag_belongs_elsewhere(&page, "GPSLatitude", &error));
    assert_contains(error.message, "gps/tags");
    assert_true(tiff_tag_is_near_miss(&page, "Copyrigth"));
    assert_true(tiff_tag_is_near_miss(&page, "Tag70000"));
    assert_false(tiff_tag_is_near_miss(&page, "sedAb3dEf"));
}

static void assert_shown(const void *item, unsigned type, const char *expected)
{
    TIFF_AUTO_BUFFER text = {0};
    tiff_number_add(&text, item, type, false);
    assert_string_equal(tiff_buffer_text(&text), expected);
}

TEST(floats_are_the_shortest_that_read_back)
{
    /* As Python's repr() spells them, less its ".0". */
    static const char *const doubles[] = {"0",
                                          "-0",
                                          "0.1",
                                          "30",
                                          "4500000",
                                          "0.0001",
                                          "1e-05",
                                          "1e+16",
                                          "1e+23",
                                          "5e-324",
                                          "0.30000000000000004",
                                          "1.7976931348623157e+308",
                                          "5.684341886080802e-14",
                                          "-123456.789",
                                          "9007199254740992",
                                          "inf",
                                          "nan"};
    static const char *const floats[] = {"0.1", "16777216", "3.4028235e+38", "1e-45", "0.33333334", "-inf"};
    for (size_t i = 0; i < TIFF_LENGTH(doubles); i++)
        assert_shown(&(double){strtod(doubles[i], NULL)}, TIFF_TYPE_DOUBLE, doubles[i]);
    for (size_t i = 0; i < TIFF_LENGTH(floats); i++)
        assert_shown(&(float){strtof(floats[i], NULL)}, TIFF_TYPE_FLOAT, floats[i]);

    uint64_t seed = 1;
    for (int round = 0; round < 5000; round++) {
        union {
            uint64_t bits;
            double wide;
            float narrow;
        } item = {random_next(&seed)};
        TIFF_AUTO_BUFFER wide = {0};
        TIFF_AUTO_BUFFER narrow = {0};
        tiff_number_add(&wide, (const uint8_t *)&item, TIFF_TYPE_DOUBLE, false);
        tiff_number_add(&narrow, (const uint8_t *)&item, TIFF_TYPE_FLOAT, false);
        assert_true(isnan(item.wide) || strtod(tiff_buffer_text(&wide), NULL) == item.wide);
        assert_true(isnan(item.narrow) || strtof(tiff_buffer_text(&narrow), NULL) == item.narrow);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_name_leads_back_to_its_tag),
        cmocka_unit_test(other_spellings_resolve),
        cmocka_unit_test(codes_and_values_agree_with_libtiff),
        cmocka_unit_test(a_wrong_name_gets_a_suggestion),
        cmocka_unit_test(floats_are_the_shortest_that_read_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
