/* What network file systems do by their documentation, acted out on a local file. */
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <time.h>
#include <unistd.h>

#include "tests/support/check.h"
#include "tiff/io/source.h"

static int lock_error, lock_failures;
static uint32_t file_system;

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's names */
int __wrap_flock(int fd, int operation);
int __wrap_fstatfs64(int fd, struct statfs *out);
int __wrap_usleep(useconds_t time);

int __wrap_flock(int fd TIFF_UNUSED, int operation TIFF_UNUSED)
{
    errno = lock_error;
    return lock_failures-- > 0 ? -1 : 0;
}

int __wrap_fstatfs64(int fd TIFF_UNUSED, struct statfs *out)
{
    *out = (struct statfs){.f_type = file_system};
    return 0;
}

int __wrap_usleep(useconds_t time TIFF_UNUSED)
{
    return 0;
}
/* NOLINTEND(bugprone-reserved-identifier) */

static struct tiff_source *open_on(uint32_t kind)
{
    int fd = open("/tmp", O_TMPFILE | O_RDWR, 0600);
    assert_int_equal(write(fd, "abcd", 4), 4);
    file_system = kind;
    return tiff_source_from_fd(fd, 0, NULL);
}

static bool counts_stamp(struct tiff_source *source, time_t delay)
{
    const struct timespec stamp = {time(NULL) + delay, 1};
    assert_int_equal(futimens(source->fd, (struct timespec[]){stamp, stamp}), 0);
    return tiff_source_changed_elsewhere(source);
}

TEST(a_late_stamp_of_our_own_write_is_no_change)
{
    struct tiff_source *source = open_on(SMB2_SUPER_MAGIC);
    for (int turn = 0; turn < 2; turn++) {
        assert_true(tiff_source_write(source, 0, "x", 1, NULL));
        assert_false(counts_stamp(source, 2 + turn));
    }
    assert_true(counts_stamp(source, 5)); /* one write explains one stamp */
    tiff_source_close(source);
}

TEST(any_other_stamp_is_a_change)
{
    const struct {
        uint32_t kind;
        bool writes;
        time_t delay;
        off_t size;
    } cases[] = {{EXT4_SUPER_MAGIC, true, 2, 4},
                 {SMB2_SUPER_MAGIC, false, 2, 4},
                 {SMB2_SUPER_MAGIC, true, 3600, 4},
                 {SMB2_SUPER_MAGIC, true, 2, 9}};
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct tiff_source *source = open_on(cases[i].kind);
        assert_true(tiff_source_write(source, 0, "x", cases[i].writes, NULL));
        assert_int_equal(ftruncate(source->fd, cases[i].size), 0);
        assert_true(counts_stamp(source, cases[i].delay));
        tiff_source_close(source);
    }
}

TEST(each_failure_to_lock_names_its_cause)
{
    struct tiff_source *source = open_on(SMB2_SUPER_MAGIC);
    struct tiff_error error;
    const int codes[] = {EWOULDBLOCK, EACCES, ENOLCK, ENOSYS, EOPNOTSUPP};
    for (size_t i = 0; i < TIFF_LENGTH(codes); i++) {
        lock_error = codes[i];
        lock_failures = 1000;
        assert_refused(tiff_lock_file(source->fd, &error), i < 2 ? EBUSY : ENOLCK,
                       i < 2 ? "another program" : "-o nolock");
    }
    tiff_source_close(source);
}

TEST(a_lock_that_is_given_up_soon_is_taken)
{
    lock_error = EACCES;
    lock_failures = 3;
    assert_true(tiff_lock_file(0, NULL));
    assert_true(lock_failures < 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_late_stamp_of_our_own_write_is_no_change),
        cmocka_unit_test(any_other_stamp_is_a_change),
        cmocka_unit_test(each_failure_to_lock_names_its_cause),
        cmocka_unit_test(a_lock_that_is_given_up_soon_is_taken),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
