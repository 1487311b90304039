/* Saving tags.txt. */
#include "fs/node/early_check.h"
#include "tests/support/check.h"
#include "tests/support/tagged.h"
#include "tiff/base/utf16.h"

#define PAGE "ifd/0/tags.txt"

/* The sample's page, less the line that starts with `dropped` (unless NULL), and with `added` after it. */
static void edit_page(struct sample *sample, const char *dropped, const char *added, struct tiff_buffer *out)
{
    for (const char *line = sample_read(sample, PAGE); *line;) {
        size_t size = strcspn(line, "\n") + 1;
        if (!dropped || strncmp(line, dropped, strlen(dropped)) != 0)
            tiff_buffer_add(out, line, size);
        line += size;
    }
    tiff_buffer_add_text(out, added);
    TIFF_AUTO_BUFFER seed = {0};
    tiff_buffer_printf(&seed, "0%s", tiff_buffer_text(out));
    sample_keep_seed("tag_page", seed.data, seed.size);
}

static bool try_edit(struct sample *sample, const char *dropped, const char *added, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER page = {0};
    edit_page(sample, dropped, added, &page);
    return sample_try_save(sample, PAGE, page.data, page.size, error);
}

TEST(lines_as_people_type_them)
{
    static const char *const cases[][2] = {
        {"artist=New Name", "Artist = \"New Name\"\n"},
        {"\n  # a comment\n\tARTIST =  Room #5, C#  \r\n\r\n", "Artist = \"Room #5, C#\"\n"},
        {"Artist = Jane  # who else\n", "Artist = \"Jane\"\n"},
        {"Artist = C:\\new \"x\" = y\n", "Artist = \"C:\\\\new \\\"x\\\" = y\"\n"},
        {"Artist = \" a\\n\\x00# \\\"b\\xc3\\xA9\"  # c\n", "Artist = \" a\\n\\x00# \\\"bé\"\n"},
        {"Artist =\n", "Artist = \"\"\n"},
        {"Artist = one\rArtist = two\r", "Artist = \"two\"\n"},
        {"Artist = one\nTag315 = <…>\n", "Artist = \"Old Name\"\n"},
        {"Artist = \"<me>\"\n", "Artist = \"<me>\"\n"},
        {"XMP = <a>b</a>\n", "XMP = \"<a>b</a>\"\n"},
        {"ModifyDate = 2024-03-01T10:00\n", "DateTime = \"2024:03:01 10:00:00\"\n"},
        {"XResolution = 72,5# dpi\n", "XResolution = 145/2\n"},
        {"XResolution = \"300\"\n", "XResolution = 300/1\n"},
        {"ResolutionUnit = Inch\n", "ResolutionUnit = 2  # inch\n"},
        {"Tag65000 = 4 5\n", "Tag65000:SHORT = 4 5\n"},
        {"Tag65000 : long = 1 2 3\n", "Tag65000:LONG = 1 2 3\n"},
        {"Tag65000:ASCII = 1 2 3\n", "Tag65000 = \"1 2 3\"\n"},
        {"Tag64000 = 1 2 3\n", "Tag64000 = \"1 2 3\"\n"},
        {"Tag64000:UNDEFINED = \"\\x03\\x00\"\n", "Tag64000:UNDEFINED = <2 bytes>\n"},
        {"Tag64000:SRATIONAL = -0.5 1/-3\n", "Tag64000:SRATIONAL = -1/2 1/-3\n"},
        {"Tag64000:DOUBLE = 72.5\n", "Tag64000:DOUBLE = 72.5\n"},
    };
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct tiff_error error;
        struct sample sample;
        tagged_open(&sample, FORMAT_NUMBER(i), WRITABLE);
        TIFF_AUTO_BUFFER page = {0};
        edit_page(&sample, NULL, cases[i][0], &page);
        if (!tagged_check(&sample, PAGE, page.data, page.size, 3, &error) ||
            !sample_try_save(&sample, PAGE, page.data, page.size, &error))
            fail_with("%s: %s", cases[i][0], error.message);
        assert_contains(sample_read(&sample, PAGE), cases[i][1]);
        sample_close(&sample);
    }
}

TEST(a_wrong_line_fails_the_write_and_spoils_the_whole_edit)
{
    static const struct {
        const char *dropped, *added;
        int code;
        const char *reason;
    } cases[] = {
        {NULL, "XResolution = many\n", EINVAL, ": XResolution: \"many\""},
        {NULL, "XResolution = many", EINVAL, "not a number"},
        {NULL, "Artsit = x\n", EINVAL, "nearest name is Artist"},
        {NULL, "Artist x\n", EINVAL, "has no ="},
        {NULL, "Artist = \"x\n", EINVAL, "closing quote"},
        {NULL, "Artist = \"x\" y\n", EINVAL, "follows the closing quote"},
        {NULL, "Artist = \"C:\\Users\"\n", EINVAL, "backslash"},
        {NULL, "Artist.2 = x\n", EINVAL, "only once"},
        {NULL, "Artist:SHORT = 1\n", EINVAL, "does not allow"},
        {NULL, "Tag1:INT = 1\n", EINVAL, "not a type"},
        {NULL, "Tag1:LONG8 = 1\n", EINVAL, "BigTIFF"},
        {NULL, "Tag1:BYTE = 256\n", EINVAL, "cannot hold"},
        {NULL, "Tag1:UNDEFINED = 1 2\n", EINVAL, "ambiguous"},
        {NULL, "Tag1:DOUBLE = 72,5\n", EINVAL, "ambiguous"},
        {NULL, "Tag65000:LONG = <3 values>\n", EINVAL, "write out the values"},
        {NULL, "Tag1:IFD = 8\n", EPERM, "points to a directory"},
        {NULL, "ImageWidth = 5\n", EPERM, "repair"},
        {NULL, "Compression = G4\n", EINVAL, ""},
        {"ImageWidth", "", EPERM, "ImageWidth"},
        {"GPSIFD", "", EPERM, "rmdir"},
        {"Photometric", "", EPERM, "PhotometricInterpretation"},
    };
    struct tiff_error error;
    struct sample sample;
    tagged_open(&sample, CLASSIC_LITTLE, WRITABLE);
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        TIFF_AUTO_BUFFER added = {0};
        TIFF_AUTO_BUFFER page = {0};
        tiff_buffer_printf(&added, "Make = fine\n%s", cases[i].added);
        edit_page(&sample, cases[i].dropped, tiff_buffer_text(&added), &page);
        assert_refused(tagged_check(&sample, PAGE, page.data, page.size, page.size, &error), cases[i].code,
                       cases[i].reason);
        tagged_save_anything(&sample, PAGE, page.data, page.size);
    }
    assert_refused(try_edit(&sample, "# end", "", &error), EINVAL, "cut short");
    assert_int_equal(tiff_editor_generation(sample.volume->editor), 0);
    sample_close(&sample);
}

TEST(all_differences_are_one_edit)
{
    struct tiff_error error;
    struct sample sample;
    tagged_open(&sample, CLASSIC_LITTLE, WRITABLE);
    assert_ok(
        try_edit(&sample, "Tag65000",
                 "Artist = New\nPhotometricInterpretation = palette\nCompression = LZW\nRowsPerStrip = 1\n"
                 "ColorMap = 1 2 3 4 5 6 7 8 9 10 11 12",
                 &error));
    assert_int_equal(tiff_editor_generation(sample.volume->editor), 1);
    assert_string_equal(sample_read(&sample, "ifd/0/tags/Artist"), "New\n");
    assert_string_equal(sample_read(&sample, "ifd/0/tags/Compression"), "5\n");
    assert_string_equal(sample_read(&sample, "ifd/0/tags/PhotometricInterpretation"), "3\n");
    assert_string_equal(sample_list(&sample, "ifd/0/strips"), "0 1 2 3 ");
    assert_memory_equal(sample_read(&sample, "ifd/0/planes/0.raw"), "\0\1\2\3\3\2\1\0\0\0\0\0\3\3\3\3", 16);
    assert_false(sample_has(&sample, "ifd/0/tags/Tag65000"));

    assert_refused(try_edit(&sample, "ColorMap", "", &error), EPERM, "palette");
    assert_ok(try_edit(&sample, "ColorMap", "PhotometricInterpretation = 1\nTag65000 = 7", &error));
    assert_contains(sample_read(&sample, PAGE), "Tag65000:SHORT = 7\n");
    assert_ok(try_edit(&sample, "Compression", "", &error));
    assert_memory_equal(sample_read(&sample, "ifd/0/strips/1"), "\xE4", 1);
    sample_close(&sample);
}

TEST(a_page_from_notepad)
{
    struct tiff_error error;
    struct sample sample;
    tagged_open(&sample, CLASSIC_LITTLE, WRITABLE);
    TIFF_AUTO_BUFFER page = {0};
    TIFF_AUTO_BUFFER text = {0};
    TIFF_AUTO_BUFFER wide = {0};
    edit_page(&sample, "Artist", "Artist = Zoë 😀\n", &page);
    tiff_buffer_add_text(&text, "\xEF\xBB\xBF");
    for (size_t i = 0; i < page.size; i++)
        tiff_buffer_printf(&text, "%s%c", page.data[i] == '\n' ? "\r" : "", page.data[i]);
    tiff_utf16_encode(&wide, text.data, text.size, false);
    assert_ok(tagged_check(&sample, PAGE, wide.data, wide.size, 7, &error));
    assert_ok(sample_try_save(&sample, PAGE, wide.data, wide.size, &error));
    assert_string_equal(sample_read(&sample, "ifd/0/tags/Artist"), "Zoë 😀\n");
    sample_close(&sample);
}

TEST(a_long_page_is_checked_line_by_line)
{
    struct tiff_error error;
    struct sample sample;
    tagged_open(&sample, CLASSIC_LITTLE, WRITABLE);
    TIFF_AUTO_BUFFER page = {0};
    edit_page(&sample, NULL, "", &page);
    for (int code = 1000; code < 2000; code++)
        tiff_buffer_printf(&page, "Tag%d:SHORT = %d\n", code, code);
    assert_ok(tagged_check(&sample, PAGE, page.data, page.size, 500, &error));
    struct node node = tagged_node(&sample, PAGE);
    static const char *const wrong[][2] = {{"XResolution = many\n", "line 10"},
                                           {"Photometric = RGB\n", "3 samples"}};
    size_t checked = page.size;
    for (size_t i = 0; i < TIFF_LENGTH(wrong); i++) {
        tiff_buffer_add_text(&page, wrong[i][0]);
        assert_refused(early_check(&node, tiff_span_of(&page), checked, &error), EINVAL, wrong[i][1]);
        page.size = checked;
    }
    assert_ok(sample_try_save(&sample, PAGE, page.data, page.size, &error));
    assert_string_equal(sample_read(&sample, "ifd/0/tags/Tag1999"), "1999\n");
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lines_as_people_type_them),
        cmocka_unit_test(a_wrong_line_fails_the_write_and_spoils_the_whole_edit),
        cmocka_unit_test(all_differences_are_one_edit),
        cmocka_unit_test(a_page_from_notepad),
        cmocka_unit_test(a_long_page_is_checked_line_by_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
