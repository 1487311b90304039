/* SGILog, PixarLog, ThunderScan and NeXT. */
#include <math.h>

#include "tests/support/codec_check.h"
#include "tests/support/codec_fuzz.h"
#include "tiff/base/bytes.h"

#define BYTES(...)                                                                                           \
    (uint8_t[])                                                                                              \
    {                                                                                                        \
        __VA_ARGS__                                                                                          \
    }
#define STORED(...) ((struct tiff_buffer){.data = BYTES(__VA_ARGS__), .size = sizeof(BYTES(__VA_ARGS__))})

static struct codec_case log_case(uint16_t compression, unsigned samples, unsigned width, unsigned height)
{
    return (struct codec_case){compression,
                               width,
                               height,
                               samples == 1 ? TIFF_PHOTOMETRIC_LOG_L : TIFF_PHOTOMETRIC_LOG_LUV,
                               .bits = 32,
                               .samples = samples,
                               .format = TIFF_SAMPLE_FLOAT};
}

/* Forty stops, with some black, some negative values and some runs. */
static struct tiff_buffer paint_radiance(struct codec_case tags)
{
    struct tiff_buffer floats = {0};
    uint64_t seed = 1;
    float pixel[3] = {0};
    for (unsigned i = 0; i < tags.width * tags.height; i++) {
        float level = i % 17 == 0 ? 0 : ldexpf(i % 13 ? 1 : -1, (int)random_below(&seed, 40) - 20);
        for (unsigned sample = 0; i % 32 < 20 && sample < 3; sample++)
            pixel[sample] = level * (float)(100 + random_below(&seed, 200)) / 200;
        tiff_buffer_add(&floats, pixel, tags.samples * sizeof(float));
    }
    return floats;
}

/* libtiff takes another way to the same numbers, partly in single precision. */
static void assert_floats_as_libtiff(struct codec_case tags, struct tiff_buffer stored)
{
    struct tiff_error error;
    TIFF_AUTO_BUFFER theirs = codec_libtiff_decode(tags, stored);
    AUTO_CODEC_RIG rig;
    assert_ok(codec_rig_open(&rig, tags, stored.data, stored.size, &error));
    assert_ok(codec_rig_decode(&rig, stored.data, stored.size, 0xA5, &error));
    assert_string_equal(rig.outcome.warning, "");
    const float *got = (const float *)rig.decoded, *wanted = (const float *)theirs.data;
    for (size_t i = 0; i < theirs.size / sizeof(float); i++) {
        float luminance = wanted[i - i % tags.samples + tags.samples / 2];
        if (!(fabsf(got[i] - wanted[i]) <= 1e-5F * (fabsf(wanted[i]) + fabsf(luminance))))
            fail_with("sample %zu is %g, not %g", i, got[i], wanted[i]);
    }
}

TEST(sgilog_as_libtiff_writes_it)
{
    for (unsigned i = 0; i < 8; i++) {
        struct codec_case tags = log_case(TIFF_COMPRESSION_SGILOG + i % 2, i & 2 ? 3 : 1, 150, 3);
        TIFF_AUTO_BUFFER floats = paint_radiance(tags);
        TIFF_AUTO_BUFFER stored = codec_libtiff_encode(tags, floats.data);
        tags.big_endian = i / 4;
        assert_floats_as_libtiff(tags, stored);
        codec_fuzz_keep_seed("sgilog", tags, stored.data, stored.size);
    }
}

TEST(sgilog24_has_every_colour_and_every_level)
{
    TIFF_AUTO_BUFFER stored = {0};
    for (unsigned cell = 0; cell < 1 << 14; cell++)
        tiff_buffer_add_integer(&stored, 3, true, 700 << 14 | cell);
    for (unsigned level = 0; level < 1 << 10; level++)
        tiff_buffer_add_integer(&stored, 3, true, level << 14 | 12000);
    assert_floats_as_libtiff(log_case(TIFF_COMPRESSION_SGILOG24, 3, 1024, 17), stored);
}

TEST(sgilog_gives_floats_whatever_the_tags_state)
{
    struct tiff_error error;
    struct codec_case tags = log_case(TIFF_COMPRESSION_SGILOG, 3, 5, 2);
    tags.bits = 16;
    tags.format = TIFF_SAMPLE_SIGNED;
    AUTO_CODEC_RIG rig;
    assert_ok(codec_rig_open(&rig, tags, "", 0, &error));
    assert_string_equal(rig.layout.dtype, "<f4");
    assert_int_equal(rig.shape.size, 5 * 2 * 12);
}

TEST(sgilog_keeps_the_rows_before_its_end)
{
    const float one = exp2(0.5 / 256), ones[] = {one, one, one, one};
    struct codec_case tags = log_case(TIFF_COMPRESSION_SGILOG, 1, 2, 2);
    codec_assert_decodes(tags, STORED(128, 0x40, 2, 0, 0, 128, 0x40, 128, 0), ones);
    assert_int_equal(codec_assert_damaged(tags, STORED(128, 0x40, 2, 0, 0, 128, 0x40, 2, 0), ones, "row 1"),
                     8);
    struct tiff_outcome outcome =
        codec_assert_decodes(tags, STORED(128, 0x40, 255, 0, 128, 0x40, 128, 0), ones);
    assert_contains(outcome.warning, "run at byte 2");
    tags = log_case(TIFF_COMPRESSION_SGILOG24, 3, 2, 1);
    assert_int_equal(codec_assert_damaged(tags, STORED(0, 0, 0, 0, 0), (float[3]){0}, "row 0"), 12);
}

TEST(pixarlog_as_libtiff_writes_it)
{
    uint64_t seed = 2;
    for (unsigned i = 0; i < 12; i++) {
        struct codec_case tags = {
            TIFF_COMPRESSION_PIXAR_LOG, 48, 16, .bits = 8 << i % 3, .samples = 3 + i / 6,
            .big_endian = i % 2};
        tags.format = tags.bits == 32 ? TIFF_SAMPLE_FLOAT : TIFF_SAMPLE_UNSIGNED;
        TIFF_AUTO_BUFFER samples = codec_paint(tags, CODEC_NOISE, &seed);
        for (size_t at = 0; tags.bits == 32 && at < samples.size / sizeof(float); at++)
            ((float *)samples.data)[at] = expf((float)random_below(&seed, 3000) / 200 - 11);
        TIFF_AUTO_BUFFER stored = codec_libtiff_encode(tags, samples.data);
        TIFF_AUTO_BUFFER theirs = codec_libtiff_decode(tags, stored);
        codec_assert_clean(tags, stored, theirs.data);
        codec_fuzz_keep_seed("pixarlog", tags, stored.data, stored.size);
        stored.size /= 2;
        assert_in_range(codec_assert_damaged(tags, stored, theirs.data, "ends"), 1, theirs.size - 1);
    }
}

/* libtiff 4.5 writes these well and reads them wrongly. Eight bits go through unharmed. */
TEST(pixarlog_with_other_than_three_or_four_samples)
{
    uint64_t seed = 2;
    for (unsigned samples = 1; samples <= 5; samples++) {
        struct codec_case tags = {TIFF_COMPRESSION_PIXAR_LOG, 48, 16, .bits = 8, .samples = samples};
        TIFF_AUTO_BUFFER pixels = codec_paint(tags, CODEC_NOISE, &seed);
        TIFF_AUTO_BUFFER stored = codec_libtiff_encode(tags, pixels.data);
        codec_assert_clean(tags, stored, pixels.data);
    }
}

static struct codec_case thunderscan(unsigned width, unsigned height)
{
    return (struct codec_case){TIFF_COMPRESSION_THUNDERSCAN, width, height, .bits = 4};
}

TEST(thunderscan_codes)
{
    /* 5; three more; +1, none, -1; +3, -3. Then from 0 again: -1, 0, 0; a run of 5. */
    struct tiff_buffer stored = STORED(0xC5, 0x03, 0x5B, 0x9D, 0x70, 0x05);
    const uint8_t wanted[] = {0x55, 0x55, 0x65, 0x85, 0xFF, 0xFF, 0xFF, 0xFF};
    codec_assert_decodes(thunderscan(8, 2), stored, wanted);
    assert_int_equal(codec_assert_damaged(thunderscan(8, 3), stored, wanted, "ends at byte 6, in row 2"), 8);
    stored.data[5]++;
    assert_int_equal(codec_assert_damaged(thunderscan(8, 2), stored, wanted, "run at byte 5"), 4);
}

TEST(thunderscan_as_libtiff_reads_it)
{
    uint64_t seed = 3;
    for (unsigned width = 1; width < 140; width += 3) {
        TIFF_AUTO_BUFFER stored = {0};
        for (unsigned x = 0; x < 3 * width;) {
            unsigned left = width - x % width, code = random_below(&seed, 256), kind = code >> 6;
            unsigned count = kind == 0   ? (int)code
                             : kind == 1 ? ((code & 48) != 32) + ((code & 12) != 8) + ((code & 3) != 2)
                             : kind == 2 ? ((code & 56) != 32) + ((code & 7) != 4)
                                         : 1;
            /* libtiff 4.5 does not write a run that ends a row. */
            if (kind == 0 && count >= left)
                continue;
            tiff_buffer_add_byte(&stored, code);
            x += count < left ? count : left;
        }
        TIFF_AUTO_BUFFER theirs = codec_libtiff_decode(thunderscan(width, 3), stored);
        codec_assert_decodes(thunderscan(width, 3), stored, theirs.data);
        codec_fuzz_keep_seed("thunderscan", thunderscan(width, 3), stored.data, stored.size);
    }
}

TEST(next_rows)
{
    struct codec_case tags = {TIFF_COMPRESSION_NEXT, 10, 3, .bits = 2};
    struct tiff_buffer stored = STORED(0x00, 0x1B, 0xE4, 0x50, 0x40, 0, 1, 0, 1, 0x12, 0x03, 0x82, 0x7F);
    const uint8_t wanted[] = {0x1B, 0xE4, 0x50, 0xFF, 0x12, 0xFF, 0x02, 0x95, 0x50, 0xFF, 0xFF, 0xFF};
    assert_string_equal(codec_assert_decodes(tags, stored, wanted).warning, "");
    codec_assert_libtiff_decodes(tags, stored, wanted);
    codec_fuzz_keep_seed("next", tags, stored.data, stored.size);

    tags.height++;
    struct tiff_outcome outcome = codec_assert_decodes(tags, stored, wanted);
    assert_contains(outcome.warning, "after 3 of 4 rows");
    codec_assert_libtiff_decodes(tags, stored, wanted);
    stored.size--;
    assert_int_equal(codec_assert_damaged(tags, stored, wanted, "in row 2"), 6);
    stored.data[6] = 3;
    assert_int_equal(codec_assert_damaged(tags, stored, wanted, "span at byte 4"), 3);
}

TEST(samples_that_they_cannot_hold_are_refused)
{
    const struct codec_case cases[] = {
        {TIFF_COMPRESSION_NEXT, 4, 4, .bits = 8},
        {TIFF_COMPRESSION_THUNDERSCAN, 4, 4, .bits = 4, .samples = 3},
        {TIFF_COMPRESSION_PIXAR_LOG, 4, 4, .bits = 32},
        {TIFF_COMPRESSION_SGILOG, 4, 4, TIFF_PHOTOMETRIC_BLACK_IS_ZERO, .bits = 16},
        {TIFF_COMPRESSION_SGILOG24, 4, 4, TIFF_PHOTOMETRIC_LOG_LUV, .bits = 16, .samples = 4},
    };
    const char *names[] = {"NeXT", "ThunderScan", "PixarLog", "SGILog", "SGILog"};
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct tiff_error error;
        AUTO_CODEC_RIG rig;
        assert_refused(codec_rig_open(&rig, cases[i], "", 0, &error), EINVAL, names[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sgilog_as_libtiff_writes_it),
        cmocka_unit_test(sgilog24_has_every_colour_and_every_level),
        cmocka_unit_test(sgilog_gives_floats_whatever_the_tags_state),
        cmocka_unit_test(sgilog_keeps_the_rows_before_its_end),
        cmocka_unit_test(pixarlog_as_libtiff_writes_it),
        cmocka_unit_test(pixarlog_with_other_than_three_or_four_samples),
        cmocka_unit_test(thunderscan_codes),
        cmocka_unit_test(thunderscan_as_libtiff_reads_it),
        cmocka_unit_test(next_rows),
        cmocka_unit_test(samples_that_they_cannot_hold_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
