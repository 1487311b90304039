#include <math.h>

#include "tests/support/check.h"
#include "tiff/base/floats.h"
#include "tiff/codec/codecs.h"
#include "tiff/layout/bitfield.h"
#include "tiff/pixels/unpack.h"
#include "tiff/pixels/unpack_kernels.h"

enum { UNTOUCHED = 0xA5 };

static struct tiff_layout strip_of(uint32_t width, uint32_t height, unsigned samples, unsigned bits,
                                   unsigned format)
{
    return (struct tiff_layout){.codec = &tiff_codec_none,
                                .compression = TIFF_COMPRESSION_NONE,
                                .predictor = TIFF_PREDICTOR_NONE,
                                .width = width,
                                .height = height,
                                .segment_width = width,
                                .segment_height = height,
                                .samples = samples,
                                .bits = bits,
                                .format = format,
                                .block_width = 1,
                                .block_height = 1};
}

static struct tiff_shape derive(struct tiff_layout *layout, unsigned plane)
{
    struct tiff_error error;
    assert_ok(tiff_layout_derive(layout, &error));
    return tiff_layout_shape(layout, plane);
}

/* The specification, a bit at a time. */
static uint64_t slow_integer(const struct tiff_layout *layout, const uint8_t *row, uint64_t at,
                             unsigned depth)
{
    bool is_word = depth == 16 || depth == 32 || depth == 64;
    bool is_little = is_word && !(layout->depths && layout->big_endian && !layout->planar);
    uint64_t value = 0;
    for (unsigned i = 0; i < depth; i++) {
        uint64_t bit = at + (is_little ? depth - 8 - i / 8 * 8 + i % 8 : i);
        unsigned is_set = row[bit / 8] >> (7 - bit % 8) & 1;
        value = i == 0 && is_set && layout->format == TIFF_SAMPLE_SIGNED ? UINT64_MAX : value << 1 | is_set;
    }
    return value;
}

static uint64_t slow_sample(const struct tiff_layout *layout, const struct tiff_shape *shape,
                            const uint8_t *decoded, uint32_t x, uint32_t y, unsigned sample)
{
    unsigned across = layout->block_width, down = layout->block_height;
    uint64_t at = 0;
    if (layout->planar) {
        at = (uint64_t)(sample > 0 ? x / across : x) * tiff_layout_depth(layout, sample);
        y = sample > 0 ? y / down : y;
    } else if (tiff_layout_is_subsampled(layout)) {
        unsigned within = sample == 0 ? y % down * across + x % across : across * down + sample - 1;
        at = (uint64_t)(x / across * (across * down + 2) + within) * layout->bits;
        y /= down;
    } else {
        for (unsigned i = 0; i < layout->samples; i++)
            at += (uint64_t)(x + (i < sample)) * tiff_layout_depth(layout, i);
    }
    return slow_integer(layout, decoded + y * shape->row_size, at, tiff_layout_depth(layout, sample));
}

/* One random stretch of a row, to places that may lie apart. */
static void assert_stretch(const struct tiff_layout *layout, const struct tiff_shape *shape,
                           const uint8_t *decoded, int sample, uint64_t *seed)
{
    uint32_t x = random_below(seed, layout->width), y = random_below(seed, layout->height);
    uint32_t count = 1 + random_below(seed, layout->width - x);
    unsigned size = layout->sample_size, samples = sample == TIFF_ALL_SAMPLES ? shape->samples : 1;
    unsigned first = sample == TIFF_ALL_SAMPLES ? shape->plane : sample;
    size_t stride = (samples + (random_below(seed, 3) == 0)) * size, whole = count * stride + 1;
    TIFF_AUTO_FREE uint8_t *wanted = malloc(2 * whole);
    assert_non_null(wanted);
    memset(wanted, UNTOUCHED, 2 * whole);
    for (uint32_t i = 0; i < count; i++)
        for (unsigned k = 0; k < samples; k++)
            tiff_store(wanted + i * stride + k * size, size, false,
                       slow_sample(layout, shape, decoded, x + i, y, first + k));
    tiff_unpack(layout, shape, decoded, x, y, count, sample, wanted + whole, stride);
    assert_memory_equal(wanted + whole, wanted, whole);
}

static void assert_unpacks_integers(struct tiff_layout layout, uint64_t *seed)
{
    for (unsigned plane = 0; plane < (layout.planar ? layout.samples : 1U); plane++) {
        struct tiff_shape shape = derive(&layout, plane);
        TIFF_AUTO_FREE uint8_t *decoded = malloc(shape.size + TIFF_CODEC_SLACK);
        assert_non_null(decoded);
        random_fill(seed, decoded, shape.size + TIFF_CODEC_SLACK);
        for (int i = 0; i < 4; i++) {
            assert_stretch(&layout, &shape, decoded, TIFF_ALL_SAMPLES, seed);
            assert_stretch(&layout, &shape, decoded, plane + random_below(seed, shape.samples), seed);
        }
    }
}

TEST(integers_of_every_depth)
{
    uint64_t seed = 1;
    for (unsigned bits = 1; bits <= 64; bits++)
        for (unsigned samples = 1; samples <= 4; samples++)
            for (unsigned format = TIFF_SAMPLE_UNSIGNED; format <= TIFF_SAMPLE_SIGNED; format++)
                assert_unpacks_integers(strip_of(bits <= 16 ? 171 : 43, 2, samples, bits, format), &seed);
}

TEST(mixed_depths_take_the_widest_size)
{
    uint64_t seed = 2;
    uint8_t mixtures[][3] = {{5, 6, 5},   {8, 8, 1},   {16, 8, 16}, {1, 16, 3},
                             {12, 12, 8}, {4, 32, 16}, {64, 1, 2}};
    for (unsigned i = 0; i < 8 * TIFF_LENGTH(mixtures); i++) {
        struct tiff_layout layout = strip_of(99, 2, 3, 0, i & 4 ? TIFF_SAMPLE_SIGNED : TIFF_SAMPLE_UNSIGNED);
        layout.depths = mixtures[i / 8];
        for (int k = 0; k < 3; k++)
            layout.bits = layout.depths[k] > layout.bits ? layout.depths[k] : layout.bits;
        layout.planar = i & 1;
        layout.big_endian = i & 2;
        assert_unpacks_integers(layout, &seed);
    }
}

TEST(chroma_is_repeated_over_its_block)
{
    uint64_t seed = 3;
    const uint8_t depths[] = {4, 8, 10, 16};
    for (unsigned i = 0; i < 9 * 8; i++) {
        struct tiff_layout layout = strip_of(150 + i % 7, 5 + i % 5, 3, depths[i / 18], TIFF_SAMPLE_UNSIGNED);
        layout.photometric = TIFF_PHOTOMETRIC_YCBCR;
        layout.block_width = 1 << i % 3;
        layout.block_height = 1 << i / 3 % 3;
        layout.planar = i / 9 % 2;
        assert_unpacks_integers(layout, &seed);
    }
}

/* For two pixels of one sample. */
static void assert_widens(unsigned bits, unsigned format, const void *decoded, const char *dtype,
                          const void *wanted)
{
    struct tiff_layout layout = strip_of(2, 1, 1, bits, format);
    struct tiff_shape shape = derive(&layout, 0);
    assert_string_equal(layout.dtype, dtype);
    uint8_t in[32 + TIFF_CODEC_SLACK] = {0}, out[32];
    memcpy(in, decoded, shape.size);
    tiff_unpack(&layout, &shape, in, 0, 0, 2, TIFF_ALL_SAMPLES, out, layout.sample_size);
    assert_memory_equal(out, wanted, 2 * layout.sample_size);
}

TEST(floats_and_complex_samples)
{
    const uint16_t halves[] = {0x3C00, 0x7C01};
    assert_widens(16, TIFF_SAMPLE_FLOAT, halves, "<f2", halves);
    assert_widens(24, TIFF_SAMPLE_FLOAT, "\x00\x80\x3F\x01\x00\x80", "<f4", (float[]){1.5F, -0x1p-78F});
    assert_widens(24, TIFF_SAMPLE_FLOAT, "\x00\x00\xFF\xFF\xFF\x7E", "<f4",
                  (float[]){-INFINITY, 0x1.FFFFp63F});
    assert_widens(32, TIFF_SAMPLE_COMPLEX_SIGNED, (int16_t[]){1, -2, INT16_MAX, INT16_MIN}, "<c8",
                  (float[]){1, -2, INT16_MAX, INT16_MIN});
    assert_widens(64, TIFF_SAMPLE_COMPLEX_SIGNED, (int32_t[]){1, -2, INT32_MAX, INT32_MIN}, "<c16",
                  (double[]){1, -2, INT32_MAX, INT32_MIN});
    const double parts[] = {0.1, -2, 1e300, -0.0};
    assert_widens(128, TIFF_SAMPLE_COMPLEX_FLOAT, parts, "<c16", parts);
}

TEST(small_floats_have_their_values)
{
    assert_true(tiff_float_value(0x3555, 16) == 0.333251953125);
    assert_true(tiff_float_value(0x7BFF, 16) == 65504);
    assert_true(tiff_float_value(0x8001, 16) == -0x1p-24);
    assert_true(isnan(tiff_float_value(0x7E00, 16)) && isnan(tiff_float_value(0x7F0001, 24)));
    for (uint32_t bits = 0; bits <= 0x7C00; bits++)
        assert_int_equal(tiff_float_bits(-tiff_float_value(bits, 16), 16), 0x8000 | bits);
    for (uint32_t bits = 0; bits <= 0x7F0000; bits += 127)
        assert_int_equal(tiff_float_bits(tiff_float_value(bits, 24), 24), bits);
}

TEST(small_floats_round_to_even)
{
    assert_int_equal(tiff_float_bits(2049, 16), 0x6800);
    assert_int_equal(tiff_float_bits(2051, 16), 0x6802);
    assert_int_equal(tiff_float_bits(0x1p-25, 16), 0);
    assert_int_equal(tiff_float_bits(65519, 16), 0x7BFF);
    assert_int_equal(tiff_float_bits(65520, 16), 0x7C00);
    assert_int_equal(tiff_float_bits(1e300, 24), 0x7F0000);
}

static double nearest(unsigned bits, unsigned format, double value)
{
    struct tiff_layout layout = strip_of(1, 1, 1, bits, format);
    derive(&layout, 0);
    uint8_t sample[16];
    tiff_sample_set(&layout, sample, value);
    return tiff_sample_get(&layout, sample);
}

TEST(a_number_becomes_the_nearest_sample)
{
    assert_true(nearest(12, TIFF_SAMPLE_UNSIGNED, 5000) == 4095);
    assert_true(nearest(8, TIFF_SAMPLE_UNSIGNED, -3) == 0);
    assert_true(nearest(8, TIFF_SAMPLE_UNSIGNED, 2.6) == 3);
    assert_true(nearest(5, TIFF_SAMPLE_SIGNED, -99) == -16);
    assert_true(nearest(16, TIFF_SAMPLE_SIGNED, NAN) == 0);
    assert_true(nearest(64, TIFF_SAMPLE_SIGNED, -INFINITY) == -0x1p63);
    assert_true(nearest(64, TIFF_SAMPLE_UNSIGNED, 1e30) == 0x1p64);
    assert_true(nearest(24, TIFF_SAMPLE_FLOAT, 1 + 0x1p-20) == 1);
    assert_true(nearest(32, TIFF_SAMPLE_COMPLEX_SIGNED, -7.2) == 7);
}

TEST(a_bitfield_leaves_its_neighbours_alone)
{
    uint64_t seed = 4;
    for (unsigned depth = 1; depth <= 64; depth++) {
        for (unsigned at = 0; at < 8; at++) {
            struct tiff_bitfield field = {depth, depth % 8 == 0 && at % 2 == 0};
            uint8_t before[16], row[16];
            random_fill(&seed, before, sizeof before);
            memcpy(row, before, sizeof row);
            uint64_t value = random_next(&seed);
            tiff_bitfield_set(row, at, field, value);
            assert_int_equal(tiff_bitfield_get(row, at, field), value & UINT64_MAX >> (64 - depth));
            tiff_bitfield_set(row, at, field, tiff_bitfield_get(before, at, field));
            assert_memory_equal(row, before, sizeof row);
        }
    }
}

TEST(vector_gathering_agrees_with_the_plain_loop)
{
    uint64_t seed = 5;
    uint8_t in[17 * 70 + 16];
    random_fill(&seed, in, sizeof in);
    for (size_t size = 1; size <= 8; size++) {
        for (size_t stride = size; stride <= 17; stride++) {
            for (size_t count = 30; count < 70; count++) {
                uint8_t plain[8 * 72] = {0}, vector[sizeof plain] = {0};
                tiff_copy_strided_scalar(plain, size, in, stride, size, count);
                tiff_copy_strided(vector, size, in, stride, size, count);
                assert_memory_equal(vector, plain, sizeof plain);
            }
        }
    }
}

TEST(vector_spreading_agrees_with_the_plain_loop)
{
    uint64_t seed = 6;
    uint8_t in[2 * 160 + 16];
    random_fill(&seed, in, sizeof in);
    for (unsigned depth = 1; depth <= 16; depth += depth < 4 ? depth : depth == 4 ? 5 : 1) {
        for (size_t first = 0; first < 10; first++) {
            for (size_t count = 0; count < 150; count += 7) {
                uint8_t plain[2 * 160] = {0}, vector[sizeof plain] = {0};
                (depth < 8 ? tiff_spread_bits_scalar : tiff_spread_words_scalar)(plain, in, depth, first,
                                                                                 count);
                (depth < 8 ? tiff_spread_bits : tiff_spread_words)(vector, in, depth, first, count);
                assert_memory_equal(vector, plain, sizeof plain);
            }
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(integers_of_every_depth),
        cmocka_unit_test(mixed_depths_take_the_widest_size),
        cmocka_unit_test(chroma_is_repeated_over_its_block),
        cmocka_unit_test(floats_and_complex_samples),
        cmocka_unit_test(small_floats_have_their_values),
        cmocka_unit_test(small_floats_round_to_even),
        cmocka_unit_test(a_number_becomes_the_nearest_sample),
        cmocka_unit_test(a_bitfield_leaves_its_neighbours_alone),
        cmocka_unit_test(vector_gathering_agrees_with_the_plain_loop),
        cmocka_unit_test(vector_spreading_agrees_with_the_plain_loop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
