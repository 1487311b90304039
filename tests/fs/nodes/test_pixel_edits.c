#include "fs/nodes/pixel_edits.h"

#include <stdio.h>

#include "tests/support/raster.h"
#include "tiff/view/npy.h"

#define AUTO_DRAFT TIFF_CLEANUP(free_draft) struct draft

static void free_draft(struct draft **draft)
{
    if (*draft)
        (*draft)->ops->free(*draft);
}

static struct draft *open_draft(struct sample *sample, const char *path)
{
    struct tiff_error error;
    struct node node;
    assert_ok(node_resolve(root_of(sample->volume), path, &node, &error));
    struct draft *draft = node.kind->draft(&node, &error);
    assert_ok(draft);
    return draft;
}

static void write_at(struct draft *draft, uint64_t offset, const void *bytes, size_t size)
{
    struct tiff_error error;
    assert_ok(draft->ops->write(draft, offset, bytes, size, &error));
}

static bool try_save(struct sample *sample, struct draft *draft, struct tiff_error *error)
{
    volume_lock(sample->volume, VOLUME_EDIT);
    bool saved = draft_save(draft, error);
    volume_unlock(sample->volume, VOLUME_EDIT);
    return saved;
}

/* Writes a rectangle of the raster, a row at a time, to image.npy or to one sample's plane. */
static bool try_patch(struct sample *sample, const struct raster *raster, struct tiff_rect rect, int which,
                      struct tiff_error *error)
{
    char path[64] = "ifd/0/image.npy";
    if (which != TIFF_ALL_SAMPLES)
        snprintf(path, sizeof path, "ifd/0/planes/%d.raw", which);
    AUTO_DRAFT *draft = open_draft(sample, path);
    size_t size = raster_sample_size(raster);
    for (uint32_t y = rect.y; y < rect.y + rect.height; y++) {
        const uint8_t *row = raster_at(raster, rect.x, y, 0);
        if (which == TIFF_ALL_SAMPLES)
            write_at(draft, TIFF_NPY_HEADER_SIZE + (row - raster->pixels), row,
                     rect.width * size * raster->samples);
        for (uint32_t x = rect.x; which != TIFF_ALL_SAMPLES && x < rect.x + rect.width; x++)
            write_at(draft, ((size_t)y * raster->width + x) * size, raster_at(raster, x, y, which), size);
    }
    return try_save(sample, draft, error);
}

static struct tiff_rect random_rect(const struct raster *raster, uint64_t *seed)
{
    struct tiff_rect rect = {.x = random_below(seed, raster->width)};
    rect.y = random_below(seed, raster->height);
    rect.width = 1 + random_below(seed, raster->width - rect.x);
    rect.height = 1 + random_below(seed, raster->height - rect.y);
    return rect;
}

TEST(random_images_take_random_edits)
{
    struct tiff_error error;
    for (uint64_t round = 0; round < 150; round++) {
        uint64_t seed = round;
        struct raster raster = raster_random(&seed);
        struct sample sample;
        raster_open(&sample, &raster, FORMAT_NUMBER(round), WRITABLE);
        struct tiff_buffer before = raster_snapshot(&sample);
        assert_ok(raster_try_save(&sample, "ifd/0", &raster, &error));
        raster_assert_unchanged(&sample, &before);
        for (unsigned way = 0; way < 3; way++) {
            struct tiff_rect rect = random_rect(&raster, &seed);
            int which = way == 0 ? (int)random_below(&seed, raster.samples) : TIFF_ALL_SAMPLES;
            raster_scribble(&raster, rect, which, &seed);
            assert_ok(way == 2 ? raster_try_save(&sample, "ifd/0", &raster, &error)
                               : try_patch(&sample, &raster, rect, which, &error));
            raster_assert_holds(&sample, "ifd/0", &raster);
        }
        sample_close(&sample);
        free(raster.pixels);
    }
}

TEST(only_changed_segments_move_and_their_old_bytes_are_zeroed)
{
    struct tiff_error error;
    struct raster raster = raster_make((struct raster){.width = 40,
                                                       .height = 20,
                                                       .samples = 3,
                                                       .planar = true,
                                                       .tile_width = 16,
                                                       .tile_length = 16,
                                                       .compression = 5},
                                       1);
    struct sample sample;
    raster_open(&sample, &raster, CLASSIC_LITTLE, WRITABLE);
    struct tiff_extent places[18];
    for (unsigned i = 0; i < 18; i++)
        places[i] = raster_place(&sample, "ifd/0", i);
    *raster_at(&raster, 17, 19, 1) ^= 1;
    assert_ok(raster_try_save(&sample, "ifd/0", &raster, &error));
    for (unsigned i = 0; i < 18; i++)
        assert_int_equal(raster_place(&sample, "ifd/0", i).offset != places[i].offset, i == 6 + 4);
    for (size_t i = 0; i < places[10].length; i++)
        assert_int_equal(tiff_source_memory(sample.source)[places[10].offset + i], 0);
    sample_close(&sample);
    free(raster.pixels);
}

TEST(an_uncompressed_strip_may_be_larger_than_max_segment)
{
    struct tiff_error error;
    struct raster raster = raster_make((struct raster){.width = 500, .height = 300, .bits = 64}, 2);
    struct sample sample;
    raster_open(&sample, &raster, FORMAT_NUMBER(1),
                (struct sample_options){.writable = true, .max_segment = 1000});
    struct tiff_rect rect = {3, 290, 5, 2};
    raster_fill(&raster, rect, 0, 7);
    assert_ok(try_patch(&sample, &raster, rect, 0, &error));
    raster_assert_holds(&sample, "ifd/0", &raster);

    AUTO_DRAFT *draft = open_draft(&sample, "ifd/0/strips/0");
    write_at(draft, raster_size(&raster) - 8, "\0\0\0\0\0\0\1\2", 8);
    assert_ok(try_save(&sample, draft, &error));
    raster_fill(&raster, (struct tiff_rect){499, 299, 1, 1}, 0, 0x0102);
    raster_assert_holds(&sample, "ifd/0", &raster);
    free_draft(&(struct draft *){tiff_steal(&draft)});
    sample_close(&sample);
    free(raster.pixels);
}

TEST(a_jpeg_tile_keeps_the_images_tables)
{
    struct tiff_error error;
    struct raster raster = raster_make((struct raster){.width = 50,
                                                       .height = 40,
                                                       .samples = 3,
                                                       .photometric = 6,
                                                       .tile_width = 32,
                                                       .tile_length = 32,
                                                       .compression = 7},
                                       3);
    struct sample sample;
    raster_open(&sample, &raster, CLASSIC_LITTLE, WRITABLE);
    uint8_t *decoded = raster_read_back(&sample, "ifd/0", &raster);
    free(raster.pixels);
    raster.pixels = decoded;
    struct tiff_extent first = raster_place(&sample, "ifd/0", 0);
    raster_fill(&raster, (struct tiff_rect){32, 0, 18, 32}, TIFF_ALL_SAMPLES, 200);
    assert_ok(raster_try_save(&sample, "ifd/0", &raster, &error));
    assert_int_equal(raster_place(&sample, "ifd/0", 0).offset, first.offset);
    /* The tile is flat to its very edge only if its padding is. */
    raster_assert_holds(&sample, "ifd/0", &raster);
    sample_close(&sample);
    free(raster.pixels);
}

/* A grey image of 4 x 2 zeros, 4 bits deep, and what is tried on it. */
static void open_small(struct sample *sample)
{
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    builder_grey(&builder, 4, 2, "\0\0\0\0", 4);
    builder_short(&builder, TIFF_TAG_BITS_PER_SAMPLE, 4);
    builder_page(&builder);
    sample_open_built(sample, &builder, WRITABLE);
}

static struct tiff_buffer npy_of(unsigned version, const char *header, const char *samples)
{
    struct tiff_buffer file = {0};
    tiff_buffer_add_text(&file, "\x93NUMPY");
    tiff_buffer_add_integer(&file, 2, false, version);
    tiff_buffer_add_integer(&file, version == 1 ? 2 : 4, false, strlen(header));
    tiff_buffer_add_text(&file, header);
    tiff_buffer_add_text(&file, samples);
    sample_keep_seed("npy_header", file.data, file.size);
    return file;
}

static bool try_npy(struct sample *sample, unsigned version, const char *header, const char *samples,
                    struct tiff_error *error)
{
    TIFF_AUTO_BUFFER file = npy_of(version, header, samples);
    return sample_try_save(sample, "ifd/0/image.npy", file.data, file.size, error);
}

#define HEADER(dtype, order, shape)                                                                          \
    "{'descr': '" dtype "', 'fortran_order': " order ", 'shape': (" shape "), }\n"
#define GOOD_HEADER HEADER("|u1", "False", "2, 4")
#define EIGHT "\1\2\3\4\5\6\7\10"

TEST(wrong_arrays_are_refused)
{
    static const struct {
        unsigned version;
        const char *header, *samples, *words;
    } cases[] = {
        {1, HEADER("|u1", "False", "4, 2"), EIGHT, "shape is (4, 2), and the image's is (2, 4)"},
        {1, HEADER("|u1", "False", "2, 4, 1"), EIGHT, "shape is (2, 4, 1)"},
        {1, HEADER("|i1", "False", "2, 4"), EIGHT, "astype(\"|u1\")"},
        {1, HEADER("|u1", "True", "2, 4"), EIGHT, "ascontiguousarray"},
        {1, "{'descr': [('a', '|u1')], 'fortran_order': False, 'shape': (2, 4)}", EIGHT,
         "not describe a plain array"},
        {1, "{'descr': '|u1', 'shape': (2, 4)}", EIGHT, "not describe a plain array"},
        {4, GOOD_HEADER, EIGHT, "version 4"},
        {1, GOOD_HEADER, "\1\2\3", "it has"},
        {1, GOOD_HEADER, EIGHT "\1", "it would have"},
        {1, GOOD_HEADER, "\1\2\3\4\5\20\7\10", "column 1 of row 1 is 16"},
    };
    struct tiff_error error;
    struct sample sample;
    open_small(&sample);
    struct tiff_buffer before = raster_snapshot(&sample);
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++)
        assert_refused(try_npy(&sample, cases[i].version, cases[i].header, cases[i].samples, &error), EINVAL,
                       cases[i].words);
    assert_refused(sample_try_save(&sample, "ifd/0/image.npy", EIGHT, 8, &error), EINVAL, "not a NumPy file");
    assert_refused(sample_try_save(&sample, "ifd/0/image.npy", "\x93NUM", 4, &error), EINVAL,
                   "it has 4 bytes");
    assert_refused(sample_try_save(&sample, "ifd/0/planes/0.raw", EIGHT, 7, &error), EINVAL, "must have 8");
    raster_assert_unchanged(&sample, &before);
    sample_close(&sample);
}

TEST(headers_may_be_spelt_in_other_ways)
{
    struct tiff_error error;
    struct sample sample;
    open_small(&sample);
    assert_ok(try_npy(&sample, 2, GOOD_HEADER, EIGHT, &error));
    assert_string_equal(sample_read(&sample, "ifd/0/strips/0"), "\x12\x34\x56\x78");
    assert_ok(try_npy(&sample, 1, "{\"shape\":(2L,4L,),\"fortran_order\":False,\"descr\":\"<u1\"}",
                      "\1\1\1\1\2\2\2\2", &error));
    assert_string_equal(sample_read(&sample, "ifd/0/strips/0"), "\x11\x11\x22\x22");
    sample_close(&sample);
}

TEST(writing_goes_on_after_a_save_and_in_any_order)
{
    struct tiff_error error;
    struct sample sample;
    open_small(&sample);
    TIFF_AUTO_BUFFER file = npy_of(1, GOOD_HEADER, EIGHT);
    struct draft *draft = open_draft(&sample, "ifd/0/image.npy");
    assert_ok(draft->ops->truncate(draft, 0, &error));
    write_at(draft, 20, file.data + 20, file.size - 20);
    assert_refused(try_save(&sample, draft, &error), EINVAL, "not a NumPy file");
    write_at(draft, 0, file.data, 20);
    assert_ok(try_save(&sample, draft, &error));

    file.data[file.size - 1] = 15;
    write_at(draft, file.size - 1, "\17", 1);
    uint8_t read[200];
    assert_ok(draft->ops->read(draft, 0, read, file.size, &error));
    assert_memory_equal(read, file.data, file.size);
    assert_ok(try_save(&sample, draft, &error));
    assert_string_equal(sample_read(&sample, "ifd/0/strips/0"), "\x12\x34\x56\x7F");
    free_draft(&draft);
    sample_close(&sample);
}

TEST(a_new_header_cannot_shift_old_samples)
{
    struct tiff_error error;
    struct sample sample;
    open_small(&sample);
    TIFF_AUTO_BUFFER file = npy_of(1, GOOD_HEADER, "");
    struct draft *draft = open_draft(&sample, "ifd/0/image.npy");
    write_at(draft, 0, file.data, file.size);
    assert_ok(draft->ops->truncate(draft, file.size + 8, &error));
    assert_refused(try_save(&sample, draft, &error), EINVAL, "would shift");
    free_draft(&draft);
    sample_close(&sample);
}

TEST(holes_are_zeros_and_drafts_follow_other_edits)
{
    struct tiff_error error;
    struct sample sample;
    open_small(&sample);
    struct draft *draft = open_draft(&sample, "ifd/0/planes/0.raw");
    uint8_t read[8];
    assert_ok(draft->ops->read(draft, 0, read, 8, &error));
    assert_ok(draft->ops->truncate(draft, 3, &error));
    write_at(draft, 5, "\11", 1);
    assert_ok(draft->ops->truncate(draft, 8, &error));
    assert_ok(try_npy(&sample, 1, GOOD_HEADER, EIGHT, &error));
    assert_ok(draft->ops->read(draft, 0, read, 8, &error));
    assert_memory_equal(read, "\1\2\3\0\0\11\0\0", 8);
    assert_ok(try_save(&sample, draft, &error));
    assert_memory_equal(sample_read(&sample, "ifd/0/strips/0"), "\x12\x30\x09\x00", 4);
    free_draft(&draft);
    sample_close(&sample);
}

/* Two strips of one row of four bytes. */
static void add_strips(struct builder *builder, uint16_t compression, const char *first, size_t first_size,
                       const char *second, size_t second_size)
{
    builder_start(builder, CLASSIC_LITTLE);
    builder_grey(builder, 4, 2, "", 0);
    uint64_t offset = builder_put(builder, first, first_size);
    builder_short(builder, TIFF_TAG_STRIP_OFFSETS, offset, builder_put(builder, second, second_size));
    builder_short(builder, TIFF_TAG_STRIP_BYTE_COUNTS, first_size, second_size);
    builder_short(builder, TIFF_TAG_ROWS_PER_STRIP, 1);
    builder_short(builder, TIFF_TAG_COMPRESSION, compression);
}

static void open_page(struct sample *sample, struct builder *builder, bool salvage)
{
    builder_page(builder);
    sample_open_built(sample, builder, (struct sample_options){.writable = true, .salvage = salvage});
}

static bool try_write(struct sample *sample, const char *path, uint64_t offset, const char *text,
                      struct tiff_error *error)
{
    AUTO_DRAFT *draft = open_draft(sample, path);
    write_at(draft, offset, text, strlen(text));
    return try_save(sample, draft, error);
}

TEST(a_damaged_segment_is_never_guessed)
{
    struct tiff_error error;
    for (int salvage = 0; salvage < 2; salvage++) {
        struct builder builder;
        struct sample sample;
        add_strips(&builder, TIFF_COMPRESSION_PACKBITS, "\3abcd", 5, "\1ef", 3);
        open_page(&sample, &builder, salvage);
        struct tiff_buffer before = raster_snapshot(&sample);
        assert_refused(try_write(&sample, "ifd/0/planes/0.raw", 3, "XY", &error), EIO,
                       "strips/1, which is damaged");
        raster_assert_unchanged(&sample, &before);
        assert_ok(try_write(&sample, "ifd/0/planes/0.raw", 3, "X", &error));
        if (salvage) {
            assert_refused(try_write(&sample, "ifd/0/planes/0.raw", 4, "wxyz", &error), EIO, "damaged");
            assert_ok(sample_try_save(&sample, "ifd/0/strips/1", "\3wxyz", 5, &error));
        } else {
            assert_ok(try_write(&sample, "ifd/0/planes/0.raw", 4, "wxyz", &error));
        }
        assert_string_equal(sample_read(&sample, "ifd/0/planes/0.raw"), "abcXwxyz");
        sample_close(&sample);
    }
}

TEST(stored_bytes_are_replaced_if_they_decode)
{
    struct tiff_error error;
    struct builder builder;
    struct sample sample;
    add_strips(&builder, TIFF_COMPRESSION_PACKBITS, "\3abcd", 5, "\3efgh", 5);
    open_page(&sample, &builder, false);
    struct tiff_buffer before = raster_snapshot(&sample);
    assert_refused(sample_try_save(&sample, "ifd/0/strips/1", "\1ef", 3, &error), EINVAL,
                   "do not decode as PackBits");
    assert_ok(sample_try_save(&sample, "ifd/0/strips/1", "\3efgh", 5, &error));
    raster_assert_unchanged(&sample, &before);

    struct draft *outrun = open_draft(&sample, "ifd/0/strips/1");
    write_at(outrun, 1, "E", 1);
    assert_ok(sample_try_save(&sample, "ifd/0/strips/1", "\xFDz", 2, &error));
    assert_refused(try_save(&sample, outrun, &error), ESTALE, "another edit");
    free_draft(&outrun);
    assert_ok(try_write(&sample, "ifd/0/strips/0", 2, "B", &error));
    assert_string_equal(sample_read(&sample, "ifd/0/planes/0.raw"), "aBcdzzzz");
    assert_string_equal(sample_read(&sample, "ifd/0/strips/1"), "\xFDz");
    sample_close(&sample);
}

TEST(short_lists_widen)
{
    struct tiff_error error;
    struct builder builder;
    struct sample sample;
    add_strips(&builder, TIFF_COMPRESSION_NONE, "abcd", 4, "efgh", 4);
    open_page(&sample, &builder, false);
    static const char long_strip[70000] = "ABCD";
    assert_refused(sample_try_save(&sample, "ifd/0/strips/0", long_strip, 3, &error), EINVAL, "rows need 4");
    assert_ok(sample_try_save(&sample, "ifd/0/strips/0", long_strip, sizeof long_strip, &error));
    assert_ok(sample_try_save(&sample, "ifd/0/strips/1", long_strip, sizeof long_strip, &error));
    assert_string_equal(sample_read(&sample, "ifd/0/tags/StripByteCounts"), "70000\n70000\n");
    assert_string_equal(sample_read(&sample, "ifd/0/planes/0.raw"), "ABCDABCD");
    sample_close(&sample);
}

TEST(old_style_lzw_is_encoded_anew_as_a_whole)
{
    /* Clear, a, b, c, d and End, in nine bits each, lowest bit first. */
    static const char old[] = "\x00\xC3\x88\x19\x43\x26\x20";
    struct tiff_error error;
    struct builder builder;
    struct sample sample;
    add_strips(&builder, TIFF_COMPRESSION_LZW, old, 7, old, 7);
    open_page(&sample, &builder, false);
    struct tiff_buffer before = raster_snapshot(&sample);
    assert_ok(try_write(&sample, "ifd/0/planes/0.raw", 0, "abcd", &error));
    raster_assert_unchanged(&sample, &before);
    assert_ok(try_write(&sample, "ifd/0/planes/0.raw", 7, "D", &error));
    uint8_t pixels[] = "abcdabcD";
    raster_assert_holds(&sample, "ifd/0", &(struct raster){4, 2, .samples = 1, .bits = 8, .pixels = pixels});
    assert_refused(sample_try_save(&sample, "ifd/0/strips/0", old, 7, &error), EINVAL, "cannot mix");
    sample_close(&sample);
}

TEST(a_sparse_segment_is_stored_once_it_changes)
{
    struct tiff_error error;
    struct builder builder;
    struct sample sample;
    add_strips(&builder, TIFF_COMPRESSION_LZW, "", 0, "", 0);
    builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, 0, 0);
    builder_tag_text(&builder, TIFF_TAG_GDAL_NODATA, "46");
    open_page(&sample, &builder, false);
    assert_ok(try_write(&sample, "ifd/0/planes/0.raw", 3, "..x", &error));
    assert_string_equal(sample_read(&sample, "ifd/0/planes/0.raw"), ".....x..");
    assert_int_equal(raster_place(&sample, "ifd/0", 0).offset, 0);
    sample_close(&sample);
}

static void assert_cannot_be_edited(struct builder *builder, int code, const char *words)
{
    struct tiff_error error;
    struct sample sample;
    open_page(&sample, builder, false);
    struct tiff_buffer before = raster_snapshot(&sample);
    assert_refused(sample_try_save(&sample, "ifd/0/planes/0.raw", EIGHT, 8, &error), code, words);
    raster_assert_unchanged(&sample, &before);
    sample_close(&sample);
}

TEST(some_images_cannot_be_edited)
{
    struct builder builder;
    add_strips(&builder, TIFF_COMPRESSION_THUNDERSCAN, "\xC1\3", 2, "\xC1\3", 2);
    builder_short(&builder, TIFF_TAG_BITS_PER_SAMPLE, 4);
    assert_cannot_be_edited(&builder, ENOTSUP, "change Compression first");

    add_strips(&builder, TIFF_COMPRESSION_NONE, "abcd", 4, "efgh", 4);
    builder_put(&builder, "ijklmnop", 8);
    builder_tag_text(&builder, TIFF_TAG_IMAGE_DESCRIPTION, "ImageJ=1.53\nimages=2\nslices=2\n");
    assert_cannot_be_edited(&builder, EPERM, "further frames of this ImageJ stack");

    add_strips(&builder, TIFF_COMPRESSION_NONE, "abcd", 4, "efgh", 4);
    builder_short(&builder, TIFF_TAG_IMAGE_DEPTH, 2);
    assert_cannot_be_edited(&builder, EPERM, "volume");

    add_strips(&builder, TIFF_COMPRESSION_PACKBITS, "\3abcd", 5, "\3efgh", 5);
    builder_short(&builder, TIFF_TAG_IMAGE_LENGTH, 3);
    assert_cannot_be_edited(&builder, EIO, "needs 3 strips, and lists 2");
}

TEST(imagej_frames_stay_in_their_block_while_it_is_read_as_one)
{
    struct tiff_error error;
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    uint64_t block = builder_put(&builder, "abcdefghijkl", 12);
    builder_tag_text(&builder, TIFF_TAG_IMAGE_DESCRIPTION, "ImageJ=1.53\nimages=3\n");
    for (unsigned frame = 0; frame < 3; frame++) {
        builder_grey(&builder, 4, 1, "none", 4);
        builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, block + 4 * frame);
        builder_page(&builder);
    }
    sample_open_built(&sample, &builder, WRITABLE);
    assert_ok(sample_try_save(&sample, "ifd/0/planes/0.raw", "ABCD", 4, &error));
    assert_ok(sample_try_save(&sample, "ifd/2/strips/0", "IJKL", 4, &error));
    assert_memory_equal(tiff_source_memory(sample.source) + block, "ABCDefghIJKL", 12);
    assert_string_equal(sample_read(&sample, "ifd/2/planes/0.raw"), "IJKL");
    assert_refused(sample_try_save(&sample, "ifd/2/strips/0", "WXYZ+", 5, &error), EPERM, "one block");
    assert_ok(sample_try_save(&sample, "ifd/0/tags/ImageDescription", "ImageJ=1.53\n", 12, &error));
    assert_ok(sample_try_save(&sample, "ifd/2/strips/0", "WXYZ+", 5, &error));
    assert_string_equal(sample_read(&sample, "ifd/2/planes/0.raw"), "WXYZ");
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_images_take_random_edits),
        cmocka_unit_test(only_changed_segments_move_and_their_old_bytes_are_zeroed),
        cmocka_unit_test(an_uncompressed_strip_may_be_larger_than_max_segment),
        cmocka_unit_test(a_jpeg_tile_keeps_the_images_tables),
        cmocka_unit_test(wrong_arrays_are_refused),
        cmocka_unit_test(headers_may_be_spelt_in_other_ways),
        cmocka_unit_test(writing_goes_on_after_a_save_and_in_any_order),
        cmocka_unit_test(a_new_header_cannot_shift_old_samples),
        cmocka_unit_test(holes_are_zeros_and_drafts_follow_other_edits),
        cmocka_unit_test(a_damaged_segment_is_never_guessed),
        cmocka_unit_test(stored_bytes_are_replaced_if_they_decode),
        cmocka_unit_test(short_lists_widen),
        cmocka_unit_test(old_style_lzw_is_encoded_anew_as_a_whole),
        cmocka_unit_test(a_sparse_segment_is_stored_once_it_changes),
        cmocka_unit_test(some_images_cannot_be_edited),
        cmocka_unit_test(imagej_frames_stay_in_their_block_while_it_is_read_as_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
