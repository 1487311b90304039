/* A file that holds an Exif block is refused with the offset of that block. */
#include <stdio.h>

#include "tests/support/check.h"
#include "tests/support/sample.h"

#define TIFF "MM\0*\0\0\0\b"
#define HEIF                                                                                                 \
    "\0\0\0\x10"                                                                                             \
    "ftypheic\0\0\0\0"
/* Item 1 is a picture, and item 2 the Exif block. */
#define ITEMS                                                                                                \
    "\0\0\0\x36"                                                                                             \
    "iinf\0\0\0\0\0\2"                                                                                       \
    "\0\0\0\x14"                                                                                             \
    "infe\2\0\0\0\0\1\0\0hvc1"                                                                               \
    "\0\0\0\x14"                                                                                             \
    "infe\2\0\0\0\0\2\0\0Exif"
// clang-format off
#define CASE(bytes) {bytes, sizeof(bytes) - 1}
// clang-format on

static const struct container {
    const char *bytes;
    size_t size;
} containers[] = {
    CASE("\xFF\xD8\xFF\xE1\0\x08"
         "http:/"
         "\xFF\xFF\xE1\0\x10"
         "Exif\0\0" TIFF),
    CASE("\x89PNG\r\n\x1A\n"
         "\0\0\0\4IDATeXIfcrc."
         "\0\0\0\beXIf" TIFF),
    CASE("RIFF\0\0\0\0WEBPVP8L\1\0\0\0x\0"
         "EXIF\b\0\0\0" TIFF),
    CASE("RIFF\0\0\0\0WEBP"
         "EXIF\x0E\0\0\0"
         "Exif\0\0" TIFF),
    CASE(HEIF "\0\0\0\x6E"
              "meta\0\0\0\0" ITEMS "\0\0\0\x2C"
              "iloc\0\0\0\0\x44\0\0\2"
              "\0\1\0\0\0\1\0\0\0\0\0\0\0\0"
              "\0\2\0\0\0\1\0\0\0\x86\0\0\0\x12"
              "\0\0\0\0mdat"
              "\0\0\0\6Exif\0\0" TIFF),
    CASE(HEIF "\0\0\0\0meta\0\0\0\0" ITEMS "\0\0\0\x24"
              "iloc\1\0\0\0\x44\x40\0\1"
              "\0\2\0\1\0\0\0\0\0\1\0\1\0\0\0\1\0\0\0\x0C"
              "\0\0\0\x16"
              "idat.."
              "\0\0\0\0" TIFF),
    CASE("\0\0\0\fJXL \r\n\x87\n"
         "\0\0\0\1Exif\0\0\0\0\0\0\0\x1C"
         "\0\0\0\0" TIFF),
};

static struct tiff_error refusal(const void *bytes, size_t size)
{
    struct tiff_error error;
    struct tiff_header header;
    struct tiff_source *source = tiff_source_from_memory(bytes, size, &error);
    assert_ok(source);
    assert_refused(tiff_header_read(source, &header, &error), EINVAL, "not a TIFF");
    tiff_source_close(source);
    return error;
}

TEST(the_refusal_gives_the_offset)
{
    for (size_t i = 0; i < TIFF_LENGTH(containers); i++) {
        char wanted[32];
        snprintf(wanted, sizeof wanted, "-o offset=%zu", containers[i].size - (sizeof TIFF - 1));
        struct tiff_error error = refusal(containers[i].bytes, containers[i].size);
        assert_contains(error.message, wanted);
        sample_keep_seed("exif_block", containers[i].bytes, containers[i].size);
    }
}

TEST(no_offset_is_given_where_no_tiff_starts)
{
    for (size_t i = 0; i < TIFF_LENGTH(containers); i++) {
        char bytes[256];
        size_t start = containers[i].size - (sizeof TIFF - 1);
        memcpy(bytes, containers[i].bytes, containers[i].size);
        bytes[start] = 'X';
        for (size_t size = 12; size <= containers[i].size; size++) {
            struct tiff_error error = refusal(bytes, size);
            assert_null(strstr(error.message, "Exif"));
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_refusal_gives_the_offset),
        cmocka_unit_test(no_offset_is_given_where_no_tiff_starts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
