#include "tests/support/sample.h"

#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>

#include "fs/node/draft.h"
#include "tests/support/check.h"
#include "tiff/base/hash.h"

enum { LARGEST_SEED = 16 << 10 };

void sample_keep_seed(const char *target, const void *bytes, size_t size)
{
    const char *folder = getenv("TIFFFS_SEEDS");
    if (!folder || size == 0 || size > LARGEST_SEED)
        return;
    uint64_t hash = 0;
    for (size_t i = 0; i < size; i++)
        hash = tiff_hash(hash + ((const uint8_t *)bytes)[i] + 1);
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", folder, target);
    mkdir(path, 0777);
    snprintf(path, sizeof path, "%s/%s/%016jx", folder, target, (uintmax_t)hash);
    FILE *file = fopen(path, "wb");
    if (!file || fwrite(bytes, 1, size, file) != size || fclose(file) != 0)
        fail_with("cannot write %s", path);
}

void sample_open_source(struct sample *sample, struct tiff_source *source, struct sample_options options)
{
    struct tiff_error error;
    struct volume_options wanted = {
        .core = TIFF_DEFAULT_OPTIONS, .writable = options.writable, .edit = options.edit};
    wanted.core.salvage = options.salvage;
    if (options.cache_size)
        wanted.core.cache_size = options.cache_size;
    if (options.max_segment)
        wanted.core.max_segment = options.max_segment;
    *sample = (struct sample){.source = source, .volume = volume_open(source, &wanted, &error)};
    assert_ok(sample->volume);
    sample->file = sample->volume->file;
}

void sample_open(struct sample *sample, const void *bytes, size_t size, struct sample_options options)
{
    struct tiff_error error;
    struct tiff_source *source = tiff_source_from_memory(bytes, size, &error);
    assert_ok(source);
    sample_keep_seed("tree", bytes, size);
    sample_open_source(sample, source, options);
}

void sample_open_built(struct sample *sample, struct builder *builder, struct sample_options options)
{
    sample_open(sample, builder->bytes.data, builder->bytes.size, options);
    builder_free(builder);
}

void sample_close(struct sample *sample)
{
    volume_release(sample->volume);

    tiff_buffer_free(&sample->result);
}

bool sample_try_read(struct sample *sample, const char *path, struct tiff_error *error)
{
    struct node node;
    uint64_t size;
    if (!node_resolve(root_of(sample->volume), path, &node, error) || !node_size(&node, &size, error))
        return false;
    TIFF_AUTO_VIEW *view = node_open(&node, error);
    if (!view)
        return false;
    assert_int_equal(view->size, size);
    sample->result.size = 0;
    sample->result.failed = false;
    uint8_t *room = tiff_buffer_room(&sample->result, size);
    if (!room)
        return tiff_no_memory(error);
    if (!tiff_view_read(view, 0, room, size, error))
        return false;
    sample->result.size = size;
    room[size] = 0;
    return true;
}

const char *sample_read(struct sample *sample, const char *path)
{
    struct tiff_error error;
    if (!sample_try_read(sample, path, &error))
        fail_with("%s: %s", path, error.message);
    return tiff_buffer_text(&sample->result);
}

struct names {
    struct listing listing;
    struct tiff_buffer *out;
};

static bool add_name(struct listing *listing, uint64_t position TIFF_UNUSED, const char *name,
                     const struct node *node TIFF_UNUSED)
{
    tiff_buffer_printf(((struct names *)listing)->out, "%s ", name);
    return true;
}

const char *sample_list(struct sample *sample, const char *path)
{
    struct tiff_error error;
    struct node folder;
    struct names names = {{0, add_name}, &sample->result};
    sample->result.size = 0;
    if (!node_resolve(root_of(sample->volume), path, &folder, &error) ||
        !node_list(&folder, &names.listing, &error))
        fail_with("%s: %s", path, error.message);
    return tiff_buffer_text(&sample->result);
}

bool sample_has(struct sample *sample, const char *path)
{
    struct tiff_error error;
    struct node node;
    bool found = node_resolve(root_of(sample->volume), path, &node, &error);
    if (!found && error.code != ENOENT)
        fail_with("%s: %s", path, error.message);
    return found;
}

static bool find_parent(struct volume *volume, const char *path, struct node *folder, const char **name,
                        struct tiff_error *error)
{
    const char *slash = strrchr(path, '/');
    char parent[PATH_MAX];
    snprintf(parent, sizeof parent, "%.*s", slash ? (int)(slash - path) : 0, path);
    *name = slash ? slash + 1 : path;
    return node_resolve(root_of(volume), parent, folder, error);
}

static bool find_or_create(struct volume *volume, const char *path, struct node *node,
                           struct tiff_error *error)
{
    struct node folder;
    const char *name;
    if (!find_parent(volume, path, &folder, &name, error))
        return false;
    return node_lookup(&folder, name, node, error) ||
           (error->code == ENOENT && volume->editor && folder.kind->create &&
            folder.kind->create(&folder, name, false, node, error));
}

bool sample_stage(struct sample *sample, struct tiff_edit *edit, const char *path, const void *bytes,
                  size_t size, struct tiff_error *error)
{
    struct node node;
    return find_or_create(sample->volume, path, &node, error) &&
           draft_stage_whole(&node, edit, (struct tiff_span){size ? bytes : "", size}, error);
}

/* As a mount does for one write and a close. */
bool sample_try_save(struct sample *sample, const char *path, const void *bytes, size_t size,
                     struct tiff_error *error)
{
    struct node node;
    volume_lock(sample->volume, VOLUME_EDIT);
    struct draft *draft =
        find_or_create(sample->volume, path, &node, error) ? draft_of(&node, true, error) : NULL;
    bool saved =
        draft && (size == 0 || (draft->ops->write(draft, 0, bytes, size, error) && draft_save(draft, error)));
    if (draft)
        draft->ops->free(draft);
    volume_unlock(sample->volume, VOLUME_EDIT);
    return saved;
}

bool sample_try_remove(struct sample *sample, const char *path, struct tiff_error *error)
{
    struct node node;
    volume_lock(sample->volume, VOLUME_EDIT);
    struct tiff_edit *edit = tiff_edit_begin(sample->volume->editor, error);
    bool removed = edit && node_resolve(root_of(sample->volume), path, &node, error) &&
                   (node.kind->remove ? node.kind->remove(&node, edit, error)
                                      : tiff_fail(error, EPERM, "it cannot be deleted")) &&
                   tiff_edit_commit(edit, error);
    tiff_edit_end_at(&edit);
    volume_unlock(sample->volume, VOLUME_EDIT);
    return removed;
}

bool sample_try_make_folder(struct sample *sample, const char *path, struct tiff_error *error)
{
    struct node folder, made;
    const char *name;
    volume_lock(sample->volume, VOLUME_EDIT);
    bool done = find_parent(sample->volume, path, &folder, &name, error) &&
                folder.kind->make_folder(&folder, name, &made, error);
    volume_unlock(sample->volume, VOLUME_EDIT);
    return done;
}
