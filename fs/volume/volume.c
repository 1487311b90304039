#include "fs/volume/volume.h"

#include "fs/volume/error_log.h"
#include "fs/volume/spool.h"
#include "tiff/file.h"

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
    core.report_context = volume->log = error_log_new(error);
    volume->file = volume->log ? tiff_file_open(source, &core, error) : NULL;
    if (!volume->file || !options->writable)
        return volume->file != NULL;
    volume->editor = tiff_editor_new(volume->file, options->edit, error);
    volume->spool = volume->editor ? spool_new(options->spool_fd, error) : NULL;
    if (volume->spool)
        volume->generation = tiff_editor_generation(volume->editor);
    return volume->spool != NULL;
}

struct volume *volume_open(struct tiff_source *source, const struct volume_options *options,
                           struct tiff_error *error)
{
    struct volume *volume = tiff_allocate_zeroed(1, sizeof *volume, error);
    if (!volume) {
        tiff_source_close(source);
        return NULL;
    }
    volume->references = 1;
    volume->source = source;
    init_lock(&volume->lock);
    tiff_lazy_init(&volume->summary);
    tiff_lazy_init(&volume->compact);
    tiff_lazy_init(&volume->forensics);

    if (fstat(source->fd, &volume->status) != 0)
        volume->status = (struct stat){.st_mode = S_IRUSR | S_IWUSR};
    if (open_parts(volume, source, options, error))
        return volume;
    volume_release(volume);
    return NULL;
}

static void forget_derived(struct volume *volume)
{
    tiff_lazy_clear(&volume->summary);
    tiff_lazy_clear(&volume->compact);
    tiff_lazy_clear(&volume->forensics);
}

struct volume *volume_retain(struct volume *volume)
{
    volume->references++;
    return volume;
}

void volume_release(struct volume *volume)
{
    if (!volume || --volume->references)
        return;
    forget_derived(volume);

    if (volume->spool)
        spool_free(volume->spool);
    if (volume->editor)
        tiff_editor_free(volume->editor);
    tiff_file_close(volume->file);
    tiff_source_close(volume->source);
    error_log_free(volume->log);
    pthread_rwlock_destroy(&volume->lock);
    free(volume);
}

void volume_begin_reading(struct volume *volume)
{
    if (volume->editor)
        pthread_rwlock_rdlock(&volume->lock);
}

void volume_end_reading(struct volume *volume)
{
    if (volume->editor)
        pthread_rwlock_unlock(&volume->lock);
}

void volume_begin_writing(struct volume *volume)
{
    pthread_rwlock_wrlock(&volume->lock);
}

/* Advances the mtime by at least a nanosecond, so that the kernel drops its cached pages. */
static void volume_touch(struct volume *volume)
{
    struct timespec before = volume->status.st_mtim, *time = &volume->status.st_mtim;
    struct stat now;
    if (fstat(volume->file->source->fd, &now) == 0)
        volume->status = now;
    if (time->tv_sec > before.tv_sec || (time->tv_sec == before.tv_sec && time->tv_nsec > before.tv_nsec))
        return;
    *time = before.tv_nsec < 999999999 ? (struct timespec){before.tv_sec, before.tv_nsec + 1}
                                       : (struct timespec){before.tv_sec + 1, 0};
}

void volume_end_writing(struct volume *volume)
{
    if (volume->editor && volume->generation != tiff_editor_generation(volume->editor)) {
        volume->generation = tiff_editor_generation(volume->editor);
        forget_derived(volume);
        volume_touch(volume);
    }
    pthread_rwlock_unlock(&volume->lock);
}
