#include "config.h"
#include "tests/support/codec_check.h"

#if HAVE_LERC
#include <Lerc_c_api.h>
#include <math.h>

static struct codec_case lerc(unsigned bits, unsigned format, unsigned samples)
{
    return (struct codec_case){TIFF_COMPRESSION_LERC, 37, 11, .bits = bits, .samples = samples,
                               .format = format};
}

static struct tiff_buffer paint(struct codec_case tags, uint64_t *seed)
{
    struct tiff_buffer pixels = codec_paint(tags, CODEC_GRADIENT, seed);
    for (size_t i = 0; tags.format == TIFF_SAMPLE_FLOAT && i < pixels.size / (tags.bits / 8); i++) {
        double value = i / tags.samples % 7 == 0 ? NAN : random_below(seed, 9999) / 7.0;
        if (tags.bits == 32)
            ((float *)pixels.data)[i] = value;
        else
            ((double *)pixels.data)[i] = value;
    }
    return pixels;
}

TEST(every_type_and_wrapping_from_libtiff)
{
    const uint8_t types[][2] = {{8, 1}, {8, 2}, {16, 1}, {16, 2}, {32, 1}, {32, 2}, {32, 3}, {64, 3}};
    uint64_t seed = 1;
    for (size_t i = 0; i < TIFF_LENGTH(types); i++) {
        for (unsigned wrapping = 0; wrapping < 2 + HAVE_ZSTD; wrapping++) {
            bool is_float = types[i][1] == TIFF_SAMPLE_FLOAT;
            struct codec_case tags = lerc(types[i][0], types[i][1], is_float ? 1 : 1 + i % 3);
            tags.options = wrapping;
            tags.big_endian = !is_float && wrapping == 1;
            TIFF_AUTO_BUFFER pixels = paint(tags, &seed);
            TIFF_AUTO_BUFFER stored = codec_libtiff_encode(tags, pixels.data);
            size_t end = stored.size;
            tiff_buffer_add_text(&stored, "hidden");
            assert_int_equal(codec_assert_decodes(tags, stored, pixels.data).consumed, end);
            stored.size = end / 2;
            codec_assert_damaged(tags, stored, pixels.data, "cut short");
        }
    }
}

/* Three pixels in a row. */
static struct tiff_buffer blob_of(const void *values, unsigned type, int depth, int bands, int mask_count,
                                  const uint8_t *masks)
{
    struct tiff_buffer blob = {0};
    unsigned size = 0;
    assert_int_equal(lerc_encode(values, type, depth, 3, 1, bands, mask_count, masks, 0,
                                 tiff_buffer_room(&blob, 1000), 1000, &size),
                     0);
    blob.size = size;
    return blob;
}

static struct codec_case three_pixels(unsigned bits, unsigned format, unsigned samples)
{
    return (struct codec_case){TIFF_COMPRESSION_LERC, 3, 1, .bits = bits, .samples = samples,
                               .format = format};
}

TEST(a_mask_is_the_missing_alpha)
{
    const uint8_t values[] = {1, 2, 3, 4, 5, 6};
    struct codec_case tags = three_pixels(8, TIFF_SAMPLE_UNSIGNED, 3);
    TIFF_AUTO_BUFFER masked = blob_of(values, 1, 2, 1, 1, (uint8_t[]){1, 0, 1});
    codec_assert_clean(tags, masked, (uint8_t[]){1, 2, 255, 0, 0, 0, 5, 6, 255});
    TIFF_AUTO_BUFFER opaque = blob_of(values, 1, 2, 1, 0, NULL);
    codec_assert_clean(tags, opaque, (uint8_t[]){1, 2, 255, 3, 4, 255, 5, 6, 255});
}

TEST(masks_of_floats_mark_nan)
{
    const float values[] = {1, 2, 3, 4, 5, 6};
    struct codec_case tags = three_pixels(32, TIFF_SAMPLE_FLOAT, 2);
    TIFF_AUTO_BUFFER shared = blob_of(values, 6, 2, 1, 1, (uint8_t[]){1, 0, 1});
    codec_assert_clean(tags, shared, (float[]){1, 2, NAN, NAN, 5, 6});
    TIFF_AUTO_BUFFER one_a_band = blob_of(values, 6, 1, 2, 2, (uint8_t[]){1, 0, 1, 0, 1, 1});
    codec_assert_clean(tags, one_a_band, (float[]){1, NAN, NAN, 5, 3, 6});
}

TEST(a_blob_must_be_what_the_tags_state)
{
    const uint16_t values[] = {1, 2, 3};
    TIFF_AUTO_BUFFER blob = blob_of(values, 3, 1, 1, 0, NULL);
    struct codec_case tags = three_pixels(16, TIFF_SAMPLE_UNSIGNED, 1);
    codec_assert_damaged(three_pixels(16, TIFF_SAMPLE_SIGNED, 1), blob, values, "another type");
    codec_assert_damaged(three_pixels(16, TIFF_SAMPLE_UNSIGNED, 2), blob, values, "3 x 1 x 1 samples");
    blob.data[blob.size - 1] ^= 1;
    codec_assert_damaged(tags, blob, values, "damaged");
    memcpy(blob.data, "CntZImage ", 10);
    codec_assert_damaged(tags, blob, values, "not a LERC blob");

    struct tiff_error error;
    AUTO_CODEC_RIG rig;
    tags.options = 3;
    assert_refused(codec_rig_open(&rig, tags, "", 0, &error), EINVAL, "wrapping 3");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_type_and_wrapping_from_libtiff),
        cmocka_unit_test(a_mask_is_the_missing_alpha),
        cmocka_unit_test(masks_of_floats_mark_nan),
        cmocka_unit_test(a_blob_must_be_what_the_tags_state),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
#else
int main(void)
{
    return 77; /* skipped */
}
#endif
