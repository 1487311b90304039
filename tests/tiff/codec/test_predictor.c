#include "tests/support/codec_check.h"
#include "tiff/codec/predictor.h"
#include "tiff/codec/predictor_kernels.h"

static struct codec_case lzw(unsigned predictor, unsigned width, unsigned samples, unsigned bits)
{
    return (struct codec_case){TIFF_COMPRESSION_LZW,   width,        3,
                               .predictor = predictor, .bits = bits, .samples = samples};
}

static void assert_interchange_in_both_orders(struct codec_case tags, uint64_t *seed)
{
    TIFF_AUTO_BUFFER pixels = codec_paint(tags, CODEC_NOISE, seed);
    for (tags.big_endian = 0; tags.big_endian < 2; tags.big_endian++)
        codec_assert_interchange("lzw", tags, pixels.data);
}

TEST(libtiff_agrees_on_predictor_2)
{
    uint64_t seed = 1;
    for (unsigned bits = 8; bits <= 64; bits *= 2)
        for (unsigned samples = 1; samples <= 5; samples++)
            for (unsigned width = 1; width < 80; width += 19)
                assert_interchange_in_both_orders(lzw(2, width, samples, bits), &seed);
}

TEST(libtiff_agrees_on_complex_samples)
{
    uint64_t seed = 2;
    struct codec_case tags = lzw(2, 21, 2, 32);
    tags.format = TIFF_SAMPLE_COMPLEX_SIGNED;
    assert_interchange_in_both_orders(tags, &seed);
    tags.bits = 64;
    tags.format = TIFF_SAMPLE_COMPLEX_FLOAT;
    assert_interchange_in_both_orders(tags, &seed);
}

TEST(libtiff_agrees_on_subsampled_blocks)
{
    uint64_t seed = 3;
    struct codec_case tags = {TIFF_COMPRESSION_LZW, 48, 16, TIFF_PHOTOMETRIC_YCBCR, 2, 8, 3, .block_width = 2,
                              .block_height = 2};
    for (tags.tiled = 0; tags.tiled < 2; tags.tiled++)
        assert_interchange_in_both_orders(tags, &seed);
}

TEST(libtiff_agrees_on_predictor_3)
{
    uint64_t seed = 4;
    const uint8_t depths[] = {16, 24, 32, 64};
    for (unsigned i = 0; i < 48; i++) {
        struct codec_case tags =
            lzw(3, 1 + random_below(&seed, i < 40 ? 70 : 3000), 1 + i / 4 % 4, depths[i % 4]);
        tags.format = TIFF_SAMPLE_FLOAT;
        TIFF_AUTO_BUFFER pixels = codec_paint(tags, CODEC_GRADIENT, &seed);
        codec_assert_interchange("lzw", tags, pixels.data);
        /* libtiff 4.5 reads big-endian files of this predictor, but writes them wrongly. */
        tags.big_endian = true;
        TIFF_AUTO_BUFFER stored = codec_encode(tags, pixels.data);
        codec_assert_clean(tags, stored, pixels.data);
        codec_assert_libtiff_decodes(tags, stored, pixels.data);
    }
}

/* For one row. */
static void assert_predicts(struct codec_case tags, const void *samples, const void *differences)
{
    struct tiff_error error;
    AUTO_CODEC_RIG rig;
    assert_ok(codec_rig_open(&rig, tags, "x", 1, &error));
    uint8_t row[128 + TIFF_CODEC_SLACK] = {0};
    memcpy(row, samples, rig.shape.row_size);
    assert_ok(tiff_predictor_apply(&rig.layout, &rig.shape, row, 1, &error));
    assert_memory_equal(row, differences, rig.shape.row_size);
    assert_ok(tiff_predictor_undo(&rig.layout, &rig.shape, row, 1, &error));
    assert_memory_equal(row, samples, rig.shape.row_size);
}

TEST(packed_samples_differ_within_their_depth)
{
    assert_predicts(lzw(2, 6, 1, 4), "\x13\x2F\x00", "\x12\xFD\x10");
    assert_predicts(lzw(2, 2, 2, 12), "\x12\x34\x56\x12\x44\x55", "\x12\x34\x56\x00\x1F\xFF");
    assert_predicts(lzw(2, 8, 1, 1), "\x3C", "\x22");
}

TEST(every_packed_depth_wraps_around)
{
    for (unsigned bits = 1; bits < 64; bits++) {
        if (bits == 8 || bits == 16 || bits == 32)
            continue;
        /* 1, 0, 0 has the differences 1, -1, 0. */
        uint8_t samples[24] = {0}, differences[24] = {0};
        samples[(bits - 1) / 8] = 0x80 >> (bits - 1) % 8;
        for (unsigned at = bits - 1; at < 2 * bits; at++)
            differences[at / 8] |= 0x80 >> at % 8;
        assert_predicts(lzw(2, 3, 1, bits), samples, differences);
    }
}

TEST(the_variants_of_dng_look_farther_back)
{
    assert_predicts(lzw(34892, 6, 1, 8), "\x10\x50\x11\x52\x14\x56", "\x10\x50\x01\x02\x03\x04");
    assert_predicts(lzw(34893, 6, 1, 8), "\x10\x20\x30\x40\x11\x22", "\x10\x20\x30\x40\x01\x02");
    struct codec_case halves = lzw(34894, 2, 1, 16);
    halves.format = TIFF_SAMPLE_FLOAT;
    assert_predicts(halves, "\x13\x10\x25\x20", "\x10\x20\x03\x05");
}

TEST(what_cannot_apply_is_refused)
{
    struct tiff_error error;
    struct tiff_layout layout = {.predictor = 9, .bits = 32, .format = TIFF_SAMPLE_UNSIGNED};
    assert_refused(tiff_predictor_check(&layout, &error), EINVAL, "Predictor 9 is unknown");
    layout.predictor = 3;
    assert_refused(tiff_predictor_check(&layout, &error), EINVAL, "floating-point");
    layout = (struct tiff_layout){.predictor = 2, .bits = 128, .format = TIFF_SAMPLE_COMPLEX_FLOAT};
    assert_refused(tiff_predictor_check(&layout, &error), EINVAL, "complex samples of 128 bits");
}

/* Odd numbers of lines take both the wide and the narrow vectors. */
static void assert_kernels_agree(unsigned unit, size_t stride, size_t size, size_t count, uint64_t *seed)
{
    size_t whole = size * count + 32;
    TIFF_AUTO_FREE uint8_t *original = malloc(3 * whole);
    assert_non_null(original);
    random_fill(seed, original, whole);
    uint8_t *plain = memcpy(original + whole, original, whole),
            *vector = memcpy(plain + whole, original, whole);
    tiff_accumulate_scalar((struct tiff_lines){plain, size, count}, unit, stride);
    tiff_accumulate((struct tiff_lines){vector, size, count}, unit, stride);
    assert_memory_equal(vector, plain, whole);
    tiff_difference((struct tiff_lines){vector, size, count}, unit, stride);
    assert_memory_equal(vector, original, whole);
}

TEST(vectors_agree_with_the_plain_loop)
{
    uint64_t seed = 5;
    for (unsigned unit = 1; unit <= 8; unit *= 2)
        for (size_t stride = unit; stride <= 24; stride += unit)
            for (size_t size = unit; size <= 80; size += unit)
                assert_kernels_agree(unit, stride, size, 1 + random_below(&seed, 5), &seed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(libtiff_agrees_on_predictor_2),
        cmocka_unit_test(libtiff_agrees_on_complex_samples),
        cmocka_unit_test(libtiff_agrees_on_subsampled_blocks),
        cmocka_unit_test(libtiff_agrees_on_predictor_3),
        cmocka_unit_test(packed_samples_differ_within_their_depth),
        cmocka_unit_test(every_packed_depth_wraps_around),
        cmocka_unit_test(the_variants_of_dng_look_farther_back),
        cmocka_unit_test(what_cannot_apply_is_refused),
        cmocka_unit_test(vectors_agree_with_the_plain_loop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
