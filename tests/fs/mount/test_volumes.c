/* Several files in one process, and in one mount. */
#include <fcntl.h>
#include <semaphore.h>
#include <stdio.h>
#include <unistd.h>

#include "tests/support/client.h"
#include "tests/support/raster.h"
#include "tiff/base/interrupt.h"
#include "tiff/pixels/cache.h"

static struct volume_options options = {.writable = true};
static struct volume *volumes[2];
static struct raster rasters[2];
static char paths[2][32];

/* The two files differ only in their pixels, so the keys of their segments differ only in the file. */
static void open_volumes(void)
{
    options.core = TIFF_DEFAULT_OPTIONS;
    options.core.cache = tiff_cache_new(1 << 20, NULL);
    options.core.pool = tiff_pool_new(2, NULL);
    for (int i = 0; i < 2; i++) {
        struct builder builder;
        rasters[i] = raster_make(
            (struct raster){.width = 16, .height = 16, .compression = TIFF_COMPRESSION_LZW}, i + 1);
        builder_start(&builder, CLASSIC_LITTLE);
        raster_add(&builder, &rasters[i]);
        builder_page(&builder);
        snprintf(paths[i], sizeof paths[i], "/tmp/tifffs-volume-XXXXXX");
        int fd = mkstemp(paths[i]);
        assert_int_equal(write(fd, builder.bytes.data, builder.bytes.size), builder.bytes.size);
        volumes[i] = volume_open(tiff_source_from_fd(fd, 0, NULL), &options, NULL);
        builder_free(&builder);
    }
}

static void close_volumes(void)
{
    for (int i = 0; i < 2; i++) {
        volume_release(volumes[i]);
        free(rasters[i].pixels);
        unlink(paths[i]);
    }
    tiff_pool_free(options.core.pool);
    tiff_cache_free(options.core.cache);
}

static bool find_volume(const struct node *folder TIFF_UNUSED, const char *name, struct node *found,
                        struct tiff_error *error TIFF_UNUSED)
{
    *found = root_of(name[0] == 'b' ? volume_retain(volumes[1]) : volumes[0]);
    return true;
}

static bool list_nothing(const struct node *folder TIFF_UNUSED, struct listing *listing TIFF_UNUSED,
                         struct tiff_error *error TIFF_UNUSED)
{
    return true;
}

static struct mount *mount_both(void)
{
    static const struct node_kind both = {"both", .lookup = find_volume, .list = list_nothing};
    open_volumes();
    return mount_new((struct node){.volume = volumes[0], .kind = &both}, (struct mount_options){0}, NULL);
}

TEST(files_share_a_cache_and_a_mount_without_mixing)
{
    static const char *const planes[] = {"a/ifd/0/planes/0.raw", "b/ifd/0/planes/0.raw"};
    struct mount *mount = mount_both();
    struct mount_entry entries[2];
    TIFF_AUTO_BUFFER got = {0};
    for (int i = 0; i < 4; i++) {
        assert_int_equal(client_read_file(mount, planes[i % 2], 4096, &got), 0);
        assert_memory_equal(got.data, rasters[i % 2].pixels, 256);
        assert_int_equal(client_find(mount, planes[i % 2], &entries[i % 2]), 0);
    }
    assert_int_equal(tiff_cache_decodes(options.core.cache), 2);
    assert_int_not_equal(entries[0].status.st_ino, entries[1].status.st_ino);
    assert_int_equal(client_write_file(mount, "b/ifd/0/tags/Artist", "B\n", 2), 0);
    assert_int_equal(client_read_file(mount, "a/ifd/0/tags/Artist", 64, &got), ENOENT);
    assert_int_equal(client_rename(mount, "b/ifd/0/tags/Artist", "a/ifd/0/tags/Artist"), EXDEV);
    mount_free(mount);
    close_volumes();
}

TEST(a_volume_closes_once_nothing_holds_it)
{
    struct mount *mount = mount_both();
    struct handle *handle;
    TIFF_AUTO_BUFFER got = {0};
    int fd = volumes[1]->source->fd;
    assert_int_equal(client_open(mount, "b/ifd/0/planes/0.raw", O_RDONLY, &handle), 0);
    volume_release(tiff_steal(&volumes[1]));
    assert_int_equal(client_read(mount, handle, (struct tiff_extent){0, 256}, &got), 0);
    assert_memory_equal(got.data, rasters[1].pixels, 256);
    assert_int_equal(client_close(mount, handle), 0);
    assert_int_equal(fcntl(fd, F_GETFD), -1);
    mount_free(mount);
    close_volumes();
}

static void wait_for(void *semaphore)
{
    sem_wait(semaphore);
}

TEST(a_commit_does_not_wait_for_the_jobs_of_another_file)
{
    struct mount *mount = mount_both();
    sem_t released;
    sem_init(&released, 0, 0);
    assert_true(tiff_pool_submit(options.core.pool, &volumes[0]->file->jobs, wait_for, &released));
    assert_int_equal(client_write_file(mount, "b/ifd/0/tags/Artist", "B\n", 2), 0);
    sem_post(&released);
    mount_free(mount);
    close_volumes();
}

static bool always(void *context TIFF_UNUSED)
{
    return true;
}

TEST(an_interrupt_ends_long_work_and_is_not_remembered)
{
    struct mount *mount = mount_both();
    TIFF_AUTO_BUFFER got = {0};
    const struct tiff_interrupt interrupt = {always, NULL};
    tiff_interrupt_set(&interrupt);
    assert_int_equal(client_read_file(mount, "a/forensics/deep/findings.tsv", 4096, &got), EINTR);
    assert_int_equal(client_write_file(mount, "a/ifd/0/tags/Compression", "1\n", 2), EINTR);
    tiff_interrupt_set(NULL);
    assert_int_equal(client_read_file(mount, "a/forensics/deep/findings.tsv", 4096, &got), 0);
    assert_int_equal(client_read_file(mount, "a/ifd/0/tags/Compression", 64, &got), 0);
    assert_string_equal(tiff_buffer_text(&got), "5\n");
    mount_free(mount);
    close_volumes();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(files_share_a_cache_and_a_mount_without_mixing),
        cmocka_unit_test(a_volume_closes_once_nothing_holds_it),
        cmocka_unit_test(a_commit_does_not_wait_for_the_jobs_of_another_file),
        cmocka_unit_test(an_interrupt_ends_long_work_and_is_not_remembered),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
