/* Reading tags/, rawtags/, tags.txt and the tags of info.json. */
#include <stdio.h>

#include "tests/support/check.h"
#include "tests/support/tagged.h"

#define BYTES(literal) literal, sizeof(literal) - 1

static void assert_holds(struct sample *sample, const char *path, const void *expected, size_t size)
{
    const char *found = sample_read(sample, path);
    if (sample->result.size != size || memcmp(found, expected, size) != 0)
        fail_with("%s holds \"%.200s\", of %zu bytes", path, found, sample->result.size);
}

static void start_grey(struct builder *builder, struct tiff_format format)
{
    builder_start(builder, format);
    builder_grey(builder, 1, 1, "x", 1);
}

TEST(numbers_of_every_type)
{
    for (int format = 0; format < 4; format++) {
        struct builder builder;
        start_grey(&builder, FORMAT_NUMBER(format));
        builder_tag(&builder, 65001, TIFF_TYPE_BYTE, 0, 255);
        builder_tag(&builder, 65002, TIFF_TYPE_SBYTE, 128, 127);
        builder_tag(&builder, 65003, TIFF_TYPE_SSHORT, 65535);
        builder_tag(&builder, 65004, TIFF_TYPE_SLONG8, 1ULL << 63);
        builder_tag(&builder, 65005, TIFF_TYPE_LONG8, UINT64_MAX);
        builder_tag(&builder, 65006, TIFF_TYPE_RATIONAL, 600, 2, UINT32_MAX, 0);
        builder_tag(&builder, 65007, TIFF_TYPE_SRATIONAL, UINT32_MAX, 3);
        builder_tag(&builder, 65008, TIFF_TYPE_FLOAT, 0x3DCCCCCD, 0x7F800000);
        builder_tag_pointer(&builder, 65009, TIFF_TYPE_SHORT, 0, 0);
        builder_short(&builder, TIFF_TAG_COLOR_MAP, 1, 2, 3);
        builder_page(&builder);
        struct sample sample;
        sample_open_built(&sample, &builder, READ_ONLY);
        assert_holds(&sample, "ifd/0/tags/Tag65001", BYTES("0 255\n"));
        assert_holds(&sample, "ifd/0/tags/Tag65002", BYTES("-128 127\n"));
        assert_holds(&sample, "ifd/0/tags/Tag65003", BYTES("-1\n"));
        assert_holds(&sample, "ifd/0/tags/Tag65004", BYTES("-9223372036854775808\n"));
        assert_holds(&sample, "ifd/0/tags/Tag65005", BYTES("18446744073709551615\n"));
        assert_holds(&sample, "ifd/0/tags/Tag65006", BYTES("600/2 4294967295/0\n"));
        assert_holds(&sample, "ifd/0/tags/Tag65007", BYTES("-1/3\n"));
        assert_holds(&sample, "ifd/0/tags/Tag65008", BYTES("0.1 inf\n"));
        assert_holds(&sample, "ifd/0/tags/Tag65009", BYTES("\n"));
        assert_holds(&sample, "ifd/0/tags/ColorMap", BYTES("1\n2\n3\n"));
        assert_holds(&sample, "ifd/0/rawtags/ColorMap", format & 1 ? "\0\1\0\2\0\3" : "\1\0\2\0\3\0", 6);
        const char *json = sample_read(&sample, "ifd/0/info.json");
        assert_contains(json, "\"value\": [0.1, \"inf\"]}");
        assert_contains(json, "\"value\": \"-1/3\"}");
        assert_contains(json, "\"value\": []}");
        sample_close(&sample);
    }
}

TEST(text_and_bytes)
{
    static const struct {
        uint16_t code, type;
        const char *stored;
        size_t stored_size;
        const char *shown;
        size_t shown_size;
    } cases[] = {
        {315, TIFF_TYPE_ASCII, BYTES("one\0two\0\0\0"), BYTES("one\0two\n")},
        {315, TIFF_TYPE_ASCII, BYTES("no NUL"), BYTES("no NUL\n")},
        {315, TIFF_TYPE_ASCII, BYTES("\0"), BYTES("\n")},
        {700, TIFF_TYPE_BYTE, BYTES("<x/>\0"), BYTES("<x/>\n")},
        {700, TIFF_TYPE_UNDEFINED, BYTES("\0<\0?\0x"), BYTES("<?x\n")},
        {40091, TIFF_TYPE_BYTE, BYTES("Z\0\xEB\0\x3D\xD8\x00\xDE\0\0"), BYTES("Zë😀\n")},
        {40091, TIFF_TYPE_BYTE, BYTES("\x3D\xD8Z\0"), BYTES("\xEF\xBF\xBDZ\n")},
        {36864, TIFF_TYPE_UNDEFINED, BYTES("0231"), BYTES("0231\n")},
        {37510, TIFF_TYPE_UNDEFINED, BYTES("ASCII\0\0\0plain\0"), BYTES("plain\n")},
        {37510, TIFF_TYPE_UNDEFINED, BYTES("UNICODE\0\0Z\0o\0\xEB"), BYTES("Zoë\n")},
        {37510, TIFF_TYPE_UNDEFINED, BYTES("UNICODE\0Z\0o\0\xEB\0"), BYTES("Zoë\n")},
        {37510, TIFF_TYPE_UNDEFINED, BYTES("\0\0\0\0\0\0\0\0\0\0"), BYTES("\n")},
        {37510, TIFF_TYPE_ASCII, BYTES("no charset\0"), BYTES("no charset\n")},
        {33723, TIFF_TYPE_LONG, BYTES("\x1C\2\0\0"), BYTES("\x1C\2\0\0")},
        {65000, TIFF_TYPE_UNDEFINED, BYTES("ab\0"), BYTES("ab\0")},
    };
    for (size_t i = 0; i < 2 * TIFF_LENGTH(cases); i++) {
        struct builder builder;
        start_grey(&builder, FORMAT_NUMBER(i % 2));
        builder_tag_bytes(&builder, cases[i / 2].code, cases[i / 2].type, cases[i / 2].stored,
                          cases[i / 2].stored_size);
        builder_page(&builder);
        struct sample sample;
        sample_open_built(&sample, &builder, READ_ONLY);
        char path[64];
        snprintf(path, sizeof path, "ifd/0/tags/Tag%u", cases[i / 2].code);
        assert_holds(&sample, path, cases[i / 2].shown, cases[i / 2].shown_size);
        sample_close(&sample);
    }
}

TEST(the_page_with_odd_tags)
{
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    builder.literal = true;
    uint64_t offsets[19] = {0};
    builder_long(&builder, TIFF_TAG_IMAGE_WIDTH, 157);
    builder_short(&builder, TIFF_TAG_COMPRESSION, 5);
    builder_tag_text(&builder, TIFF_TAG_IMAGE_DESCRIPTION, "two\nlines \x1B\"\xFF");
    builder_tag_numbers(&builder, TIFF_TAG_STRIP_OFFSETS, TIFF_TYPE_LONG, offsets, TIFF_LENGTH(offsets));
    builder_tag_text(&builder, TIFF_TAG_ARTIST, "first");
    builder_tag_text(&builder, TIFF_TAG_ARTIST, "second");
    builder_tag_pointer(&builder, TIFF_TAG_MAKE, TIFF_TYPE_ASCII, 20, 9000);
    builder_short(&builder, TIFF_TAG_SAMPLE_FORMAT, 3, 3);
    builder_tag_bytes(&builder, TIFF_TAG_ICC_PROFILE, TIFF_TYPE_UNDEFINED, BYTES("profile"));
    builder_tag_pointer(&builder, 60000, 99, 1, 0);
    builder_short(&builder, 65000, 1, 2, 3);
    builder_page(&builder);
    struct sample sample;
    sample_open_built(&sample, &builder, READ_ONLY);
    assert_string_equal(sample_read(&sample, "ifd/0/tags.txt"),
                        "ImageWidth = 157\n"
                        "Compression = 5  # LZW\n"
                        "ImageDescription = \"two\\nlines \\x1b\\\"\\xff\"\n"
                        "StripOffsets = <19 values>\n"
                        "Artist = \"first\"\n"
                        "Artist.2 = \"second\"\n"
                        "Make = <its 20 values at offset 9000 lie outside the file>\n"
                        "SampleFormat = 3 3  # floating point\n"
                        "ICCProfile = <7 bytes>\n"
                        "Tag60000 = <unknown type 99>\n"
                        "Tag65000:SHORT = 1 2 3\n"
                        "# end\n");
    assert_string_equal(sample_list(&sample, "ifd/0/tags"),
                        "ImageWidth Compression ImageDescription StripOffsets Artist Artist.2 SampleFormat "
                        "ICCProfile Tag65000 ");
    assert_false(sample_has(&sample, "ifd/0/tags/Make"));
    assert_string_equal(sample_read(&sample, "ifd/0/tags/tag315.2"), "second\n");
    const char *json = sample_read(&sample, "ifd/0/info.json");
    assert_contains(
        json, "{\"code\": 256, \"name\": \"ImageWidth\", \"type\": \"LONG\", \"count\": 1, \"offset\": ");
    assert_contains(json, "\"no_value\": \"unknown type 99\"");
    sample_close(&sample);
}

TEST(large_values_read_right_from_any_offset)
{
    enum { COUNT = 10000 };
    static uint64_t numbers[COUNT];
    static char padded[3 * COUNT];
    TIFF_AUTO_BUFFER expected = {0};
    uint64_t seed = 2;
    for (size_t i = 0; i < COUNT; i++) {
        numbers[i] = (uint32_t)random_next(&seed) >> random_below(&seed, 32);
        tiff_buffer_printf(&expected, "%llu\n", (unsigned long long)numbers[i]);
    }
    memset(padded, 'x', COUNT);
    struct builder builder;
    start_grey(&builder, FORMAT_NUMBER(1));
    builder_tag_numbers(&builder, TIFF_TAG_FREE_BYTE_COUNTS, TIFF_TYPE_LONG, numbers, COUNT);
    builder_tag_bytes(&builder, TIFF_TAG_ARTIST, TIFF_TYPE_ASCII, padded, sizeof padded);
    builder_tag_bytes(&builder, TIFF_TAG_ICC_PROFILE, TIFF_TYPE_UNDEFINED, padded, sizeof padded);
    builder_page(&builder);
    struct sample sample;
    sample_open_built(&sample, &builder, READ_ONLY);
    assert_holds(&sample, "ifd/0/tags/ICCProfile", padded, sizeof padded);
    padded[COUNT] = '\n';
    assert_holds(&sample, "ifd/0/tags/Artist", padded, COUNT + 1);
    assert_holds(&sample, "ifd/0/tags/FreeByteCounts", expected.data, expected.size);
    assert_contains(sample_read(&sample, "ifd/0/tags.txt"), "Artist = <30000 bytes>\n");

    struct tiff_error error;
    struct node node = tagged_node(&sample, "ifd/0/tags/FreeByteCounts");
    struct tiff_view *view = node_open(&node, &error);
    assert_ok(view);
    for (int round = 0; round < 50; round++) {
        size_t offset = random_below(&seed, expected.size - sizeof padded);
        size_t size = 1 + random_below(&seed, sizeof padded);
        assert_ok(tiff_view_read(view, offset, padded, size, &error));
        assert_memory_equal(padded, expected.data + offset, size);
    }
    tiff_view_close(view);
    sample_close(&sample);
}

TEST(attributes_say_where_and_what)
{
    struct sample sample;
    tagged_open(&sample, CLASSIC_LITTLE, READ_ONLY);
    const uint8_t *file = tiff_source_memory(sample.source);
    const uint8_t *stored = memmem(file, sample.source->size, BYTES("Old Name"));
    TIFF_AUTO_BUFFER expected = {0};
    node_add_attribute(&expected, "user.tiff.offset", "%td", stored - file);
    node_add_attribute(&expected, "user.tiff.tag", "315");
    node_add_attribute(&expected, "user.tiff.type", "ASCII");
    node_add_attribute(&expected, "user.tiff.count", "9");
    for (int raw = 0; raw < 2; raw++) {
        struct tiff_error error;
        struct node node = tagged_node(&sample, raw ? "ifd/0/rawtags/Artist" : "ifd/0/tags/Artist");
        TIFF_AUTO_BUFFER found = {0};
        assert_ok(node.kind->attributes(&node, &found, &error));
        assert_int_equal(found.size, expected.size);
        assert_memory_equal(found.data, expected.data, found.size);
    }
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_of_every_type),
        cmocka_unit_test(text_and_bytes),
        cmocka_unit_test(the_page_with_odd_tags),
        cmocka_unit_test(large_values_read_right_from_any_offset),
        cmocka_unit_test(attributes_say_where_and_what),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
