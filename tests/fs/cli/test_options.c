#include "fs/cli/options.h"

#include "tests/support/check.h"

static bool parse(struct options *options, const char *line, struct tiff_error *error)
{
    static char text[256], *words[16];
    int count = 0;
    snprintf(text, sizeof text, "%s", line);
    for (char *word = strtok(text, " "); word; word = strtok(NULL, " "))
        words[count++] = word;
    words[count] = NULL;
    options_free(options);
    return options_parse(options, count, words, error);
}

#define AUTO_OPTIONS TIFF_CLEANUP(options_free) struct options

TEST(options_reach_their_places)
{
    struct tiff_error error;
    AUTO_OPTIONS options = {0};
    assert_ok(
        parse(&options,
              "tifffs a.tif -f -o cache=32M,threads=3,output=b\\,c.tif,repair -o umask=077,allow_other mnt",
              &error));
    assert_string_equal(options.file, "a.tif");
    assert_string_equal(options.paths[0], "mnt");
    assert_string_equal(options.output, "b,c.tif");
    assert_string_equal(tiff_buffer_text(&options.fuse), ",allow_other");
    assert_int_equal(options.volume.core.cache_size, 32 << 20);
    assert_int_equal(options.volume.core.max_segment, 1 << 30);
    assert_int_equal(options.volume.core.threads, 3);
    assert_int_equal(options.mount.umask, 077);
    assert_true(options.foreground && options.volume.writable && options.volume.edit.keep_old);

    assert_ok(parse(&options, "tifffs --cat -o offset=0x10,max_segment=2GiB,salvage a.tif x y", &error));
    assert_int_equal(options.offset, 16);
    assert_int_equal(options.volume.core.max_segment, UINT64_C(2) << 30);
    assert_int_equal(options.path_count, 2);
    assert_false(options.volume.writable);
}

TEST(wrong_usage_is_named)
{
    static const char *const cases[][2] = {
        {"tifffs", "give the TIFF"},
        {"tifffs a b c", "too many"},
        {"tifffs --cat a", "needs a path"},
        {"tifffs --cat --ls a", "only one of"},
        {"tifffs --set Artist a", "PATH=TEXT"},
        {"tifffs --rm= a", "--rm PATH"},
        {"tifffs --set A=b --check a", "only one of"},
        {"tifffs --dry-run a", "--dry-run needs"},
        {"tifffs --deep --ls a", "need --check"},
        {"tifffs --set A=b -o ro a", "forbids"},
        {"tifffs --set A=b -o output=c a b", "several"},
        {"tifffs --nonsense a", "--nonsense"},
        {"tifffs a -o", "needs a value"},
        {"tifffs a -o salvge", "salvge"},
        {"tifffs a -o cache=-1", "cache=-1"},
        {"tifffs a -o cache=1.5G", "cache=1.5G"},
        {"tifffs a -o cache=99999999T", "number of bytes"},
        {"tifffs a -o threads=0", "from 1 to"},
        {"tifffs a -o umask=8", "octal"},
        {"tifffs a -o output=", "name of the copy"},
        {"tifffs a -o repair", "needs rw"},
        {"tifffs a -o offset=4,rw", "read-only"},
        {"tifffs --ls a -o output=b", "only read"},
    };
    struct tiff_error error;
    AUTO_OPTIONS options = {0};
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++)
        assert_refused(parse(&options, cases[i][0], &error), EINVAL, cases[i][1]);
}

TEST(mount_8_makes_nothing_writable_unasked)
{
    static const struct {
        const char *line;
        bool writable;
    } cases[] = {
        {"tifffs a b -o rw", true},
        {"tifffs -o rw,nodev,nosuid a b", true},
        {"tifffs a b -o rw,ro", false},
        {"tifffs a b -o rw,dev,suid", false},
        {"tifffs a b -o rw,writable,nofail,x-systemd.automount,dev,suid", true},
        {"/sbin/mount.fuse.tifffs a b -n -o rw", false},
        {"/sbin/mount.fuse.tifffs a b -o ro,writable", false},
        {"/sbin/mount.fuse.tifffs a b -o rw,output=c", true},
    };
    struct tiff_error error;
    AUTO_OPTIONS options = {0};
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        assert_ok(parse(&options, cases[i].line, &error));
        if (options.volume.writable != cases[i].writable)
            fail_with("%s", cases[i].line);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(options_reach_their_places),
        cmocka_unit_test(wrong_usage_is_named),
        cmocka_unit_test(mount_8_makes_nothing_writable_unasked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
