#include "tests/support/check.h"
#include "tiff/io/source.h"

TEST(an_overlay_behaves_as_a_copy_would)
{
    enum { SIZE = 10000, LIMIT = 3 * SIZE };
    static uint8_t original[SIZE], bytes[LIMIT];
    struct tiff_error error;
    uint64_t seed = 1;
    random_fill(&seed, original, SIZE);
    struct tiff_source *base = tiff_source_from_memory(original, SIZE, &error),
                       *copy = tiff_source_from_memory(original, SIZE, &error);
    struct tiff_source *overlay = tiff_source_overlay(base, &error);
    for (int round = 0; round < 300; round++) {
        uint32_t offset = random_below(&seed, 2 * SIZE), size = random_below(&seed, round % 2 ? 50 : SIZE);
        random_fill(&seed, bytes, size);
        if (round % 7 == 6)
            assert_ok(tiff_source_truncate(copy, offset, &error) &&
                      tiff_source_truncate(overlay, offset, &error));
        else
            assert_ok(tiff_source_write(copy, offset, bytes, size, &error) &&
                      tiff_source_write(overlay, offset, bytes, size, &error));
        assert_int_equal(overlay->size, copy->size);
        assert_ok(tiff_source_read(overlay, 0, bytes, overlay->size, &error));
        assert_memory_equal(bytes, tiff_source_memory(copy), copy->size);
    }
    assert_int_equal(base->size, SIZE);
    assert_memory_equal(tiff_source_memory(base), original, SIZE);
    tiff_source_close(overlay);
    tiff_source_close(copy);
    tiff_source_close(base);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_overlay_behaves_as_a_copy_would),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
