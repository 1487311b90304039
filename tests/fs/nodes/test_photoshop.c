#include "tests/support/check.h"
#include "tests/support/photoshop_rig.h"
#include "tests/support/picture_rig.h"
#include "tiff/base/bytes.h"
#include "tiff/meta/photoshop/photoshop.h"
#include "tiff/meta/photoshop/zip.h"

#include <zlib.h>

#define FOLDER "ifd/0/photoshop"
#define AUTO_SAMPLE TIFF_CLEANUP(sample_close) struct sample

static const struct photoshop_document plain = {.big_endian = true, .bits = 8};

static void open_blocks(struct sample *sample, struct tiff_buffer tag)
{
    photoshop_open(sample, TIFF_TAG_IMAGE_SOURCE_DATA, tag, TIFF_PHOTOMETRIC_RGB, READ_ONLY);
}

static void collect(void *text, TIFF_UNUSED uint16_t tag, TIFF_UNUSED uint64_t offset, const char *message)
{
    tiff_buffer_printf(text, "%s\n", message);
}

static const char *complaints(struct sample *sample)
{
    struct tiff_error error;
    struct tiff_header *header = &sample->file->header;
    TIFF_AUTO_FREE struct tiff_ifd *ifd =
        tiff_ifd_read(sample->source, header->format, header->first_offset, &error);
    sample->result.size = 0;
    assert_ok(ifd && tiff_photoshop_check(ifd, collect, &sample->result, &error));
    return tiff_buffer_text(&sample->result);
}

TEST(resources_have_safe_and_distinct_names)
{
    TIFF_AUTO_BUFFER tag = {0};
    photoshop_add_resource(&tag, 1005, "", "odd");
    photoshop_add_resource(&tag, 2000, "Path 1", "path");
    photoshop_add_resource(&tag, 2001, "../a\n\xE9", "");
    photoshop_add_resource(&tag, 1005, "", "again");
    AUTO_SAMPLE sample;
    photoshop_open(&sample, TIFF_TAG_PHOTOSHOP, tag, TIFF_PHOTOMETRIC_RGB, READ_ONLY);
    assert_string_equal(sample_list(&sample, FOLDER), "resources ");
    assert_string_equal(sample_list(&sample, FOLDER "/resources"),
                        "1005 2000-Path 1 2001-.._a_\xC3\xA9 1005.2 ");
    assert_string_equal(sample_read(&sample, FOLDER "/resources/1005"), "odd");
    assert_string_equal(sample_read(&sample, FOLDER "/resources/1005.2"), "again");
    assert_string_equal(sample_read(&sample, FOLDER "/resources/2000-Path 1"), "path");
    assert_string_equal(sample_read(&sample, FOLDER "/resources/2000"), "path");
    assert_false(sample_has(&sample, FOLDER "/resources/7"));
    assert_string_equal(complaints(&sample), "");
}

TEST(a_malformed_resource_hides_none_before_it)
{
    TIFF_AUTO_BUFFER tag = {0};
    photoshop_add_resource(&tag, 1, "", "first");
    photoshop_add_resource(&tag, 2, "", "second");
    tag.size -= 3;
    AUTO_SAMPLE sample;
    photoshop_open(&sample, TIFF_TAG_PHOTOSHOP, tag, TIFF_PHOTOMETRIC_RGB, READ_ONLY);
    assert_string_equal(sample_read(&sample, FOLDER "/resources/1"), "first");
    assert_string_equal(sample_read(&sample, FOLDER "/resources/2"), "sec");
    assert_contains(complaints(&sample), "resource 2 states 6 bytes, and only 3 are there");
    assert_contains(sample_read(&sample, "errors"), "states 6 bytes");
}

TEST(blocks_and_records_in_every_form)
{
    const struct photoshop_layer layers[] = {
        {"Back\"ground", NULL, 1, 1, .channel_count = 1, .values = (uint32_t[]){7}},
        {"?", (uint16_t[]){0xE9, 0xD83D, 0xDE00, 0xD800, 0}, .hidden = true},
    };
    for (unsigned form = 0; form < 4; form++) {
        struct photoshop_document document = {form & 1, form & 2, 8};
        TIFF_AUTO_BUFFER tag = {0};
        photoshop_add_block(&tag, document, "Anno", "notes", 5);
        photoshop_add_layers(&tag, document, layers, TIFF_LENGTH(layers));
        photoshop_add_block(&tag, document, "../\n", "x", 1);
        AUTO_SAMPLE sample;
        open_blocks(&sample, tag);
        assert_string_equal(complaints(&sample), "");
        assert_string_equal(sample_list(&sample, FOLDER "/blocks"), "Anno Layr ____ ");
        assert_string_equal(sample_read(&sample, FOLDER "/blocks/Anno"), "notes");
        assert_string_equal(sample_list(&sample, FOLDER "/layers"), "0 1 ");
        assert_string_equal(sample_list(&sample, FOLDER "/layers/0"), "info.json image.png ");
        assert_string_equal(sample_list(&sample, FOLDER "/layers/1"), "info.json ");
        assert_false(sample_has(&sample, FOLDER "/layers/2"));
        const char *info = sample_read(&sample, FOLDER "/layers/0/info.json");
        assert_contains(info, "\"name\": \"Back\\\"ground\"");
        assert_contains(info, "\"bounds\": {\"top\": -1, \"left\": 2, \"bottom\": 0, \"right\": 3}");
        assert_contains(info, "\"opacity\": 200, \"blend_mode\": \"multiply\"");
        assert_contains(info, "\"visible\": true");
        info = sample_read(&sample, FOLDER "/layers/1/info.json");
        assert_contains(info, "\"name\": \"\xC3\xA9\xF0\x9F\x98\x80\xEF\xBF\xBD\"");
        assert_contains(info, "\"visible\": false");
        assert_contains(info, "\"no_pixels\": \"its bounds are empty\"");
    }
}

static uint32_t stored_value(unsigned level, unsigned bits)
{
    float fraction = (float)level / 65535;
    return bits == 32 ? tiff_load((uint8_t *)&fraction, 4, false) : level >> (16 - bits);
}

TEST(pixels_by_every_method_depth_and_form)
{
    enum { WIDTH = 5, HEIGHT = 3, AREA = WIDTH * HEIGHT };
    uint64_t seed = 1;
    for (unsigned i = 0; i < 4 * 3 * 4; i++) {
        struct photoshop_document document = {i & 4, i & 8, 8 << i / 16};
        unsigned levels[5 * AREA];
        uint32_t values[5 * AREA];
        for (size_t at = 0; at < TIFF_LENGTH(levels); at++) {
            /* Black and white in each channel, since floats are stretched. */
            levels[at] = at % AREA < 2 ? 0 : at % AREA == 2 ? 65535 : random_below(&seed, 65536);
            values[at] = stored_value(levels[at], document.bits);
        }
        struct photoshop_layer layer = {"", NULL, WIDTH, HEIGHT, true, i % 4, 5, {-1, 0, 1, 2, -2}, values};
        TIFF_AUTO_BUFFER tag = {0};
        photoshop_add_layers(&tag, document, (struct photoshop_layer[]){layer, layer}, 2);
        AUTO_SAMPLE sample;
        open_blocks(&sample, tag);
        AUTO_PICTURE picture = picture_read(&sample, FOLDER "/layers/1/image.png");
        AUTO_PICTURE mask = picture_read(&sample, FOLDER "/layers/1/mask.png");
        assert_int_equal(picture.channels, 4);
        for (unsigned at = 0; at < TIFF_LENGTH(levels); at++) {
            unsigned channel = at / AREA, x = at % WIDTH, y = at % AREA / WIDTH;
            unsigned got =
                channel == 4 ? picture_at(&mask, x, y, 0) : picture_at(&picture, x, y, (channel + 3) % 4);
            assert_int_equal(got, document.bits == 8 ? levels[at] >> 8 : levels[at]);
        }
    }
}

static struct picture picture_in_mode(uint16_t photometric, unsigned channels, const uint32_t *values)
{
    struct photoshop_layer layer = {
        .width = 2, .height = 1, .channel_count = channels, .ids = {0, 1, 2, 3}, .values = values};
    TIFF_AUTO_BUFFER tag = {0};
    photoshop_add_layers(&tag, plain, &layer, 1);
    AUTO_SAMPLE sample;
    photoshop_open(&sample, TIFF_TAG_IMAGE_SOURCE_DATA, tag, photometric, READ_ONLY);
    return picture_read(&sample, FOLDER "/layers/0/image.png");
}

TEST(colour_modes)
{
    AUTO_PICTURE grey = picture_in_mode(TIFF_PHOTOMETRIC_WHITE_IS_ZERO, 1, (uint32_t[]){10, 250});
    assert_picture(&grey, 0, 10, 250);
    AUTO_PICTURE paper_and_cyan =
        picture_in_mode(TIFF_PHOTOMETRIC_SEPARATED, 4, (uint32_t[]){255, 0, 255, 255, 255, 255, 255, 255});
    assert_picture(&paper_and_cyan, 0, 255, 255, 255, 0, 255, 255);
    AUTO_PICTURE white_and_red =
        picture_in_mode(TIFF_PHOTOMETRIC_CIELAB, 3, (uint32_t[]){255, 138, 128, 209, 128, 198});
    assert_picture(&white_and_red, 12, 255, 255, 255, 255, 0, 0);
}

TEST(a_channel_cut_short_fails_unless_salvaged)
{
    uint32_t values[40 * 4];
    for (size_t i = 0; i < TIFF_LENGTH(values); i++)
        values[i] = 1 + i * i % 251;
    for (unsigned method = PHOTOSHOP_RAW; method <= PHOTOSHOP_ZIP_PREDICTED; method++) {
        struct tiff_error error;
        struct photoshop_layer layer = {"", NULL, 40, 4, false, method, 1, {0}, values};
        TIFF_AUTO_BUFFER tag = {0};
        photoshop_add_layers(&tag, plain, &layer, 1);
        tag.size -= 20;
        AUTO_SAMPLE strict;
        open_blocks(&strict, tag);
        assert_contains(complaints(&strict), "the channels of the Photoshop layers need");
        assert_refused(sample_try_read(&strict, FOLDER "/layers/0/image.png", &error), EIO,
                       "channel 0 of Photoshop layer 0");

        AUTO_SAMPLE lenient;
        photoshop_open(&lenient, TIFF_TAG_IMAGE_SOURCE_DATA, tag, TIFF_PHOTOMETRIC_RGB,
                       (struct sample_options){.salvage = true});
        AUTO_PICTURE picture = picture_read(&lenient, FOLDER "/layers/0/image.png");
        assert_int_equal(picture_at(&picture, 39, 1, 0), values[79]);
        assert_int_equal(picture_at(&picture, 39, 3, 0), 0);
        assert_contains(sample_read(&lenient, "errors"), "reads as zeros");
    }
}

TEST(malformed_layers_are_named)
{
    enum { RECORD_AT = 36 + 12 + 2, SIGNATURE_AT = RECORD_AT + 16 + 2 + 6 };
    const struct {
        size_t at;
        const char *words;
    } faults[] = {{0, "does not start with"},
                  {37, "are not a Photoshop block"},
                  {RECORD_AT + 9, "larger than Photoshop allows"},
                  {RECORD_AT + 4, "have a negative size"},
                  {SIGNATURE_AT, "lacks its signature"},
                  {SIGNATURE_AT + 12, "passes the end"},
                  {SIGNATURE_AT + 16, "are malformed"}};
    for (size_t i = 0; i < TIFF_LENGTH(faults); i++) {
        struct photoshop_layer layer = {"", NULL, 1, 1, .channel_count = 1, .values = (uint32_t[]){7}};
        TIFF_AUTO_BUFFER tag = {0};
        photoshop_add_layers(&tag, plain, &layer, 1);
        tag.data[faults[i].at] = 0x70;
        AUTO_SAMPLE sample;
        open_blocks(&sample, tag);
        assert_contains(complaints(&sample), faults[i].words);
    }
}

TEST(zip_rows_in_any_order_and_a_wrong_checksum)
{
    enum { ROW_SIZE = 100000, ROWS = 100 };
    struct tiff_error error;
    TIFF_AUTO_BUFFER rows = {0};
    TIFF_AUTO_BUFFER stored = {0};
    TIFF_AUTO_BUFFER row = {0};
    tiff_buffer_add_zeros(&rows, ROW_SIZE * ROWS);
    tiff_buffer_add_zeros(&row, ROW_SIZE);
    uint64_t seed = 2;
    for (size_t y = 0; y < ROWS; y++)
        random_fill(&seed, rows.data + y * ROW_SIZE, 1000);
    uLongf size = 1 << 20;
    assert_int_equal(compress2(tiff_buffer_room(&stored, size), &size, rows.data, rows.size, 1), Z_OK);
    stored.data[size - 1] ^= 1;
    struct tiff_source *source = tiff_source_from_memory(stored.data, size, &error);
    struct photoshop_zip *zip =
        photoshop_zip_open(source, (struct tiff_extent){0, size}, ROW_SIZE, ROWS, &error);
    const uint32_t order[] = {50, 51, 3, 90, 99, 42, 41, 98, 99, 0};
    for (size_t i = 0; i < TIFF_LENGTH(order); i++) {
        if (order[i] == ROWS - 1) {
            assert_refused(photoshop_zip_read(zip, order[i], row.data, &error), EIO, "is damaged in row 99");
        } else {
            assert_ok(photoshop_zip_read(zip, order[i], row.data, &error));
            assert_memory_equal(row.data, rows.data + (size_t)order[i] * ROW_SIZE, ROW_SIZE);
        }
    }
    photoshop_zip_close(zip);
    tiff_source_close(source);
}

TEST(the_thumbnail_is_read_and_removed_alone)
{
    static const char thumbnail[] = "a header of 28 bytes, then: \xFF\xD8 picture.";
    for (int alone = 0; alone < 2; alone++) {
        TIFF_AUTO_BUFFER tag = {0};
        TIFF_AUTO_BUFFER others = {0};
        for (uint16_t id = 1035; id <= 1037; id++) {
            if (id == 1036 || !alone)
                photoshop_add_resource(&tag, id, "a name", id == 1036 ? thumbnail : "odd");
            if (id != 1036)
                photoshop_add_resource(&others, id, "a name", "odd");
        }
        AUTO_SAMPLE sample;
        struct tiff_error error;
        photoshop_open(&sample, TIFF_TAG_PHOTOSHOP, tag, TIFF_PHOTOMETRIC_RGB, WRITABLE);
        assert_string_equal(sample_read(&sample, FOLDER "/thumbnail.jpg"), "\xFF\xD8 picture.");
        assert_ok(sample_try_remove(&sample, FOLDER "/thumbnail.jpg", &error));
        assert_false(sample_has(&sample, FOLDER "/thumbnail.jpg"));
        assert_int_equal(sample_has(&sample, "ifd/0/tags/Photoshop"), !alone);
        if (alone)
            continue;
        assert_memory_equal(sample_read(&sample, "ifd/0/tags/Photoshop"), others.data, others.size);
        assert_int_equal(sample.result.size, others.size);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(resources_have_safe_and_distinct_names),
        cmocka_unit_test(a_malformed_resource_hides_none_before_it),
        cmocka_unit_test(blocks_and_records_in_every_form),
        cmocka_unit_test(pixels_by_every_method_depth_and_form),
        cmocka_unit_test(colour_modes),
        cmocka_unit_test(a_channel_cut_short_fails_unless_salvaged),
        cmocka_unit_test(malformed_layers_are_named),
        cmocka_unit_test(zip_rows_in_any_order_and_a_wrong_checksum),
        cmocka_unit_test(the_thumbnail_is_read_and_removed_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
