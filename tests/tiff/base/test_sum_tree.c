/* The ledger, through the two things that are made of it, against plain arrays. */
#include "tests/support/check.h"
#include "tiff/base/extents.h"
#include "tiff/base/memory.h"

enum { SIZE = 300, ROUNDS = 3000 };

static struct tiff_extent random_extent(uint64_t *seed)
{
    const uint64_t offset = random_below(seed, SIZE - 1);
    return (struct tiff_extent){offset, tiff_clip(offset, 1 + random_below(seed, 12), SIZE - 1)};
}

/* The first run of bytes within `extent` that are 0, or that are not. */
static struct tiff_extent first_run(const int *bytes, struct tiff_extent extent, bool zero)
{
    uint64_t start = extent.offset, end = tiff_extent_end(extent), stop;
    while (start < end && (bytes[start] == 0) != zero)
        start++;
    for (stop = start; stop < end && (bytes[stop] == 0) == zero;)
        stop++;
    return tiff_extent_between(start, stop);
}

static void check_runs(const struct tiff_extent_set *set, const int *bytes, int64_t wanted_length)
{
    const struct tiff_sum_item *run = tiff_sum_tree_from(&set->runs, 0, 0), *first_long = NULL;
    for (struct tiff_extent wanted = {0};; run = tiff_sum_tree_next(&set->runs, run)) {
        wanted = first_run(bytes, tiff_extent_between(tiff_extent_end(wanted), SIZE), false);
        if (!run || wanted.length == 0) {
            assert_true(!run && wanted.length == 0);
            break;
        }
        assert_true(run->key == wanted.offset && (uint64_t)run->amount == wanted.length);
        if (!first_long && run->amount >= wanted_length)
            first_long = run;
    }
    assert_ptr_equal(tiff_sum_tree_at_least(&set->runs, wanted_length), first_long);
}

TEST(a_set_merges_and_splits_its_runs)
{
    struct tiff_error error;
    struct tiff_extent_set set = {0};
    int bytes[SIZE] = {0};
    for (uint64_t round = 0, seed = 1; round < ROUNDS; round++) {
        const struct tiff_extent extent = random_extent(&seed);
        const bool adding = random_below(&seed, 2);
        assert_ok((adding ? tiff_extent_set_add : tiff_extent_set_remove)(&set, extent, &error));
        for (uint64_t i = 0; i < extent.length; i++)
            bytes[extent.offset + i] = adding;
        check_runs(&set, bytes, 1 + random_below(&seed, 20));
    }
    tiff_sum_tree_clear(&set.runs);
}

static void cover(struct tiff_coverage *coverage, int *bytes, struct tiff_extent extent, int references)
{
    struct tiff_error error;
    assert_ok(tiff_coverage_add(coverage, extent, references, &error));
    for (uint64_t i = 0; i < extent.length; i++)
        bytes[extent.offset + i] += references;
}

TEST(coverage_counts_references_and_finds_gaps)
{
    struct tiff_coverage coverage = {0};
    struct tiff_extent held[50] = {{0}};
    int bytes[SIZE] = {0};
    for (uint64_t round = 0, seed = 2; round < ROUNDS; round++) {
        struct tiff_extent *slot = &held[random_below(&seed, TIFF_LENGTH(held))];
        cover(&coverage, bytes, *slot, -1);
        *slot = random_extent(&seed);
        cover(&coverage, bytes, *slot, 1);
        const struct tiff_extent asked = random_extent(&seed), wanted = first_run(bytes, asked, true);
        const struct tiff_extent gap = tiff_coverage_first_gap(&coverage, asked);
        assert_int_equal(gap.length, wanted.length);
        assert_true(gap.length == 0 || gap.offset == wanted.offset);
        bool all_one = true;
        for (uint64_t i = 0; i < asked.length; i++)
            all_one &= bytes[asked.offset + i] == 1;
        assert_int_equal(tiff_coverage_is(&coverage, asked, 1), all_one);
    }
    for (size_t i = 0; i < TIFF_LENGTH(held); i++)
        cover(&coverage, bytes, held[i], -1);
    assert_null(coverage.steps.root);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_set_merges_and_splits_its_runs),
                                       cmocka_unit_test(coverage_counts_references_and_finds_gaps)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
