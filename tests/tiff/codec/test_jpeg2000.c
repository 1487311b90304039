#include "config.h"
#include "tests/support/codec_check.h"

#if HAVE_OPENJPEG
#include <openjpeg.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/support/codec_fuzz.h"
#include "tiff/layout/bitfield.h"
#include "tiff/pixels/decode.h"

struct recipe {
    struct codec_case tags;
    unsigned chroma_step; /* across and down; 0 for 1 */
    unsigned tile_side;
    bool in_boxes;
};

static struct codec_case tags_of(unsigned bits, unsigned samples)
{
    return (struct codec_case){TIFF_COMPRESSION_JPEG2000, 38, 22, .bits = bits, .samples = samples};
}

static unsigned step_of(struct recipe recipe, unsigned sample)
{
    return sample > 0 && recipe.chroma_step ? recipe.chroma_step : 1;
}

static int32_t value_at(struct codec_case tags, unsigned x, unsigned y, unsigned sample)
{
    uint64_t seed = x + 1000 * y + 1000000 * sample;
    return (int32_t)random_below(&seed, 1U << tags.bits) -
           (tags.format == TIFF_SAMPLE_SIGNED ? 1 << (tags.bits - 1) : 0);
}

static struct tiff_buffer expected(struct recipe recipe)
{
    struct codec_case tags = recipe.tags;
    size_t row_size = (tags.width * tags.samples * tags.bits + 7) / 8;
    struct tiff_buffer bytes = {0};
    tiff_buffer_add_zeros(&bytes, row_size * tags.height);
    for (unsigned y = 0; y < tags.height; y++) {
        for (unsigned i = 0; i < tags.width * tags.samples; i++) {
            unsigned sample = i % tags.samples, step = step_of(recipe, sample);
            tiff_bitfield_set(bytes.data + y * row_size, i * tags.bits,
                              (struct tiff_bitfield){tags.bits, tags.bits == 16},
                              value_at(tags, i / tags.samples / step, y / step, sample));
        }
    }
    return bytes;
}

static opj_image_t *image_of(struct recipe recipe)
{
    struct codec_case tags = recipe.tags;
    opj_image_cmptparm_t parts[4];
    for (unsigned sample = 0; sample < tags.samples; sample++) {
        unsigned step = step_of(recipe, sample);
        parts[sample] = (opj_image_cmptparm_t){.dx = step,
                                               .dy = step,
                                               .w = tags.width / step,
                                               .h = tags.height / step,
                                               .prec = tags.bits,
                                               .sgnd = tags.format == TIFF_SAMPLE_SIGNED};
    }
    opj_image_t *image = opj_image_create(tags.samples, parts, OPJ_CLRSPC_SRGB);
    image->x1 = tags.width;
    image->y1 = tags.height;
    for (unsigned sample = 0; sample < tags.samples; sample++)
        for (unsigned i = 0, width = parts[sample].w; i < width * parts[sample].h; i++)
            image->comps[sample].data[i] = value_at(tags, i % width, i / width, sample);
    return image;
}

static struct tiff_buffer encode(struct recipe recipe)
{
    opj_cparameters_t parameters;
    opj_set_default_encoder_parameters(&parameters);
    parameters.numresolution = 2;
    parameters.tile_size_on = recipe.tile_side != 0;
    parameters.cp_tdx = parameters.cp_tdy = recipe.tile_side;
    parameters.tcp_mct = recipe.tags.samples == 3 && !recipe.chroma_step;

    int file = memfd_create("codestream", 0);
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    opj_image_t *image = image_of(recipe);
    opj_codec_t *codec = opj_create_compress(recipe.in_boxes ? OPJ_CODEC_JP2 : OPJ_CODEC_J2K);
    opj_stream_t *stream = opj_stream_create_default_file_stream(path, OPJ_FALSE);
    assert_true(opj_setup_encoder(codec, &parameters, image) && opj_start_compress(codec, image, stream) &&
                opj_encode(codec, stream) && opj_end_compress(codec, stream));
    opj_stream_destroy(stream);
    opj_destroy_codec(codec);
    opj_image_destroy(image);

    struct tiff_buffer stored = {0};
    stored.size = read(file, tiff_buffer_room(&stored, 1 << 16), 1 << 16);
    close(file);
    codec_fuzz_keep_seed("jpeg2000_survey", recipe.tags, stored.data, stored.size);
    return stored;
}

TEST(every_depth_signed_and_not)
{
    for (unsigned bits = 4; bits <= 20; bits++) {
        struct recipe recipe = {tags_of(bits, 1 + bits % 4), .tile_side = bits % 3 ? 0 : 16};
        recipe.tags.format = bits % 5 < 2 ? TIFF_SAMPLE_SIGNED : TIFF_SAMPLE_UNSIGNED;
        recipe.tags.big_endian = bits % 2 == 0;
        TIFF_AUTO_BUFFER stored = encode(recipe);
        TIFF_AUTO_BUFFER wanted = expected(recipe);
        codec_assert_clean(recipe.tags, stored, wanted.data);
    }
}

TEST(a_jp2_file)
{
    struct recipe recipe = {tags_of(8, 3), .in_boxes = true};
    TIFF_AUTO_BUFFER stored = encode(recipe);
    TIFF_AUTO_BUFFER wanted = expected(recipe);
    codec_assert_decodes(recipe.tags, stored, wanted.data);
}

TEST(aperio_ycbcr_repeats_its_chroma)
{
    struct recipe recipe = {tags_of(8, 3), .chroma_step = 2};
    recipe.tags.compression = TIFF_COMPRESSION_APERIO_YCBCR;
    recipe.tags.photometric = TIFF_PHOTOMETRIC_RGB;
    TIFF_AUTO_BUFFER stored = encode(recipe);
    TIFF_AUTO_BUFFER wanted = expected(recipe);
    codec_assert_clean(recipe.tags, stored, wanted.data);

    struct tiff_error error;
    AUTO_CODEC_RIG rig;
    assert_ok(codec_rig_open(&rig, recipe.tags, "", 0, &error));
    assert_int_equal(rig.layout.photometric, TIFF_PHOTOMETRIC_YCBCR);

    recipe.tags.photometric = TIFF_PHOTOMETRIC_YCBCR;
    recipe.tags.block_width = recipe.tags.block_height = 2;
    codec_assert_clean(recipe.tags, stored, wanted.data);
}

TEST(what_does_not_fit_the_tags_is_refused)
{
    TIFF_AUTO_BUFFER stored = encode((struct recipe){.tags = tags_of(12, 1)});
    codec_assert_damaged(tags_of(8, 1), stored, "", "unsigned samples of 12 bits");
    codec_assert_damaged(tags_of(12, 3), stored, "", "1 components");
    tiff_store(stored.data + 8, 4, true, 1 << 30);
    codec_assert_damaged(tags_of(12, 1), stored, "", "1073741824 x 22 pixels");
    stored.data[1] = 0;
    codec_assert_damaged(tags_of(12, 1), stored, "", "does not start");
}

TEST(a_missing_tile_is_not_left_black)
{
    TIFF_AUTO_BUFFER stored = encode((struct recipe){tags_of(8, 1), .tile_side = 16});
    uint8_t *last = memmem(stored.data, stored.size, "\xFF\x90\x00\x0A\x00\x05", 6);
    assert_non_null(last);
    stored.size -= 10;
    codec_assert_damaged(tags_of(8, 1), stored, "", "before the last of its tiles");
    last[1] = 0xD9;
    stored.size = last + 2 - stored.data;
    codec_assert_damaged(tags_of(8, 1), stored, "", "before the last of its tiles");
}

TEST(a_stream_of_tiny_parts_is_refused_unread)
{
    struct codec_case tags = {TIFF_COMPRESSION_JPEG2000, 2000, 2000, .bits = 8};
    for (unsigned trick = 0; trick < 3; trick++) {
        TIFF_AUTO_BUFFER stored = encode((struct recipe){.tags = tags_of(8, 1)});
        for (unsigned axis = 0; axis < 2; axis++) {
            tiff_store(stored.data + 8 + 4 * axis, 4, true, 2000);
            tiff_store(stored.data + 24 + 4 * axis, 4, true, trick == 0 ? 8 : trick == 1 ? 2000 : 64);
        }
        uint8_t *style = memmem(stored.data, stored.size, "\xFF\x52", 2);
        assert_non_null(style);
        if (trick == 1)
            style[10] = style[11] = 0; /* code blocks of 4 x 4 */
        if (trick == 2)
            style[6] = style[7] = 0xFF; /* layers */
        codec_assert_damaged(tags, stored, "", "than the limit");
    }
}

TEST(the_memory_of_the_library_counts_against_the_limit)
{
    struct tiff_error error;
    AUTO_CODEC_RIG rig;
    assert_ok(codec_rig_open(&rig, (struct codec_case){TIFF_COMPRESSION_JPEG2000, 20000, 20000, .bits = 8},
                             "x", 1, &error));
    struct tiff_file file = {.options = TIFF_DEFAULT_OPTIONS};
    struct tiff_image image = {.file = &file, .layout = rig.layout};
    assert_refused(tiff_decode_check_limit(&image, 0, &error), EFBIG, "about 2400000000 bytes");
    file.options.max_segment = 2400000000;
    assert_ok(tiff_decode_check_limit(&image, 0, &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_depth_signed_and_not),
        cmocka_unit_test(a_jp2_file),
        cmocka_unit_test(aperio_ycbcr_repeats_its_chroma),
        cmocka_unit_test(what_does_not_fit_the_tags_is_refused),
        cmocka_unit_test(a_missing_tile_is_not_left_black),
        cmocka_unit_test(a_stream_of_tiny_parts_is_refused_unread),
        cmocka_unit_test(the_memory_of_the_library_counts_against_the_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
#else
int main(void)
{
    return 77; /* skipped */
}
#endif
