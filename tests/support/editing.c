#include "tests/support/editing.h"

#include "tests/support/check.h"
#include "tests/support/contents.h"
#include "tests/support/sample.h"
#include "tiff/file.h"
#include "tiff/ifd/value.h"

static void keep_report(void *context, const char *path, const char *message)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    tiff_buffer_printf(context, "%s: %s\n", path, message);
    pthread_mutex_unlock(&lock);
}

void editing_open(struct editing *editing, const struct tiff_buffer *bytes, struct tiff_edit_options options)
{
    editing_open_with_hole(editing, bytes, 0, options);
}

void editing_open_with_hole(struct editing *editing, const struct tiff_buffer *bytes, uint64_t hole_at,
                            struct tiff_edit_options options)
{
    struct tiff_error error;
    struct tiff_options file_options = TIFF_DEFAULT_OPTIONS;
    file_options.threads = 1;
    file_options.report = keep_report;
    file_options.report_context = &editing->reports;
    *editing = (struct editing){0};
    disk_start(&editing->disk, bytes->data, bytes->size);
    disk_insert_hole(&editing->disk, hole_at);
    editing->file = tiff_file_open(&editing->disk.source, &file_options, &error);
    assert_ok(editing->file);
    editing->editor = tiff_editor_new(editing->file, options, &error);
    assert_ok(editing->editor);
}

void editing_open_built(struct editing *editing, struct builder *builder, struct tiff_edit_options options)
{
    sample_keep_seed("edit", builder->bytes.data, builder->bytes.size);
    editing_open(editing, &builder->bytes, options);
    builder_free(builder);
}

void editing_close(struct editing *editing)
{
    tiff_editor_free(editing->editor);
    tiff_file_close(editing->file);
    disk_free(&editing->disk);
    tiff_buffer_free(&editing->reports);
    tiff_buffer_free(&editing->result);
}

struct search {
    const char *path;
    struct tiff_dir *found;
};

static bool match_path(struct tiff_dir *dir, void *context, struct tiff_error *error TIFF_UNUSED)
{
    struct search *search = context;
    char path[TIFF_PATH_SIZE];
    if (strcmp(tiff_dir_path(dir, path) + strlen("ifd/"), search->path) == 0)
        search->found = dir;
    return true;
}

struct tiff_dir *editing_find(struct editing *editing, const char *path, struct tiff_error *error)
{
    struct search search = {.path = path};
    struct tiff_dir *page = tiff_tree_page(editing->file, strtoul(path, NULL, 10), error);
    if (!page || !tiff_dir_walk(page, match_path, &search, error))
        return NULL;
    return search.found ? search.found : tiff_fail_null(error, ENOENT, "there is no ifd/%s", path);
}

struct tiff_dir *editing_dir(struct editing *editing, const char *path)
{
    struct tiff_error error;
    struct tiff_dir *dir = editing_find(editing, path, &error);
    assert_ok(dir);
    return dir;
}

struct tiff_change editing_text(uint16_t code, const char *text)
{
    return (struct tiff_change){.code = code,
                                .remove = !text,
                                .type = TIFF_TYPE_ASCII,
                                .count = text ? strlen(text) + 1 : 0,
                                .bytes = (const uint8_t *)text};
}

bool editing_try_change(struct editing *editing, const char *path, struct tiff_change change,
                        struct tiff_error *error)
{
    struct tiff_dir *dir = editing_find(editing, path, error);
    TIFF_AUTO_EDIT *edit = dir ? tiff_edit_begin(editing->editor, error) : NULL;
    return edit && tiff_edit_change(edit, dir, &change, error) && tiff_edit_commit(edit, error);
}

bool editing_try_remove(struct editing *editing, const char *path, struct tiff_error *error)
{
    struct tiff_dir *dir = editing_find(editing, path, error);
    TIFF_AUTO_EDIT *edit = dir ? tiff_edit_begin(editing->editor, error) : NULL;
    return edit && tiff_edit_remove(edit, dir, error) && tiff_edit_commit(edit, error);
}

void editing_set(struct editing *editing, const char *path, uint16_t code, const char *text)
{
    struct tiff_error error;
    assert_ok(editing_try_change(editing, path, editing_text(code, text), &error));
}

void editing_remove(struct editing *editing, const char *path)
{
    struct tiff_error error;
    assert_ok(editing_try_remove(editing, path, &error));
}

void editing_put(struct editing *editing, const char *path, const char *text)
{
    struct tiff_error error;
    TIFF_AUTO_EDIT *edit = tiff_edit_begin(editing->editor, &error);
    assert_ok(edit && tiff_edit_put_segment(edit, editing_dir(editing, path), 0, (const uint8_t *)text,
                                            strlen(text), &error));
    assert_ok(tiff_edit_commit(edit, &error));
}

struct tiff_entry editing_entry(struct editing *editing, const char *path, uint16_t code)
{
    struct tiff_error error;
    TIFF_AUTO_IMAGE *image = tiff_image_load(editing_dir(editing, path), &error);
    assert_ok(image);
    const struct tiff_entry *entry = tiff_ifd_find(image->ifd, code);
    return entry ? *entry : (struct tiff_entry){0};
}

const char *editing_contents(struct editing *editing)
{
    editing->result.size = 0;
    contents_describe(&editing->disk.bytes, &editing->result, NULL);
    return tiff_buffer_text(&editing->result);
}

bool editing_holds(const struct editing *editing, const char *text)
{
    return memmem(editing->disk.bytes.data, editing->disk.bytes.size, text, strlen(text)) != NULL;
}
