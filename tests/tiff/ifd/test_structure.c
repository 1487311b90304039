/* Headers, directories, values, and the tree that their pointers make. */
#include "tests/support/check.h"
#include "tests/support/disk.h"
#include "tests/support/sample.h"
#include "tiff/base/bytes.h"
#include "tiff/base/map.h"
#include "tiff/file.h"
#include "tiff/ifd/dir.h"

static void assert_header_refused(const void *bytes, size_t size, const char *words)
{
    struct tiff_error error;
    struct tiff_header header;
    struct tiff_source *source = tiff_source_from_memory(bytes, size, &error);
    assert_refused(tiff_header_read(source, &header, &error), EINVAL, words);
    tiff_source_close(source);
}

TEST(what_is_no_tiff_is_named)
{
    assert_header_refused("", 0, "empty");
    assert_header_refused("\x89PNG\r\n\x1a\n\0\0", 10, "this is a PNG file");
    assert_header_refused("Dear reader,\n", 13, "text");
    assert_header_refused("II*\0\x08", 5, "cut short");
    assert_header_refused("MM\0+\0\4\0\0\0\0\0\0\0\0\0\x10", 16, "4 bytes");
    assert_header_refused("\1\2\3\4\5\6\7\0", 8, "01 02 03 04");
}

static uint64_t add_page(struct builder *builder, uint32_t width)
{
    builder_grey(builder, width, 1, "0123456789", width);
    return builder_page(builder);
}

static uint64_t add_child(struct builder *builder, const char *artist)
{
    builder_tag_text(builder, TIFF_TAG_ARTIST, artist);
    return builder_directory(builder);
}

TEST(camera_raw_magic_numbers_are_classic_tiff)
{
    static const char *const magics[] = {"U\0", "RO", "RS"};
    for (size_t i = 0; i < TIFF_LENGTH(magics); i++) {
        struct builder builder;
        struct sample sample;
        builder_start(&builder, CLASSIC_LITTLE);
        add_page(&builder, 4);
        memcpy(builder.bytes.data + 2, magics[i], 2);
        sample_open_built(&sample, &builder, READ_ONLY);
        assert_string_equal(sample_read(&sample, "ifd/0/strips/0"), "0123");
        sample_close(&sample);
    }
}

static struct tiff_image *first_image(struct sample *sample)
{
    struct tiff_error error;
    struct tiff_dir *dir = tiff_tree_page(sample->file, 0, &error);
    struct tiff_image *image = dir ? tiff_image_load(dir, &error) : NULL;
    assert_ok(image);
    return image;
}

TEST(numbers_of_every_type_in_every_format)
{
    static const struct {
        uint16_t type;
        uint64_t stored[2];
        double value;
    } cases[] = {
        {TIFF_TYPE_BYTE, {200}, 200},
        {TIFF_TYPE_SBYTE, {200}, -56},
        {TIFF_TYPE_SHORT, {65000}, 65000},
        {TIFF_TYPE_SSHORT, {65000}, -536},
        {TIFF_TYPE_LONG, {4000000000}, 4e9},
        {TIFF_TYPE_SLONG, {0xFFFFFFFE}, -2},
        {TIFF_TYPE_IFD, {77}, 77},
        {TIFF_TYPE_LONG8, {UINT64_C(1) << 40}, 1099511627776.0},
        {TIFF_TYPE_SLONG8, {UINT64_MAX}, -1},
        {TIFF_TYPE_RATIONAL, {145, 2}, 72.5},
        {TIFF_TYPE_SRATIONAL, {0xFFFFFFFF, 4}, -0.25},
        {TIFF_TYPE_FLOAT, {0x3FC00000}, 1.5},
        {TIFF_TYPE_DOUBLE, {0xC004000000000000}, -2.5},
    };
    for (int format = 0; format < 4; format++) {
        struct builder builder;
        struct sample sample;
        builder_start(&builder, FORMAT_NUMBER(format));
        for (size_t i = 0; i < TIFF_LENGTH(cases); i++)
            builder_tag_numbers(&builder, 60000 + i, cases[i].type, cases[i].stored,
                                cases[i].stored[1] ? 2 : 1);
        builder_page(&builder);
        sample_open_built(&sample, &builder, READ_ONLY);
        struct tiff_image *image = first_image(&sample);
        for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
            double values[2] = {0};
            assert_true(tiff_ifd_reals(image->ifd, 60000 + i, 1, values));
            assert_true(values[0] == cases[i].value);
            assert_false(tiff_ifd_reals(image->ifd, 60000 + i, 2, values));
        }
        tiff_image_release(image);
        sample_close(&sample);
    }
}

TEST(odd_entries_are_marked_and_found)
{
    struct builder builder;
    struct sample sample;
    struct tiff_error error;
    builder_start(&builder, FORMAT_NUMBER(2));
    builder.literal = true;
    builder_short(&builder, 500, 1);
    builder_tag_pointer(&builder, 400, 99, 1, 0);
    builder_tag_pointer(&builder, 300, TIFF_TYPE_DOUBLE, UINT64_MAX, 16);
    builder_short(&builder, 500, 2);
    builder_page(&builder);
    sample_open_built(&sample, &builder, READ_ONLY);
    struct tiff_image *image = first_image(&sample);
    TIFF_AUTO_BUFFER bytes = {0};
    assert_int_equal(tiff_ifd_integer(image->ifd, 500, 0), 1);
    assert_ptr_equal(tiff_ifd_find_repeat(image->ifd, 500, 1), &image->ifd->entries[3]);
    assert_null(tiff_ifd_find_repeat(image->ifd, 500, 2));
    assert_refused(tiff_entry_read(image->ifd, tiff_ifd_find(image->ifd, 400), &bytes, &error), EIO,
                   "type 99");
    assert_refused(tiff_entry_read(image->ifd, tiff_ifd_find(image->ifd, 300), &bytes, &error), EIO,
                   "outside");
    tiff_image_release(image);
    sample_close(&sample);
}

TEST(children_are_found_depth_first_and_shown_once)
{
    for (int format = 0; format < 4; format++) {
        struct builder builder;
        struct sample sample;
        builder_start(&builder, FORMAT_NUMBER(format));
        unsigned pointer_size = tiff_pointer_size(builder.format);
        uint64_t chained = add_child(&builder, "chained"), second = add_child(&builder, "second");
        uint64_t first = add_child(&builder, "first");
        tiff_store(builder.bytes.data + builder.bytes.size - pointer_size, pointer_size,
                   builder.format.big_endian, chained);
        uint64_t exif = add_child(&builder, "exif");
        for (int page = 0; page < 2; page++) {
            builder_long(&builder, TIFF_TAG_SUB_IFDS, first, second, first);
            builder_long(&builder, TIFF_TAG_EXIF_IFD, exif);
            add_page(&builder, 1);
        }
        sample_open_built(&sample, &builder, READ_ONLY);
        assert_false(sample_has(&sample, "ifd/1/exif"));
        assert_false(sample_has(&sample, "ifd/1/sub"));
        assert_string_equal(sample_list(&sample, "ifd/0/sub"), "0 1 2 ");
        assert_string_equal(sample_read(&sample, "ifd/0/sub/0/tags/Artist"), "first\n");
        assert_string_equal(sample_read(&sample, "ifd/0/sub/1/tags/Artist"), "chained\n");
        assert_string_equal(sample_read(&sample, "ifd/0/sub/2/tags/Artist"), "second\n");
        assert_string_equal(sample_read(&sample, "ifd/0/exif/tags/Artist"), "exif\n");
        assert_string_equal(sample_read(&sample, "errors"), "");
        sample_close(&sample);
    }
}

static void assert_chain_ends(uint64_t next, const char *words)
{
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    uint64_t first = add_page(&builder, 1);
    add_page(&builder, 2);
    builder_point(&builder, next ? next : first);
    sample_open_built(&sample, &builder, READ_ONLY);
    assert_string_equal(sample_list(&sample, "ifd"), "0 1 ");
    assert_contains(sample_read(&sample, "errors"), "ifd/1: the next directory");
    assert_contains(sample_read(&sample, "errors"), words);
    sample_close(&sample);
}

TEST(a_broken_chain_ends_with_its_reason)
{
    assert_chain_ends(0, "loop");
    assert_chain_ends(4, "inside the header");
    assert_chain_ends(1000000, "passes the end");
}

TEST(nesting_stops_at_sixteen_levels)
{
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    uint64_t child = add_child(&builder, "deepest");
    for (int level = 0; level < 20; level++) {
        builder_long(&builder, TIFF_TAG_SUB_IFDS, child, child);
        child = builder_directory(&builder);
    }
    builder_point(&builder, child);
    sample_open_built(&sample, &builder, READ_ONLY);
    TIFF_AUTO_BUFFER path = {0};
    tiff_buffer_add_text(&path, "ifd/0");
    for (int level = 1; level <= 17; level++) {
        tiff_buffer_add_text(&path, "/sub/0");
        assert_int_equal(sample_has(&sample, tiff_buffer_text(&path)), level <= 16);
    }
    assert_contains(sample_read(&sample, "errors"), "the limit is 16");
    sample_close(&sample);
}

TEST(the_chain_stops_at_a_million_directories)
{
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    for (int i = 0; i <= TIFF_MAX_DIRS; i++)
        builder_page(&builder);
    sample_open_built(&sample, &builder, READ_ONLY);
    assert_true(sample_has(&sample, "ifd/999999"));
    assert_false(sample_has(&sample, "ifd/1000000"));
    assert_contains(sample_read(&sample, "errors"), "the limit is 1,000,000 directories");
    sample_close(&sample);
}

TEST(directories_that_share_one_long_list_stop_at_a_limit)
{
    enum { POINTERS = 1 << 17, PAGES = 5000 };
    struct builder builder;
    struct sample sample;
    builder_start(&builder, FORMAT_NUMBER(2));
    uint64_t list = builder.bytes.size;
    tiff_buffer_add_zeros(&builder.bytes, 8 * POINTERS);
    for (int i = 0; i < PAGES; i++) {
        builder_tag_pointer(&builder, TIFF_TAG_SUB_IFDS, TIFF_TYPE_IFD8, POINTERS, list);
        builder_page(&builder);
    }
    sample_open_built(&sample, &builder, READ_ONLY);
    assert_false(sample_has(&sample, "ifd/4999"));
    assert_contains(sample_read(&sample, "errors"), "overlap");
    sample_close(&sample);
}

TEST(few_images_with_long_lists_of_segments_are_kept)
{
    for (unsigned is_long = 0; is_long < 2; is_long++) {
        struct builder builder;
        struct sample sample;
        builder_start(&builder, CLASSIC_LITTLE);
        for (int i = 0; i < 2; i++) {
            builder_tag_pointer(&builder, TIFF_TAG_STRIP_OFFSETS, TIFF_TYPE_BYTE, is_long ? 1 << 23 : 8, 8);
            builder_page(&builder);
        }
        sample_open_built(&sample, &builder, READ_ONLY);
        struct tiff_image *image = first_image(&sample);
        assert_true(sample_has(&sample, "ifd/1/strips"));
        assert_int_equal(image->references, 2 - is_long);
        tiff_image_release(image);
        sample_close(&sample);
    }
}

/* Only the children have a single entry. */
static bool read_all_but_children(struct tiff_source *source, uint64_t offset, void *out, size_t size,
                                  struct tiff_error *error)
{
    const struct disk *disk = (struct disk *)source;
    const struct tiff_source_ops *sound = disk->context;
    return disk->bytes.data[offset] == 1 ? tiff_fail(error, EIO, "bad sector")
                                         : sound->read(source, offset, out, size, error);
}

TEST(only_what_is_asked_for_is_read_and_a_failed_search_can_be_repeated)
{
    struct builder builder;
    struct disk disk;
    struct tiff_error error;
    builder_start(&builder, CLASSIC_LITTLE);
    for (int i = 0; i < 50; i++) {
        uint64_t exif = add_child(&builder, "exif");
        tiff_buffer_add_zeros(&builder.bytes, 10000);
        builder_long(&builder, TIFF_TAG_EXIF_IFD, exif);
        add_page(&builder, 1);
    }
    disk_start(&disk, builder.bytes.data, builder.bytes.size);
    struct tiff_file *file = tiff_file_open(&disk.source, &TIFF_DEFAULT_OPTIONS, &error);
    assert_int_equal(disk.reads, 4);
    assert_ok(tiff_tree_page(file, 0, &error));
    assert_int_equal(disk.reads, 6);

    struct tiff_source_ops failing = *disk.source.ops;
    const struct tiff_source_ops *sound = disk.source.ops;
    failing.read = read_all_but_children;
    disk.source.ops = &failing;
    disk.context = (void *)sound;
    assert_refused(tiff_tree_page(file, 1, &error), EIO, "bad sector");
    disk.source.ops = sound;
    struct tiff_dir *second = tiff_tree_page(file, 1, &error);
    assert_ok(second);
    assert_non_null(tiff_dir_child(second, TIFF_DIR_EXIF));
    assert_int_equal(tiff_tree_pages(file, &error)->count, 50);
    tiff_file_close(file);
    disk_free(&disk);
    builder_free(&builder);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_is_no_tiff_is_named),
        cmocka_unit_test(camera_raw_magic_numbers_are_classic_tiff),
        cmocka_unit_test(numbers_of_every_type_in_every_format),
        cmocka_unit_test(odd_entries_are_marked_and_found),
        cmocka_unit_test(children_are_found_depth_first_and_shown_once),
        cmocka_unit_test(a_broken_chain_ends_with_its_reason),
        cmocka_unit_test(nesting_stops_at_sixteen_levels),
        cmocka_unit_test(the_chain_stops_at_a_million_directories),
        cmocka_unit_test(directories_that_share_one_long_list_stop_at_a_limit),
        cmocka_unit_test(few_images_with_long_lists_of_segments_are_kept),
        cmocka_unit_test(only_what_is_asked_for_is_read_and_a_failed_search_can_be_repeated),

    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
