#include "config.h"
#include "tests/support/codec_check.h"

#if HAVE_JXL
#include <jxl/encode.h>
#if HAVE_LCMS2
#include <lcms2.h>
#endif

#include "tiff/layout/bitfield.h"

enum { WIDTH = 19, HEIGHT = 7, PIXELS = WIDTH * HEIGHT };

static struct codec_case tags_of(unsigned bits, unsigned samples, unsigned format)
{
    return (struct codec_case){TIFF_COMPRESSION_JPEG_XL, WIDTH,           HEIGHT, .bits = bits,
                               .samples = samples,       .format = format};
}

/* What the segment holds: an integer, or the bits of a float between 1 and 2. */
static uint32_t sample_at(struct codec_case tags, size_t pixel, unsigned sample)
{
    uint64_t seed = pixel * 10 + sample;
    if (tags.format != TIFF_SAMPLE_FLOAT)
        return random_below(&seed, 1U << tags.bits);
    return tags.bits == 16 ? 0x3C00 + random_below(&seed, 1 << 10)
                           : 0x3F800000 + random_below(&seed, 1 << 23);
}

/* The same as the encoder takes it, where integers end at 1. */
static void fill(float *out, struct codec_case tags, unsigned first, unsigned count)
{
    for (size_t i = 0; i < (size_t)PIXELS * count; i++) {
        uint32_t value = sample_at(tags, i / count, first + i % count);
        out[i] = tags.format != TIFF_SAMPLE_FLOAT ? value / (double)((1U << tags.bits) - 1)
                 : tags.bits == 16                ? 1 + (value - 0x3C00) / 1024.0
                                                  : 1 + (value - 0x3F800000) / 8388608.0;
    }
}

static struct tiff_buffer expected(struct codec_case tags, unsigned bits)
{
    size_t count = (size_t)WIDTH * tags.samples, row_size = (count * bits + 7) / 8;
    struct tiff_buffer bytes = {0};
    tiff_buffer_add_zeros(&bytes, row_size * HEIGHT);
    for (size_t i = 0; i < count * HEIGHT; i++)
        tiff_bitfield_set(bytes.data + i / count * row_size, i % count * bits,
                          (struct tiff_bitfield){bits, bits % 16 == 0},
                          sample_at(tags, i / tags.samples, i % tags.samples));
    return bytes;
}

static void describe(JxlEncoder *encoder, struct codec_case tags, unsigned colours)
{
    JxlBasicInfo info;
    JxlEncoderInitBasicInfo(&info);
    info.xsize = WIDTH;
    info.ysize = HEIGHT;
    info.bits_per_sample = tags.bits;
    info.exponent_bits_per_sample = tags.format != TIFF_SAMPLE_FLOAT ? 0 : tags.bits == 16 ? 5 : 8;
    info.num_color_channels = colours;
    info.num_extra_channels = tags.samples - colours;
    info.uses_original_profile = JXL_TRUE;
    info.orientation = JXL_ORIENT_ROTATE_90_CW; /* which is for the tags to say */
    assert_int_equal(JxlEncoderSetBasicInfo(encoder, &info), JXL_ENC_SUCCESS);
    for (unsigned i = 0; i < info.num_extra_channels; i++) {
        JxlExtraChannelInfo channel;
        JxlEncoderInitExtraChannelInfo(i == 0 ? JXL_CHANNEL_ALPHA : JXL_CHANNEL_OPTIONAL, &channel);
        channel.bits_per_sample = info.bits_per_sample;
        channel.exponent_bits_per_sample = info.exponent_bits_per_sample;
        assert_int_equal(JxlEncoderSetExtraChannelInfo(encoder, i, &channel), JXL_ENC_SUCCESS);
    }
    JxlColorEncoding encoding;
    JxlColorEncodingSetToSRGB(&encoding, colours == 1);
    assert_int_equal(JxlEncoderSetColorEncoding(encoder, &encoding), JXL_ENC_SUCCESS);
}

/* Destroys the encoder. */
static struct tiff_buffer finish(JxlEncoder *encoder)
{
    JxlEncoderCloseInput(encoder);
    struct tiff_buffer stored = {0};
    size_t room = 1 << 16;
    uint8_t *next = tiff_buffer_room(&stored, room);
    assert_int_equal(JxlEncoderProcessOutput(encoder, &next, &room), JXL_ENC_SUCCESS);
    stored.size = next - stored.data;
    JxlEncoderDestroy(encoder);
    return stored;
}

static struct tiff_buffer encode(struct codec_case tags, unsigned layers)
{
    unsigned colours = tags.samples < 3 ? 1 : 3;
    JxlEncoder *encoder = JxlEncoderCreate(NULL);
    describe(encoder, tags, colours);
    JxlEncoderFrameSettings *settings = JxlEncoderFrameSettingsCreate(encoder, NULL);
    JxlEncoderSetFrameLossless(settings, JXL_TRUE);
    JxlEncoderFrameSettingsSetOption(settings, JXL_ENC_FRAME_SETTING_EFFORT, 2);
    for (unsigned layer = 0; layer < layers; layer++) {
        float values[3 * PIXELS];
        JxlPixelFormat format = {.num_channels = colours, .data_type = JXL_TYPE_FLOAT};
        fill(values, tags, 0, colours);
        assert_int_equal(JxlEncoderAddImageFrame(settings, &format, values, sizeof(float[PIXELS]) * colours),
                         JXL_ENC_SUCCESS);
        format.num_channels = 1;
        for (unsigned sample = colours; sample < tags.samples; sample++) {
            fill(values, tags, sample, 1);
            assert_int_equal(JxlEncoderSetExtraChannelBuffer(settings, &format, values, sizeof(float[PIXELS]),
                                                             sample - colours),
                             JXL_ENC_SUCCESS);
        }
    }
    return finish(encoder);
}

TEST(integers_keep_their_values)
{
    for (unsigned bits = 1; bits <= 16; bits++) {
        struct codec_case tags = tags_of(bits, 1 + bits % 6, TIFF_SAMPLE_UNSIGNED);
        TIFF_AUTO_BUFFER stored = encode(tags, 1);
        TIFF_AUTO_BUFFER wanted = expected(tags, bits);
        codec_assert_decodes(tags, stored, wanted.data);
        TIFF_AUTO_BUFFER widened = expected(tags, 16);
        tags.bits = 16;
        tags.big_endian = 1;
        codec_assert_decodes(tags, stored, widened.data);
    }
}

TEST(floats_keep_their_bits)
{
    for (unsigned bits = 16; bits <= 32; bits += 16) {
        struct codec_case tags = tags_of(bits, 3, TIFF_SAMPLE_FLOAT);
        TIFF_AUTO_BUFFER stored = encode(tags, 1);
        TIFF_AUTO_BUFFER wanted = expected(tags, bits);
        codec_assert_decodes(tags, stored, wanted.data);
        codec_assert_damaged(tags_of(16, 3, TIFF_SAMPLE_UNSIGNED), stored, "", "does not fit integers");
    }
}

#if HAVE_LCMS2
/* One colour, with a profile whose curve JPEG XL has no name for, and whose gamut is wider than sRGB's. */
static struct tiff_buffer encode_with_profile(struct codec_case tags, const float *colour)
{
    cmsToneCurve *curve = cmsBuildParametricToneCurve(NULL, 4, (double[]){2.9, 0.95, 0.05, 0.01, 0.01});
    cmsCIExyYTRIPLE primaries = {{0.68, 0.32, 1}, {0.21, 0.71, 1}, {0.15, 0.06, 1}};
    cmsHPROFILE profile = tags.samples == 1 ? cmsCreateGrayProfile(cmsD50_xyY(), curve)
                                            : cmsCreateRGBProfile(cmsD50_xyY(), &primaries,
                                                                  (cmsToneCurve *[]){curve, curve, curve});
    uint8_t bytes[4096];
    cmsUInt32Number size = sizeof bytes;
    assert_true(cmsSaveProfileToMem(profile, bytes, &size));
    cmsCloseProfile(profile);
    cmsFreeToneCurve(curve);

    JxlEncoder *encoder = JxlEncoderCreate(NULL);
    JxlBasicInfo info;
    JxlEncoderInitBasicInfo(&info);
    info.xsize = WIDTH;
    info.ysize = HEIGHT;
    info.bits_per_sample = tags.bits;
    info.num_color_channels = tags.samples;
    assert_int_equal(JxlEncoderSetBasicInfo(encoder, &info), JXL_ENC_SUCCESS);
    assert_int_equal(JxlEncoderSetICCProfile(encoder, bytes, size), JXL_ENC_SUCCESS);
    float values[3 * PIXELS];
    for (size_t i = 0; i < TIFF_LENGTH(values); i++)
        values[i] = colour[i % tags.samples];
    JxlPixelFormat format = {.num_channels = tags.samples, .data_type = JXL_TYPE_FLOAT};
    JxlEncoderFrameSettings *settings = JxlEncoderFrameSettingsCreate(encoder, NULL);
    JxlEncoderSetFrameDistance(settings, 0.1F);
    assert_int_equal(JxlEncoderAddImageFrame(settings, &format, values, sizeof(float[PIXELS]) * tags.samples),
                     JXL_ENC_SUCCESS);
    return finish(encoder);
}

TEST(lossy_samples_are_in_the_colour_space_of_their_profile)
{
    static const float colour[] = {0.4F, 0.9F, 0.3F};
    for (unsigned i = 0; i < 4; i++) {
        struct tiff_error error;
        struct codec_case tags = tags_of(i % 2 ? 16 : 8, i / 2 ? 3 : 1, TIFF_SAMPLE_UNSIGNED);
        TIFF_AUTO_BUFFER stored = encode_with_profile(tags, colour);
        AUTO_CODEC_RIG rig = {0};
        assert_ok(codec_rig_open(&rig, tags, stored.data, stored.size, &error) &&
                  codec_rig_decode(&rig, stored.data, stored.size, 0, &error));
        size_t size = tags.bits / 8, last = (size_t)(PIXELS - 1) * tags.samples;
        for (size_t sample = 0; sample < tags.samples; sample++)
            assert_float_equal(rig.decoded[(last + sample + 1) * size - 1] / 255.0, colour[sample], 0.02);
    }
}
#endif

TEST(damage_and_excess_are_refused)
{
    struct codec_case tags = tags_of(8, 1, TIFF_SAMPLE_UNSIGNED);
    TIFF_AUTO_BUFFER layered = encode(tags, 17);
    codec_assert_damaged(tags, layered, "", "limit of 16 layers");
    TIFF_AUTO_BUFFER stored = encode(tags, 1);
    codec_assert_damaged(tags_of(8, 3, TIFF_SAMPLE_UNSIGNED), stored, "", "1 channels");
    codec_assert_damaged((struct codec_case){TIFF_COMPRESSION_JPEG_XL, 4, 4, .bits = 8}, stored, "",
                         "19 x 7 pixels");
    stored.size -= 20;
    codec_assert_damaged(tags, stored, "", "ends before");
    stored.data[0] = 1;
    codec_assert_damaged(tags, stored, "", "damaged");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(integers_keep_their_values),
        cmocka_unit_test(floats_keep_their_bits),
#if HAVE_LCMS2
        cmocka_unit_test(lossy_samples_are_in_the_colour_space_of_their_profile),
#endif
        cmocka_unit_test(damage_and_excess_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
#else
int main(void)
{
    return 77; /* skipped */
}
#endif
