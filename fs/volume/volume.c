#include "fs/volume/volume.h"

#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

#include "fs/volume/error_log.h"
#include "fs/volume/siblings.h"
#include "fs/volume/spool.h"
#include "tiff/base/interrupt.h"
#include "tiff/dialect/series.h"
#include "tiff/file.h"

static void admit_readers(void *context, bool admit);

static void report(void *log, const char *path, const char *message)
{
    error_log_add_once(log, path, message);
}

/* A stream of readers must not keep an edit waiting for ever. */
static void init_lock(pthread_rwlock_t *lock)
{
    pthread_rwlockattr_t attributes;
    pthread_rwlockattr_init(&attributes);
    pthread_rwlockattr_setkind_np(&attributes, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    pthread_rwlock_init(lock, &attributes);
    pthread_rwlockattr_destroy(&attributes);
}

static bool open_parts(struct volume *volume, struct tiff_source *source,
                       const struct volume_options *options, struct tiff_error *error)
{
    struct tiff_options core = options->core;
    core.report = report;
    core.report_context = volume->log;
    volume->file = tiff_file_open(source, &core, error);
    if (!volume->file)
        return false;
    volume->id = volume->file->id;
    if (!options->writable)
        return true;
    struct tiff_edit_options edit = options->edit;
    edit.admit_readers = admit_readers;
    edit.context = volume;
    volume->editor = tiff_editor_new(volume->file, edit, error);
    volume->owns_spool = !options->spool;
    if (volume->editor)
        volume->spool =
            options->spool ? options->spool : spool_new(tiff_source_from_memory("", 0, error), error);
    if (volume->spool)
        volume->generation = volume->edits = tiff_editor_generation(volume->editor);
    return volume->spool != NULL;
}

struct volume *volume_new(struct tiff_error *error)
{
    TIFF_AUTO_FREE struct volume *volume = tiff_allocate_zeroed(1, sizeof *volume, error);
    if (!volume || !(volume->log = error_log_new(error)))
        return NULL;
    volume->references = 1;
    pthread_mutex_init(&volume->paths.lock, NULL);
    pthread_mutex_init(&volume->gaps.lock, NULL);
    init_lock(&volume->lock);
    init_lock(&volume->edit_lock);
    tiff_lazy_init(&volume->summary);
    tiff_lazy_init(&volume->page_list);
    tiff_lazy_init(&volume->compact);
    tiff_lazy_init(&volume->exports);
    tiff_lazy_init(&volume->forensics);
    tiff_lazy_init(&volume->zarr);

    return tiff_steal(&volume);
}

struct volume *volume_open(struct tiff_source *source, const struct volume_options *options,
                           struct tiff_error *error)
{
    struct volume *volume = volume_new(error);
    if (!volume) {
        tiff_source_close(source);
        return NULL;
    }
    volume->source = source;
    volume->size = source->size;
    if (source->fd < 0 || fstat(source->fd, &volume->status) != 0)
        volume->status = (struct stat){.st_mode = S_IRUSR | S_IWUSR};
    if (open_parts(volume, source, options, error))
        return volume;
    volume_release(volume);
    return NULL;
}

static void forget_derived(struct volume *volume)
{
    tiff_lazy_clear(&volume->summary);
    tiff_lazy_clear(&volume->page_list);
    tiff_lazy_clear(&volume->compact);
    tiff_lazy_clear(&volume->exports);
    tiff_lazy_clear(&volume->forensics);
    tiff_lazy_clear(&volume->zarr);
}

struct volume *volume_retain(struct volume *volume)
{
    volume->references++;
    return volume;
}

bool volume_try_retain(struct volume *volume)
{
    unsigned count = volume->references;
    while (count && !atomic_compare_exchange_weak(&volume->references, &count, count + 1))
        continue;
    return count > 0;
}

void volume_release(struct volume *volume)
{
    if (!volume || --volume->references)
        return;
    if (volume->closing)
        volume->closing(volume);
    forget_derived(volume);
    if (volume->owns_spool)
        spool_free(volume->spool);
    if (volume->editor)
        tiff_editor_free(volume->editor);
    tiff_file_close(volume->file);
    siblings_free(volume->siblings);
    tiff_source_close(volume->source);
    error_log_free(volume->log);
    watch_free(&volume->watch);
    paths_free(&volume->paths);
    gaps_free(&volume->gaps);
    free(volume->path);
    pthread_rwlock_destroy(&volume->lock);
    pthread_rwlock_destroy(&volume->edit_lock);
    free(volume);
}

bool volume_lock(struct volume *volume, enum volume_access access)
{
    if (access != VOLUME_EDIT)
        return !volume->editor ||
               tiff_rwlock_interruptible(access == VOLUME_READ ? &volume->lock : &volume->edit_lock, false,
                                         NULL);
    if (!tiff_rwlock_interruptible(&volume->edit_lock, true, NULL))
        return false;
    if (tiff_rwlock_interruptible(&volume->lock, true, NULL))
        return true;
    pthread_rwlock_unlock(&volume->edit_lock);
    return false;
}

/* Advances the mtime by at least a nanosecond, so that the kernel drops its cached pages. */
static void volume_touch(struct volume *volume)
{
    struct timespec before = volume->status.st_mtim, *time = &volume->status.st_mtim;
    struct stat now;
    if (volume->source->fd >= 0 && fstat(volume->source->fd, &now) == 0)
        volume->status = now;
    else if (volume->folder)
        clock_gettime(CLOCK_REALTIME, time);
    if (time->tv_sec > before.tv_sec || (time->tv_sec == before.tv_sec && time->tv_nsec > before.tv_nsec))
        return;
    *time = before.tv_nsec < 999999999 ? (struct timespec){before.tv_sec, before.tv_nsec + 1}
                                       : (struct timespec){before.tv_sec + 1, 0};
}

static void note_edits(struct volume *volume)
{
    if (!volume->editor || volume->edits == tiff_editor_generation(volume->editor))
        return;
    volume->edits = tiff_editor_generation(volume->editor);
    volume->generation++;
    siblings_note_edit(volume->siblings);
    volume->size = volume->source->size;
    forget_derived(volume);
    volume_touch(volume);
    watch_note_edit(&volume->watch);
}

void volume_unlock(struct volume *volume, enum volume_access access)
{
    if (access == VOLUME_EDIT) {
        note_edits(volume);
        if (volume->editor)
            tiff_source_end_editing(volume->source);
        pthread_rwlock_unlock(&volume->lock);
    }
    if (volume->editor || access == VOLUME_EDIT)
        pthread_rwlock_unlock(access == VOLUME_READ ? &volume->lock : &volume->edit_lock);
}

void volume_refresh(struct volume *volume, const struct stat *status)
{
    if (!volume_lock(volume, VOLUME_EDIT))
        return;
    tiff_pool_wait(volume->file->pool, &volume->file->jobs);
    tiff_series_forget(volume->file);
    siblings_forget(volume->siblings, status);
    volume->status.st_mode = status->st_mode;
    volume->status.st_uid = status->st_uid;
    volume->status.st_gid = status->st_gid;
    volume->refreshed = ++volume->generation;
    forget_derived(volume);
    volume_touch(volume);
    volume_unlock(volume, VOLUME_EDIT);
}

static void admit_readers(void *context, bool admit)
{
    struct volume *volume = context;
    if (!volume->in_long_edit || volume->admits_readers == admit)
        return;
    volume->admits_readers = admit;
    if (admit) {
        note_edits(volume);
        pthread_rwlock_unlock(&volume->lock);
    } else {
        pthread_rwlock_wrlock(&volume->lock);
    }
}

struct volume *volume_begin_long_edit(struct volume *volume)
{
    volume->in_long_edit = true;
    admit_readers(volume, true);
    return volume;
}

void volume_end_long_edit(struct volume **volume)
{
    admit_readers(*volume, false);
    (*volume)->in_long_edit = false;
}
