#include "fs/volume/spool.h"

#include <sys/mman.h>
#include <unistd.h>

#include "tests/support/check.h"
#include "tiff/base/memory.h"

enum { LIMIT = 200000, ORIGINAL = 0xAA };

/* A file in the spool, and the same in plain memory. */
struct twin {
    struct spooled file;
    uint8_t bytes[LIMIT], changed[LIMIT];
    size_t size;
};

static void resize(struct twin *twin, size_t size)
{
    if (size > twin->size) {
        memset(twin->bytes + twin->size, 0, size - twin->size);
        memset(twin->changed + twin->size, 1, size - twin->size);
    }
    twin->size = size;
}

static void act(struct twin *twin, uint64_t *seed)
{
    struct tiff_error error;
    size_t offset = random_below(seed, LIMIT), choice = random_below(seed, 12);
    size_t size = 1 + random_below(seed, tiff_min(LIMIT - offset, choice % 2 ? 100 : 70000));
    if (choice == 0) {
        spooled_reset(&twin->file, offset);
        memset(twin->bytes, ORIGINAL, offset);
        memset(twin->changed, 0, offset);
        twin->size = offset;
    } else if (choice == 1) {
        assert_ok(spooled_truncate(&twin->file, offset, &error));
        resize(twin, offset);
    } else {
        resize(twin, tiff_max(twin->size, offset + size));
        memset(twin->bytes + offset, (int)random_below(seed, 100) + 1, size);
        memset(twin->changed + offset, 1, size);
        assert_ok(spooled_write(&twin->file, offset, twin->bytes + offset, size, &error));
    }
}

static void compare(const struct twin *twin, uint64_t *seed)
{
    struct tiff_error error;
    assert_int_equal(twin->file.size, twin->size);
    if (twin->size == 0)
        return;
    size_t offset = random_below(seed, twin->size), size = 1 + random_below(seed, twin->size - offset);
    TIFF_AUTO_FREE uint8_t *read = malloc(size);
    memset(read, ORIGINAL, size);
    assert_ok(spooled_apply(&twin->file, offset, read, size, &error));
    assert_true(memcmp(read, twin->bytes + offset, size) == 0);
    assert_int_equal(spooled_covers(&twin->file, offset, size), !memchr(twin->changed + offset, 0, size));
    assert_int_equal(spooled_has_hole_before(&twin->file, offset), memchr(twin->bytes, 0, offset) != NULL);

    const uint8_t *end = twin->changed + twin->size,
                  *first = memchr(twin->changed + offset, 1, twin->size - offset);
    struct tiff_extent change = spooled_next_change(&twin->file, offset);
    const uint8_t *last = first ? memchr(first, 0, end - first) : NULL;
    assert_int_equal(change.length, first ? (last ? last : end) - first : 0);
    assert_true(!first || twin->changed + change.offset == first);
}

static void exercise(int fd)
{
    struct tiff_error error;
    struct spool *spool = spool_new(
        fd < 0 ? tiff_source_from_memory("", 0, NULL) : tiff_source_from_fd(dup(fd), 0, NULL), &error);
    assert_ok(spool);
    TIFF_AUTO_FREE struct twin *twins = calloc(2, sizeof *twins);
    twins[0].file.spool = twins[1].file.spool = spool;
    uint64_t seed = 5;
    for (unsigned step = 0; step < 600; step++) {
        act(&twins[random_below(&seed, 2)], &seed);
        compare(&twins[0], &seed);
        compare(&twins[1], &seed);
    }
    /* Room is used again: each file needs four blocks at most. */
    assert_true(fd < 0 || lseek(fd, 0, SEEK_END) <= 8 << 16);
    spooled_reset(&twins[0].file, 0);
    spooled_reset(&twins[1].file, 0);
    spool_free(spool);
}

TEST(files_in_memory_read_as_plain_ones)
{
    exercise(-1);
}

TEST(files_share_a_spool_and_leave_it_empty)
{
    int fd = memfd_create("spool", 0);
    exercise(fd);
    assert_int_equal(lseek(fd, 0, SEEK_END), 0);
    close(fd);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(files_in_memory_read_as_plain_ones),
        cmocka_unit_test(files_share_a_spool_and_leave_it_empty),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
