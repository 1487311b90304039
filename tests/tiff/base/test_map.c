#include "tests/support/check.h"
#include "tiff/base/map.h"

static bool is_same(const void *value, const void *wanted)
{
    return value == wanted;
}

/* Three values share each key, and the map grows and shrinks as the odds of adding swing. */
TEST(a_map_agrees_with_a_list)
{
    enum { COUNT = 600, ROUNDS = 30000 };
    bool present[COUNT] = {0};
    struct tiff_map map = {0};
    size_t count = 0;
    uint64_t seed = 1;
    for (int round = 0; round < ROUNDS; round++) {
        uint32_t at = random_below(&seed, COUNT), key = at / 3;
        assert_ptr_equal(tiff_map_find(&map, key, is_same, &present[at]), present[at] ? &present[at] : NULL);
        assert_int_equal(tiff_map_get(&map, key) != NULL,
                         present[3 * key] || present[3 * key + 1] || present[3 * key + 2]);
        tiff_map_remove(&map, key, &present[at]);
        count -= present[at];
        present[at] = random_below(&seed, 100) < (round / 5000 % 2 ? 1 : 90);
        assert_true(!present[at] || tiff_map_add(&map, key, &present[at], NULL));
        count += present[at];
        assert_int_equal(map.count, count);
    }
    assert_in_range(map.capacity, 16, 256);
    tiff_map_free(&map);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_map_agrees_with_a_list)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
