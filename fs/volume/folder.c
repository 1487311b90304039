#include "fs/volume/folder.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

#include "fs/volume/error_log.h"
#include "fs/volume/spool.h"
#include "tiff/base/hash.h"

struct folder *folder_new(const char *path, const struct volume_options *options, bool no_lock,
                          struct tiff_error *error)
{
    struct folder *folder = tiff_allocate(1, sizeof *folder, error);
    if (!folder)
        return NULL;
    *folder = (struct folder){
        .descriptors = {.root = &folder->root, .no_lock = no_lock, .lock = PTHREAD_MUTEX_INITIALIZER},
        .siblings = {&folder->descriptors, options->core, .lock = PTHREAD_MUTEX_INITIALIZER},
        .options = *options,
        .lock = PTHREAD_MUTEX_INITIALIZER};
    tiff_lazy_init(&folder->listings);
    tiff_lazy_init(&folder->tables);
    if (folder_root_init(&folder->root, path, true, error) && (folder->store = temporary_source(error)) &&
        (folder->top = volume_new(error)) && folder_stat(&folder->root, "", &folder->top->status, error)) {
        folder->top->folder = folder;
        folder->siblings.log = folder->top->log;
        return folder;
    }
    folder_free(folder);
    return NULL;
}

void folder_free(struct folder *folder)
{
    if (!folder)
        return;
    for (size_t i = 0; i < folder->kept.count; i++)
        volume_release(folder->kept.items[i]);
    free(folder->kept.items);
    tiff_lazy_clear(&folder->listings);
    tiff_lazy_clear(&folder->tables);
    volume_release(folder->top);
    tiff_map_free(&folder->volumes);
    tiff_map_free(&folder->siblings.by_path);
    tiff_source_close(folder->store);
    folder_root_free(&folder->root);
    free(folder);
}

uint64_t folder_volume_id(const char *path)
{
    return tiff_hash_text(1, path);
}

static bool has_path(const void *volume, const void *path)
{
    return strcmp(((const struct volume *)volume)->path, path) == 0;
}

static void forget(struct volume *volume)
{
    pthread_mutex_lock(&volume->folder->lock);
    tiff_map_remove(&volume->folder->volumes, volume->id, volume);
    pthread_mutex_unlock(&volume->folder->lock);
}

/* With a reference, the path's volume. If it has none, `fresh` becomes that, which may be NULL. */
static struct volume *find_or_add(struct folder *folder, const char *path, struct volume *fresh,
                                  struct tiff_error *error)
{
    uint64_t id = folder_volume_id(path);
    pthread_mutex_lock(&folder->lock);
    struct volume *volume = tiff_map_find(&folder->volumes, id, has_path, path);
    if (volume && !volume_try_retain(volume))
        tiff_map_remove(&folder->volumes, id, tiff_steal(&volume));
    if (!volume && fresh && tiff_map_add(&folder->volumes, id, fresh, error))
        volume = volume_retain(fresh);
    pthread_mutex_unlock(&folder->lock);
    return volume;
}

/* For new permissions or siblings a new volume is best, since open files then keep to the old state. But that
 * would renumber the pages of one that keeps names, so such a volume is brought up to date instead. */
static bool can_stay(struct volume *volume, const struct stat *now)
{
    const struct stat *then = &volume->status;
    if (now->st_dev != then->st_dev || now->st_ino != then->st_ino ||
        tiff_source_changed_elsewhere(volume->source))
        return false;
    if (now->st_mode == then->st_mode && now->st_uid == then->st_uid && now->st_gid == then->st_gid &&
        !siblings_have_changed(volume->siblings))
        return true;
    if (!volume->keeps_names)
        return false;
    volume_refresh(volume, now);
    return true;
}

static struct volume *open_volume(struct folder *folder, const char *path, const char *real,
                                  struct tiff_error *error)
{
    struct stat status;
    struct tiff_source *source = folder_source_open(&folder->descriptors, real, &status, error);
    struct volume_options options = folder->options;
    options.core.name = path;
    struct volume *volume = source ? volume_open(source, &options, error) : NULL;
    if (!volume)
        return error->code == EINVAL ? tiff_fail_null(error, ENOENT, "this is not a TIFF") : NULL;
    char prefix[PATH_MAX + sizeof "files//"];
    snprintf(prefix, sizeof prefix, "files/%s/", path);
    volume->id = folder_volume_id(path);
    volume->status = status;
    volume->folder = folder;
    volume->closing = forget;
    if (((volume->path = strdup(path)) || tiff_no_memory(error)) &&
        (volume->file->siblings = volume->siblings =
             siblings_new(&folder->siblings, volume->path, &status, error)) &&
        error_log_forward(volume->log, folder->top->log, prefix, error) &&
        watch_start(&volume->watch, volume->file, error))
        return volume;
    volume_release(volume);
    return NULL;
}

struct volume *folder_volume(struct folder *folder, const char *path, struct tiff_error *error)
{
    char real[PATH_MAX];
    struct stat status;
    if (!folder_locate(&folder->root, path, real, &status, error))
        return NULL;
    if (!S_ISREG(status.st_mode))
        return tiff_fail_null(error, ENOENT, "this is not a regular file");
    struct volume *known = find_or_add(folder, path, NULL, error);
    if (known && can_stay(known, &status))
        return known;
    if (known)
        forget(known);
    volume_release(known);
    struct volume *fresh = open_volume(folder, path, real, error);
    struct volume *volume = fresh ? find_or_add(folder, path, fresh, error) : NULL;
    volume_release(fresh);
    return volume;
}

int folder_open_volume(const struct volume *volume)
{
    struct tiff_error error;
    return folder_open_tiff(&volume->folder->root, &(struct folder_entry){.path = volume->path}, O_RDONLY,
                            &error);
}

void folder_keep(struct volume *volume)
{
    struct folder *folder = volume->folder;
    if (!folder || atomic_exchange(&volume->keeps_names, true))
        return;
    pthread_mutex_lock(&folder->lock);
    volume->keeps_names = tiff_vector_add(&folder->kept, volume, NULL) && volume_retain(volume);
    pthread_mutex_unlock(&folder->lock);
}
