/* No accepted save or deletion of a known tag makes libtiff report an error. */
#include <stdio.h>

#include "tests/support/contents.h"
#include "tests/support/raster.h"
#include "tiff/tags/tags.h"

static const char *const VALUES[] = {
    "0\n",   "1\n",   "2\n",     "3\n",     "4\n",     "5\n",       "6\n",           "16\n", "255\n", "0 0\n",
    "1 1\n", "2 1\n", "1 1 1\n", "3 2 1\n", "words\n", "4 3 2 1\n", "1 2 3 4 5 6\n", NULL /* deletes */};

/* Returns whether the edit was accepted. */
static bool try_value(struct sample *sample, const char *path, const char *value)
{
    struct tiff_error error;
    if (!(value ? sample_try_save(sample, path, value, strlen(value), &error)
                : sample_try_remove(sample, path, &error)))
        return false;
    TIFF_AUTO_BUFFER listing = {0};
    TIFF_AUTO_BUFFER file = raster_snapshot(sample);
    if (contents_by_libtiff(&file, &listing) > 0)
        fail_with("%s, given %s: %s", path, value ? value : "no value", tiff_buffer_text(&listing));
    return true;
}

static void sweep(struct raster raster, struct tiff_format format, unsigned last_code)
{
    raster.width = raster.height = 16;
    raster = raster_make(raster, 1);
    unsigned accepted = 0;
    for (unsigned code = 0; code <= last_code; code++) {
        if (!tiff_tag_find(TIFF_DIR_PAGE, code))
            continue;
        char name[TIFF_TAG_NAME_SIZE], path[NODE_NAME_SIZE];
        snprintf(path, sizeof path, "ifd/0/tags/%s", tiff_tag_name(TIFF_DIR_PAGE, code, 0, name));
        struct sample sample;
        raster_open(&sample, &raster, format, WRITABLE);
        for (size_t i = 0; i < TIFF_LENGTH(VALUES); i++)
            accepted += try_value(&sample, path, VALUES[i]);
        sample_close(&sample);
    }
    assert_true(accepted > 500);
    free(raster.pixels);
}

TEST(every_tag_of_several_kinds_of_image)
{
    sweep((struct raster){.samples = 3}, CLASSIC_LITTLE, UINT16_MAX);
    sweep((struct raster){.bits = 1, .compression = TIFF_COMPRESSION_CCITT_GROUP4}, FORMAT_NUMBER(1),
          TIFF_TAG_TILE_DEPTH);
    sweep((struct raster){.samples = 4, .bits = 16, .planar = true}, FORMAT_NUMBER(2), TIFF_TAG_TILE_DEPTH);
    sweep((struct raster){.samples = 3, .compression = TIFF_COMPRESSION_JPEG}, FORMAT_NUMBER(3),
          TIFF_TAG_TILE_DEPTH);
}

TEST(values_for_each_sample)
{
    struct tiff_error error;
    struct sample sample;
    struct raster raster = raster_make((struct raster){.width = 2, .height = 2, .samples = 3}, 1);
    raster_open(&sample, &raster, CLASSIC_LITTLE, WRITABLE);
    assert_true(try_value(&sample, "ifd/0/tags/SMaxSampleValue", "255\n"));
    assert_string_equal(sample_read(&sample, "ifd/0/tags/SMaxSampleValue"), "255 255 255\n");
    assert_refused(sample_try_save(&sample, "ifd/0/tags/MaxSampleValue", "3 2 1\n", 6, &error), EINVAL,
                   "SMaxSampleValue");
    assert_refused(sample_try_save(&sample, "ifd/0/tags/ExtraSamples", "2\n", 2, &error), EINVAL, "needs 3");
    assert_refused(sample_try_save(&sample, "ifd/0/tags/Matteing", "1\n", 2, &error), EINVAL, "needs 3");
    assert_refused(sample_try_save(&sample, "ifd/0/tags/YCbCrSubSampling", "0 0\n", 4, &error), EINVAL,
                   "factor");
    assert_ok(sample_try_save(&sample, "ifd/0/tags/InkNames", "a\0b\0c\n", 6, &error));
    assert_true(try_value(&sample, "ifd/0/tags/NumberOfInks", "3\n"));
    sample_close(&sample);
    free(raster.pixels);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_tag_of_several_kinds_of_image),
        cmocka_unit_test(values_for_each_sample),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
