#include "tiff/pixels/pack.h"

#include <math.h>

#include "tests/support/check.h"
#include "tiff/codec/codec.h"

enum { WIDTH = 21, HEIGHT = 6, ROOM = WIDTH * HEIGHT * 3 * 16 * 2 + TIFF_CODEC_SLACK };

static struct tiff_layout layout_of(struct tiff_layout layout)
{
    struct tiff_error error;
    layout.width = layout.segment_width = WIDTH;
    layout.height = layout.segment_height = HEIGHT;
    layout.predictor = TIFF_PREDICTOR_NONE;
    layout.samples = layout.samples ? layout.samples : 1;
    layout.block_width = layout.block_width ? layout.block_width : 1;
    layout.block_height = layout.block_height ? layout.block_height : 1;
    assert_ok(tiff_layout_derive(&layout, &error));
    return layout;
}

/* Copies a segment of noise into another through its widened samples, in runs of random lengths. */
static void assert_copies(const struct tiff_layout *layout, uint64_t index, bool singly, uint64_t *seed)
{
    struct tiff_error error;
    struct tiff_shape shape = tiff_layout_shape(layout, index);
    uint8_t from[ROOM] = {0}, to[ROOM] = {0}, expected[WIDTH * 3 * 16], got[WIDTH * 3 * 16];
    size_t stride = (size_t)shape.samples * layout->sample_size;
    random_fill(seed, from, shape.size);
    random_fill(seed, to, shape.size);
    for (uint32_t y = 0; y < HEIGHT; y++) {
        tiff_unpack(layout, &shape, from, 0, y, WIDTH, TIFF_ALL_SAMPLES, expected, stride);
        for (uint32_t x = 0, count; x < WIDTH; x += count) {
            count = 1 + random_below(seed, WIDTH - x);
            for (int i = 0; i < (singly ? shape.samples : 1); i++)
                assert_ok(tiff_pack(layout, &shape, to, x, y, count,
                                    singly ? shape.plane + i : TIFF_ALL_SAMPLES,
                                    expected + x * stride + i * layout->sample_size, stride, &error));
        }
        tiff_unpack(layout, &shape, to, 0, y, WIDTH, TIFF_ALL_SAMPLES, got, stride);
        assert_memory_equal(got, expected, WIDTH * stride);
    }
    assert_int_equal(to[shape.size], 0);
}

static void assert_reverses_unpack(struct tiff_layout stated)
{
    uint64_t seed = stated.bits;
    for (unsigned variant = 0; variant < 8; variant++) {
        stated.planar = variant & 1;
        stated.big_endian = variant & 2;
        struct tiff_layout layout = layout_of(stated);
        for (uint64_t index = 0; index < layout.segment_count; index++)
            assert_copies(&layout, index, variant & 4, &seed);
    }
}

TEST(integers_of_every_depth)
{
    for (uint16_t bits = 1; bits <= 64; bits++)
        for (int format = TIFF_SAMPLE_UNSIGNED; format <= TIFF_SAMPLE_SIGNED; format++)
            assert_reverses_unpack((struct tiff_layout){.bits = bits, .format = format, .samples = 3});
}

TEST(floats_and_complex_numbers)
{
    for (uint16_t bits = 16; bits <= 64; bits *= 2) {
        assert_reverses_unpack((struct tiff_layout){.bits = bits, .format = TIFF_SAMPLE_FLOAT, .samples = 2});
        assert_reverses_unpack((struct tiff_layout){.bits = bits, .format = TIFF_SAMPLE_COMPLEX_SIGNED});
        assert_reverses_unpack((struct tiff_layout){.bits = 2 * bits, .format = TIFF_SAMPLE_COMPLEX_FLOAT});
    }
    assert_reverses_unpack((struct tiff_layout){.bits = 24, .format = TIFF_SAMPLE_FLOAT});
}

TEST(mixed_depths_and_blocks)
{
    assert_reverses_unpack(
        (struct tiff_layout){.bits = 6, .format = 1, .samples = 3, .depths = (uint8_t[]){5, 6, 5}});
    assert_reverses_unpack(
        (struct tiff_layout){.bits = 16, .format = 1, .samples = 3, .depths = (uint8_t[]){8, 16, 1}});
    for (uint8_t across = 1; across <= 4; across *= 2)
        for (uint8_t down = 1; down <= 4; down *= 2)
            assert_reverses_unpack((struct tiff_layout){
                .bits = 8, .format = 1, .samples = 3, .block_width = across, .block_height = down});
}

TEST(other_bits_stay)
{
    struct tiff_error error;
    struct tiff_layout layout = layout_of((struct tiff_layout){.bits = 3, .format = 1, .samples = 2});
    struct tiff_shape shape = tiff_layout_shape(&layout, 0);
    uint8_t row[] = {0xFF, 0xFF, 0xFF};
    assert_ok(tiff_pack(&layout, &shape, row, 1, 0, 2, 0, (const uint8_t[]){0, 2}, 1, &error));
    assert_memory_equal(row, "\xFC\x75\xFF", 3);
}

static bool fits(uint16_t format, uint16_t bits, const void *value, struct tiff_error *error)
{
    struct tiff_layout layout = layout_of((struct tiff_layout){.bits = bits, .format = format});
    struct tiff_shape shape = tiff_layout_shape(&layout, 0);
    uint8_t decoded[ROOM] = {0};
    bool checked = tiff_pack_check(&layout, 0, 2 * WIDTH + 3, 1, value, NULL);
    assert_int_equal(tiff_pack(&layout, &shape, decoded, 3, 2, 1, 0, value, 0, error), checked);
    return checked;
}

TEST(values_beyond_the_depth_are_refused)
{
    struct tiff_error error;
    assert_ok(fits(TIFF_SAMPLE_UNSIGNED, 12, &(uint16_t){4095}, &error));
    assert_refused(fits(TIFF_SAMPLE_UNSIGNED, 12, &(uint16_t){4096}, &error), EINVAL,
                   "column 3 of row 2 is 4096");
    assert_ok(fits(TIFF_SAMPLE_SIGNED, 4, &(int8_t){-8}, &error) &&
              fits(TIFF_SAMPLE_SIGNED, 4, &(int8_t){7}, &error));
    assert_refused(fits(TIFF_SAMPLE_SIGNED, 4, &(int8_t){-9}, &error), EINVAL, "is -9");
    assert_refused(fits(TIFF_SAMPLE_SIGNED, 4, &(int8_t){8}, &error), EINVAL, "4-bit");
    assert_ok(fits(TIFF_SAMPLE_FLOAT, 24, &(float){0.1F}, &error) &&
              fits(TIFF_SAMPLE_FLOAT, 24, &(float){INFINITY}, &error));
    assert_refused(fits(TIFF_SAMPLE_FLOAT, 24, &(float){1e30F}, &error), EINVAL, "24-bit");
    assert_ok(fits(TIFF_SAMPLE_COMPLEX_SIGNED, 32, (float[]){-32768, 32767}, &error));
    assert_refused(fits(TIFF_SAMPLE_COMPLEX_SIGNED, 32, (float[]){0, 32768}, &error), EINVAL, "cannot hold");
    assert_refused(fits(TIFF_SAMPLE_COMPLEX_SIGNED, 32, (float[]){0.5F, 0}, &error), EINVAL, "cannot hold");
}

TEST(a_bad_bit_among_eight_is_named)
{
    struct tiff_error error;
    struct tiff_layout layout = layout_of((struct tiff_layout){.bits = 1, .format = 1});
    struct tiff_shape shape = tiff_layout_shape(&layout, 0);
    uint8_t decoded[3] = {0}, pixels[WIDTH] = {1, 0, 1, 1, [11] = 255};
    assert_refused(tiff_pack(&layout, &shape, decoded, 0, 0, WIDTH, 0, pixels, 1, &error), EINVAL,
                   "column 11 ");
    assert_int_equal(decoded[0], 0xB0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(integers_of_every_depth),
        cmocka_unit_test(floats_and_complex_numbers),
        cmocka_unit_test(mixed_depths_and_blocks),
        cmocka_unit_test(other_bits_stay),
        cmocka_unit_test(values_beyond_the_depth_are_refused),
        cmocka_unit_test(a_bad_bit_among_eight_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
