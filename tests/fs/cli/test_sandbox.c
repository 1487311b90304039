#include "fs/cli/sandbox.h"

#include <fcntl.h>
#include <linux/landlock.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "config.h"
#include "tests/support/check.h"
#include "tiff/meta/geo/epsg.h"

enum verdict {
    CONFINED,
    LACKS_A_MEASURE,
    GAINS_PRIVILEGES,
    LOST_ITS_FILE,
    CHANGES_ATTRIBUTES,
    REACHES_OTHERS,
    LOST_ITS_LIBRARY,
    OPENS_TOO_MUCH
};

/* Its data file may be read only where Landlock keeps all others closed. */
static enum verdict try_library(const struct tiff_library *library, bool has_landlock)
{
    struct tiff_crs crs;
    struct tiff_error error;
    if (!tiff_epsg_look_up(32618, &crs, &error) || crs.model != TIFF_MODEL_PROJECTED)
        return LOST_ITS_LIBRARY;
    if (!SANITIZED && ((open(library->data_file, O_RDONLY) >= 0) != has_landlock ||
                       open(library->data_file, O_PATH) >= 0 || open(library->folder, O_RDONLY) >= 0))
        return OPENS_TOO_MUCH;
    return open(library->data_file, O_RDWR) >= 0 ? OPENS_TOO_MUCH : CONFINED;
}

static enum verdict try_from_inside(const char *path, int fd, struct tiff_library *on_demand)
{
    char byte;
    /* Only a kernel without Landlock excuses a warning, and seccomp alone must then confine the process. */
    bool has_landlock = syscall(SYS_landlock_create_ruleset, NULL, 0, LANDLOCK_CREATE_RULESET_VERSION) >= 1;
    const char *warning = sandbox_enter(on_demand, (struct sandbox_paths){0});
    if (has_landlock ? warning != NULL : !warning || strcmp(strrchr(warning, ':'), ": Landlock") != 0)
        return LACKS_A_MEASURE;
    if (prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0) != 1)
        return GAINS_PRIVILEGES;
    if (pwrite(fd, "x", 1, 0) != 1 || pread(fd, &byte, 1, 0) != 1 || ftruncate(fd, 2) != 0 ||
        fdatasync(fd) != 0)
        return LOST_ITS_FILE;
    if (fchmod(fd, 0600) == 0 || fchown(fd, -1, -1) == 0 || futimens(fd, NULL) == 0 ||
        fsetxattr(fd, "user.a", "b", 1, 0) == 0 || errno != EACCES || fremovexattr(fd, "user.a") == 0 ||
        errno != EACCES)
        return CHANGES_ATTRIBUTES;
    bool reads = !SANITIZED && open(path, O_RDONLY) >= 0;
    if (reads || open(path, O_WRONLY) >= 0 || unlink(path) == 0)
        return REACHES_OTHERS;
    return on_demand ? try_library(on_demand, has_landlock) : CONFINED;
}

static void assert_confined(struct tiff_library *on_demand)
{
    char path[] = "/tmp/tifffs-sandbox-XXXXXX";
    int fd = mkstemp(path), status = 0;
    assert_true(fd >= 0);
    pid_t child = fork();
    if (child == 0)
        _exit(try_from_inside(path, fd, on_demand));
    assert_int_equal(waitpid(child, &status, 0), child);
    unlink(path);
    close(fd);
    assert_true(WIFEXITED(status));

    assert_int_equal(WEXITSTATUS(status), CONFINED);
}

TEST(only_open_files_can_be_reached)
{
    assert_confined(NULL);
}

TEST(a_library_can_be_loaded_and_no_more)
{
    if (!tiff_epsg_library())
        skip();
    assert_confined(tiff_epsg_library());
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_open_files_can_be_reached),
        cmocka_unit_test(a_library_can_be_loaded_and_no_more),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
