/* How programs save, and what readers see meanwhile. */
#include <fcntl.h>
#include <stdio.h>

#include "fs/mount/internal.h"
#include "fs/volume/error_log.h"
#include "tests/support/check.h"
#include "tests/support/client.h"
#include "tests/support/sample.h"

#define ARTIST "ifd/0/tags/Artist"
#define PLANE "ifd/0/planes/0.raw"

struct rig {
    struct sample sample;
    struct mount *mount;
    struct tiff_buffer text;
    uint64_t generation;
};

#define AUTO_RIG TIFF_CLEANUP(close_rig) struct rig

static struct rig open_rig(void)
{
    struct builder builder;
    struct rig rig = {0};
    builder_start(&builder, CLASSIC_LITTLE);
    for (int page = 0; page < 2; page++) {
        builder_grey(&builder, 4, 2, "abcdefgh", 8);
        builder_tag_text(&builder, TIFF_TAG_ARTIST, "Old Name");
        builder_page(&builder);
    }
    sample_open_built(&rig.sample, &builder, WRITABLE);
    rig.mount = mount_new(root_of(rig.sample.volume), (struct mount_options){0}, NULL);
    rig.generation = rig.sample.volume->generation;
    return rig;
}

static void close_rig(struct rig *rig)
{
    mount_free(rig->mount);
    sample_close(&rig->sample);
    tiff_buffer_free(&rig->text);
}

static const char *text_of(struct rig *rig, const char *path)
{
    assert_int_equal(client_read_file(rig->mount, path, 5, &rig->text), 0);
    return tiff_buffer_text(&rig->text);
}

static int save(struct rig *rig, const char *path, const char *text)
{
    return client_write_file(rig->mount, path, text, strlen(text));
}

static struct handle *open_file(struct rig *rig, const char *path, int flags)
{
    struct handle *handle = NULL;
    assert_int_equal(client_open(rig->mount, path, flags, &handle), 0);
    return handle;
}

static struct stat status_of(struct rig *rig, const char *path)
{
    struct mount_entry entry = {0};
    if (client_find(rig->mount, path, &entry) == 0)
        inode_release(&rig->mount->inodes, entry.inode, 1);
    return entry.status;
}

static void assert_no_edit(const struct rig *rig)
{
    assert_int_equal(rig->sample.volume->generation, rig->generation);
}

TEST(a_shell_closes_once_before_it_writes)
{
    AUTO_RIG rig = open_rig();
    struct handle *handle = open_file(&rig, ARTIST, O_WRONLY | O_TRUNC);
    assert_int_equal(mount_save(rig.mount, handle), 0);
    assert_int_equal(status_of(&rig, ARTIST).st_size, 9);
    assert_int_equal(client_write(rig.mount, handle, 0, "New\n"), 0);
    assert_string_equal(text_of(&rig, ARTIST), "Old Name\n");
    assert_no_edit(&rig);
    assert_int_equal(client_close(rig.mount, handle), 0);
    assert_string_equal(text_of(&rig, ARTIST), "New\n");
}

TEST(a_refusal_is_repeated_and_saves_nothing)
{
    AUTO_RIG rig = open_rig();
    struct handle *handle = open_file(&rig, "ifd/0/tags/XResolution", O_WRONLY | O_TRUNC);
    assert_int_equal(client_write(rig.mount, handle, 0, "30"), 0);
    assert_int_equal(client_write(rig.mount, handle, 2, "x\n"), EINVAL);
    assert_int_equal(client_write(rig.mount, handle, 2, "0\n"), EINVAL);
    assert_int_equal(mount_truncate(rig.mount, handle->inode, handle, 2), EINVAL);
    assert_int_equal(mount_save(rig.mount, handle), EINVAL);
    assert_int_equal(client_close(rig.mount, handle), EINVAL);
    assert_no_edit(&rig);
    const char *log = text_of(&rig, "errors");
    assert_contains(log, "ifd/0/tags/XResolution: ");
    assert_string_equal(strchr(log, '\n'), "\n");
}

TEST(a_program_may_overwrite_first_and_truncate_afterwards)
{
    AUTO_RIG rig = open_rig();
    struct handle *handle = open_file(&rig, "ifd/0/tags/XResolution", O_RDWR);
    assert_int_equal(client_write(rig.mount, handle, 0, "9\n"), 0);
    assert_int_equal(mount_truncate(rig.mount, handle->inode, handle, 2), 0);
    assert_int_equal(client_close(rig.mount, handle), 0);
    assert_string_equal(text_of(&rig, "ifd/0/tags/XResolution"), "9/1\n");
}

TEST(appending_goes_after_the_text_as_it_is_then)
{
    AUTO_RIG rig = open_rig();
    struct handle *handle = open_file(&rig, ARTIST, O_WRONLY | O_APPEND);
    assert_int_equal(save(&rig, ARTIST, "One\n"), 0);
    assert_int_equal(client_write(rig.mount, handle, 9, "Two\n"), 0);
    assert_int_equal(client_close(rig.mount, handle), 0);
    assert_string_equal(text_of(&rig, ARTIST), "One\nTwo\n");
}

TEST(appending_undoes_no_edit_that_is_made_meanwhile)
{
    AUTO_RIG rig = open_rig();
    struct handle *first = open_file(&rig, "ifd/0/tags.txt", O_WRONLY | O_APPEND),
                  *second = open_file(&rig, "ifd/0/tags.txt", O_WRONLY | O_APPEND);
    assert_int_equal(client_write(rig.mount, first, 0, "Make = one\n"), 0);
    assert_int_equal(client_write(rig.mount, second, 0, "Model = two\n"), 0);
    assert_int_equal(client_close(rig.mount, second), 0);
    assert_int_equal(mount_save(rig.mount, first), 0);
    assert_int_equal(save(&rig, "ifd/0/tags/Make", "three\n"), 0);
    assert_int_equal(client_write(rig.mount, first, 0, "Artist = four\n"), 0);
    assert_int_equal(client_close(rig.mount, first), 0);
    assert_string_equal(text_of(&rig, "ifd/0/tags/Model"), "two\n");
    assert_string_equal(text_of(&rig, "ifd/0/tags/Make"), "three\n");
    assert_string_equal(text_of(&rig, ARTIST), "four\n");
}

TEST(a_line_may_be_appended_in_pieces)
{
    AUTO_RIG rig = open_rig();
    struct handle *handle = open_file(&rig, ARTIST, O_WRONLY | O_APPEND);
    assert_int_equal(client_write(rig.mount, handle, 0, "Tw"), 0);
    assert_int_equal(mount_save(rig.mount, handle), 0);
    assert_int_equal(client_write(rig.mount, handle, 0, "o\n"), 0);
    assert_int_equal(client_close(rig.mount, handle), 0);
    assert_string_equal(text_of(&rig, ARTIST), "Old Name\nTwo\n");
}

TEST(a_hole_past_the_limit_is_refused_at_once)
{
    AUTO_RIG rig = open_rig();
    struct handle *handle = open_file(&rig, ARTIST, O_WRONLY);
    assert_int_equal(mount_truncate(rig.mount, handle->inode, NULL, TIFF_MAX_VALUE_SIZE + 1), EFBIG);
    assert_int_equal(client_write(rig.mount, handle, TIFF_MAX_VALUE_SIZE, "x"), EFBIG);
    assert_int_equal(client_close(rig.mount, handle), EFBIG);
    assert_no_edit(&rig);
}

TEST(the_open_files_of_a_deleted_page_fail_and_say_why)
{
    AUTO_RIG rig = open_rig();
    struct mount_entry entry;
    struct handle *reader = open_file(&rig, PLANE, O_RDONLY), *writer = open_file(&rig, ARTIST, O_WRONLY);
    assert_int_equal(client_write(rig.mount, writer, 0, "New Name\n"), 0);
    assert_int_equal(client_remove(rig.mount, "ifd/0"), 0);
    assert_int_equal(mount_stat(rig.mount, reader->inode, reader, &entry), ESTALE);
    assert_int_equal(client_read(rig.mount, reader, (struct tiff_extent){4, 4}, &rig.text), ESTALE);
    mount_close(rig.mount, reader);
    assert_int_equal(client_close(rig.mount, writer), ESTALE);
    assert_contains(text_of(&rig, "errors"), ARTIST ": an edit has deleted this file");
}

TEST(a_new_tag_has_its_name_while_it_is_written)
{
    AUTO_RIG rig = open_rig();
    struct handle *handle = open_file(&rig, "ifd/0/tags/Copyright", O_WRONLY | O_CREAT);
    assert_true(S_ISREG(status_of(&rig, "ifd/0/tags/Copyright").st_mode));
    assert_int_equal(client_close(rig.mount, handle), 0);
    assert_int_equal(status_of(&rig, "ifd/0/tags/Copyright").st_mode, 0);
    assert_no_edit(&rig);
}

TEST(what_is_written_to_a_deleted_tag_is_not_saved)
{
    AUTO_RIG rig = open_rig();
    struct handle *writer = open_file(&rig, ARTIST, O_WRONLY), *reader = open_file(&rig, ARTIST, O_RDONLY);
    assert_int_equal(client_remove(rig.mount, ARTIST), 0);
    assert_int_equal(client_write(rig.mount, writer, 0, "Back\n"), 0);
    assert_int_equal(client_close(rig.mount, writer), 0);
    assert_false(sample_has(&rig.sample, ARTIST));
    assert_int_equal(client_read(rig.mount, reader, (struct tiff_extent){0, 99}, &rig.text), 0);
    assert_string_equal(tiff_buffer_text(&rig.text), "Old Name\n");
    mount_close(rig.mount, reader);
}

TEST(a_backup_is_a_copy_and_a_rename_saves)
{
    AUTO_RIG rig = open_rig();
    assert_int_equal(client_rename(rig.mount, ARTIST, ARTIST "~"), 0);
    assert_int_equal(save(&rig, "ifd/0/.new", "New\n"), 0);
    assert_no_edit(&rig);
    assert_int_not_equal(status_of(&rig, ARTIST).st_ino, status_of(&rig, ARTIST "~").st_ino);
    assert_int_equal(client_rename(rig.mount, "ifd/00/.new", ARTIST), 0);
    assert_string_equal(text_of(&rig, ARTIST), "New\n");
    assert_string_equal(text_of(&rig, ARTIST "~"), "Old Name\n");
    assert_int_equal(status_of(&rig, "ifd/0/.new").st_mode, 0);

    assert_int_equal(client_rename(rig.mount, ARTIST "~", "ifd/0/tags/XResolution"), EINVAL);
    assert_string_equal(text_of(&rig, ARTIST "~"), "Old Name\n");
    mount_free(tiff_steal(&rig.mount));
    assert_contains(sample_read(&rig.sample, "errors"), "Artist~: this scratch file was left at unmount");
}

TEST(a_scratch_file_that_is_renamed_while_open_is_saved_at_its_close)
{
    AUTO_RIG rig = open_rig();
    struct handle *handle = open_file(&rig, "ifd/0/tags/.tmp", O_WRONLY | O_CREAT);
    assert_int_equal(client_rename(rig.mount, "ifd/0/tags/.tmp", ARTIST), 0);
    assert_no_edit(&rig);
    assert_int_equal(client_write(rig.mount, handle, 0, "Late\n"), 0);
    assert_int_equal(client_close(rig.mount, handle), 0);
    assert_string_equal(text_of(&rig, ARTIST), "Late\n");
}

TEST(what_a_rename_has_saved_is_not_saved_again_by_a_late_close)
{
    AUTO_RIG rig = open_rig();
    struct handle *handle = open_file(&rig, "ifd/0/tags/.tmp", O_WRONLY | O_CREAT);
    assert_int_equal(client_write(rig.mount, handle, 0, "First\n"), 0);
    assert_int_equal(client_rename(rig.mount, "ifd/0/tags/.tmp", ARTIST), 0);
    assert_int_equal(save(&rig, ARTIST, "Second\n"), 0);
    mount_close(rig.mount, handle);
    assert_string_equal(text_of(&rig, ARTIST), "Second\n");
}

TEST(names_that_would_lose_what_is_saved_are_refused)
{
    AUTO_RIG rig = open_rig();
    assert_int_equal(save(&rig, "ifd/0/Artist", "x"), EINVAL);
    assert_int_equal(save(&rig, "ifd/0/strips/7", "x"), EINVAL);
    assert_int_equal(save(&rig, "ifd/0/planes/1.raw", "x"), EINVAL);
    assert_int_equal(save(&rig, "ifd/0/info.json", "x"), EACCES);
    assert_int_equal(client_remove(rig.mount, "ifd/0/tags.txt"), EPERM);
    assert_int_equal(client_rename(rig.mount, "ifd/0", "ifd/5"), EPERM);
    assert_int_equal(save(&rig, "ifd/0/strips/4913", "x"), 0);
    assert_no_edit(&rig);
}

TEST(a_reader_never_mixes_two_states)
{
    AUTO_RIG rig = open_rig();
    const char *paths[] = {ARTIST, "compact.tif", "ifd/0/page.tif", "ifd/1/page.tif"};
    const int results[] = {0, ESTALE, ESTALE, 0};
    struct handle *handles[TIFF_LENGTH(paths)];
    for (size_t i = 0; i < TIFF_LENGTH(paths); i++)
        handles[i] = open_file(&rig, paths[i], O_RDONLY);
    assert_int_equal(save(&rig, ARTIST, "A Longer Name\n"), 0);
    for (size_t i = 0; i < TIFF_LENGTH(paths); i++) {
        assert_int_equal(client_read(rig.mount, handles[i], (struct tiff_extent){4, 5}, &rig.text),
                         results[i]);
        assert_int_equal(client_read(rig.mount, handles[i], (struct tiff_extent){0, 2}, &rig.text), 0);
        mount_close(rig.mount, handles[i]);
    }
    assert_memory_equal(rig.text.data, "Name\nA IIII", 11);
}

TEST(refused_pixels_are_shown_to_nobody)
{
    AUTO_RIG rig = open_rig();
    struct stat before = status_of(&rig, PLANE);
    struct handle *handle = open_file(&rig, PLANE, O_RDWR | O_TRUNC);
    assert_int_equal(client_write(rig.mount, handle, 0, "ABC"), 0);
    assert_string_equal(text_of(&rig, PLANE), "ABC");
    assert_int_equal(mount_save(rig.mount, handle), EINVAL);
    assert_string_equal(text_of(&rig, PLANE), "abcdefgh");
    assert_int_not_equal(status_of(&rig, PLANE).st_mtim.tv_nsec, before.st_mtim.tv_nsec);
    assert_int_equal(client_write(rig.mount, handle, 3, "DEFGH"), 0);
    assert_int_equal(client_close(rig.mount, handle), 0);
    assert_string_equal(text_of(&rig, "ifd/0/strips/0"), "ABCDEFGH");
}

TEST(only_mapped_writes_outlive_an_unmount)
{
    AUTO_RIG rig = open_rig();
    struct handle *mapped = open_file(&rig, PLANE, O_RDWR),
                  *text = open_file(&rig, ARTIST, O_WRONLY | O_TRUNC);
    assert_int_equal(mount_write(rig.mount, mapped, 0, (struct tiff_span){(const char *)"AB", 2}, true), 0);
    assert_int_equal(client_write(rig.mount, text, 0, "Half"), 0);
    mount_save_unreleased(rig.mount);
    mount_free(tiff_steal(&rig.mount));
    assert_string_equal(sample_read(&rig.sample, PLANE), "ABcdefgh");
    assert_string_equal(sample_read(&rig.sample, ARTIST), "Old Name\n");
    assert_contains(sample_read(&rig.sample, "errors"), ARTIST ": it was still open");
}

TEST(forgotten_paths_leave_nothing_behind)
{
    enum { COUNT = 5000 };
    AUTO_RIG rig = open_rig();
    static struct inode *inodes[COUNT];
    for (int i = 0; i < COUNT; i++) {
        char path[400];
        struct mount_entry entry;
        snprintf(path, sizeof path, "ifd/%0*d/strips/%0*d", 1 + i % 100, 0, 1 + i / 100, 0);
        assert_int_equal(client_find(rig.mount, path, &entry), 0);
        assert_int_equal(entry.status.st_ino, status_of(&rig, "ifd/0/strips/0").st_ino);
        inodes[i] = entry.inode;
    }
    assert_int_equal(rig.mount->inodes.by_name.count, 1 + 2 * 100 + COUNT);
    for (int i = 0; i < COUNT; i++)
        inode_release(&rig.mount->inodes, inodes[i], 1);
    assert_int_equal(rig.mount->inodes.by_name.count, 0);
    assert_int_equal(rig.mount->inodes.by_name.capacity, 16);
}

TEST(the_tree_grants_no_more_than_the_source)
{
    AUTO_RIG rig = open_rig();
    rig.sample.volume->status.st_mode = 0764;
    rig.mount->options.umask = 007;
    assert_int_equal(status_of(&rig, ARTIST).st_mode, S_IFREG | 0660);
    assert_int_equal(status_of(&rig, "summary.txt").st_mode, S_IFREG | 0440);
    assert_int_equal(status_of(&rig, "ifd").st_mode, S_IFDIR | 0770);
}

TEST(the_log_keeps_the_latest_lines_as_text)
{
    AUTO_RIG rig = open_rig();
    for (int i = 0; i < 2600; i++) {
        char path[32];
        snprintf(path, sizeof path, "\x1b%d", i);
        error_log_add(rig.sample.volume->log, path, "two\nlines");
        error_log_add_once(rig.sample.volume->log,
                           "\x1b"
                           "2550",
                           "two\nlines");
    }
    const char *log = sample_read(&rig.sample, "errors");
    assert_string_equal(strstr(log, "\\x1b2599"), "\\x1b2599: two\\nlines\n");
    assert_null(strstr(log, "\\x1b1500"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_shell_closes_once_before_it_writes),
        cmocka_unit_test(a_refusal_is_repeated_and_saves_nothing),
        cmocka_unit_test(a_program_may_overwrite_first_and_truncate_afterwards),
        cmocka_unit_test(appending_goes_after_the_text_as_it_is_then),
        cmocka_unit_test(appending_undoes_no_edit_that_is_made_meanwhile),
        cmocka_unit_test(a_line_may_be_appended_in_pieces),
        cmocka_unit_test(a_hole_past_the_limit_is_refused_at_once),
        cmocka_unit_test(the_open_files_of_a_deleted_page_fail_and_say_why),
        cmocka_unit_test(a_new_tag_has_its_name_while_it_is_written),
        cmocka_unit_test(what_is_written_to_a_deleted_tag_is_not_saved),
        cmocka_unit_test(a_backup_is_a_copy_and_a_rename_saves),
        cmocka_unit_test(a_scratch_file_that_is_renamed_while_open_is_saved_at_its_close),
        cmocka_unit_test(what_a_rename_has_saved_is_not_saved_again_by_a_late_close),
        cmocka_unit_test(names_that_would_lose_what_is_saved_are_refused),
        cmocka_unit_test(a_reader_never_mixes_two_states),
        cmocka_unit_test(refused_pixels_are_shown_to_nobody),
        cmocka_unit_test(only_mapped_writes_outlive_an_unmount),
        cmocka_unit_test(forgotten_paths_leave_nothing_behind),
        cmocka_unit_test(the_tree_grants_no_more_than_the_source),
        cmocka_unit_test(the_log_keeps_the_latest_lines_as_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
