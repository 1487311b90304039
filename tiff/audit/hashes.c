#include "tiff/audit/hashes.h"

#include <string.h>

#include "config.h"
#include "tiff/audit/deep_budget.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/progress.h"
#include "tiff/layout/segment_tags.h"
#include "tiff/pixels/readahead.h"
#include "tiff/view/samples.h"

#if HAVE_NETTLE
#include <nettle/base16.h>
#include <nettle/sha2.h>
#endif

enum { CHUNK_SIZE = 1 << 20 };

struct job {
    struct tiff_file *file;
    struct tiff_hashes *hashes;
    /* Places in `images`. A wide one needs much of the cache, so those take turns. */
    TIFF_VECTOR(size_t) wide, narrow;
    uint64_t size; /* of all that is to be hashed */
    struct tiff_progress *progress;
};

bool tiff_hashes_are_built_in(void)
{
    return HAVE_NETTLE;
}

/* `image` is the one whose samples the view holds, or NULL. */
static bool hash_view(const struct job *job, struct tiff_view *view, struct tiff_image *image, char *out,
                      struct tiff_error *error)
{
#if HAVE_NETTLE
    TIFF_AUTO_FREE uint8_t *chunk = tiff_allocate(tiff_min(view->size, CHUNK_SIZE), 1, error);
    if (!chunk)
        return false;
    struct sha256_ctx state;
    sha256_init(&state);
    for (uint64_t at = 0; at < view->size; at += CHUNK_SIZE) {
        size_t size = tiff_min(view->size - at, CHUNK_SIZE);
        if (!tiff_may_continue(error) || !tiff_view_read(view, at, chunk, size, error))
            return false;
        if (image && tiff_image_in_pieces(image)->was_salvaged)
            return tiff_fail(error, EIO, "a part of it does not decode, and salvage gives zeros for that");
        sha256_update(&state, size, chunk);
        job->progress->done += size;
    }
    uint8_t digest[SHA256_DIGEST_SIZE];
    sha256_digest(&state, sizeof digest, digest);
    base16_encode_update(out, sizeof digest, digest);
    return true;
#else
    (void)job, (void)view, (void)image, (void)out;
    return tiff_fail(error, ENOTSUP, "SHA-256 is not built in; build with nettle-dev");
#endif
}

static bool note_obstacle(struct tiff_image_hash *hash, const struct tiff_error *cause,
                          struct tiff_error *error)
{
    if (tiff_deep_must_stop(cause))
        return tiff_fail_as(error, cause);
    hash->obstacle = strdup(cause->message);
    return hash->obstacle || tiff_no_memory(error);
}

static bool hash_image(const struct job *job, struct tiff_image_hash *hash, struct tiff_error *error)
{
    struct tiff_error cause;
    TIFF_AUTO_IMAGE *image = tiff_image_load_pixels(hash->dir, &cause);
    TIFF_AUTO_VIEW *samples = image ? tiff_view_samples(image, TIFF_ALL_SAMPLES, &cause) : NULL;
    return (samples && hash_view(job, samples, image, hash->sha256, &cause)) ||
           note_obstacle(hash, &cause, error);
}

static bool hash_file(const struct job *job, struct tiff_error *error)
{
    struct tiff_source *source = job->file->source;
    TIFF_AUTO_VIEW *bytes = tiff_view_of_extent(source, (struct tiff_extent){0, source->size}, error);
    return bytes && hash_view(job, bytes, NULL, job->hashes->file, error);
}

enum { WIDE_IMAGES_TASK, FILE_TASK, FIRST_NARROW_TASK };

static bool run_task(uint64_t task, void *context, struct tiff_error *error)
{
    const struct job *job = context;
    struct tiff_image_hash *images = job->hashes->images.items;
    if (task == FILE_TASK)
        return hash_file(job, error);
    if (task >= FIRST_NARROW_TASK)
        return hash_image(job, &images[job->narrow.items[task - FIRST_NARROW_TASK]], error);
    for (size_t i = 0; i < job->wide.count; i++)
        if (!hash_image(job, &images[job->wide.items[i]], error))
            return false;
    return true;
}

/* The budget is spent in the tree's order, so that the same images are left out every time. */
static bool plan_image(struct job *job, struct tiff_dir *dir, uint64_t *budget, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_may_continue(error) ? tiff_image_load(dir, error) : NULL;
    if (!image)
        return false;
    if (!image->has_layout && !tiff_segments_entry(image->ifd))
        return true;
    size_t place = job->hashes->images.count;
    if (!tiff_vector_add(&job->hashes->images, (struct tiff_image_hash){.dir = dir}, error))
        return false;
    struct tiff_error cause = image->no_pixels;
    if (!image->has_pixels || !tiff_deep_spend(image, budget, &cause))
        return note_obstacle(&job->hashes->images.items[place], &cause, error);
    job->size += (uint64_t)image->layout.width * image->layout.height *
                 tiff_pixel_size(&image->layout, TIFF_ALL_SAMPLES);
    uint64_t share = job->file->options.cache_size / 4 / tiff_pool_threads(job->file->pool);
    if (tiff_band_size(&tiff_image_in_pieces(image)->layout, TIFF_ALL_SAMPLES) > share)
        return tiff_vector_add(&job->wide, place, error);
    return tiff_vector_add(&job->narrow, place, error);
}

static bool plan(struct job *job, struct tiff_error *error)
{
    tiff_dir_list dirs = {0};
    uint64_t budget = tiff_deep_budget(job->file);
    bool ok = tiff_deep_list_dirs(job->file, &dirs, error);
    for (size_t i = 0; ok && i < dirs.count; i++)
        ok = plan_image(job, dirs.items[i], &budget, error);
    free(dirs.items);
    return ok;
}

static bool render(struct tiff_hashes *hashes, struct tiff_error *error)
{
    tiff_buffer_printf(&hashes->table, "path\tsha256\nfile\t%s\n", hashes->file);
    for (size_t i = 0; i < hashes->images.count; i++) {
        const struct tiff_image_hash *hash = &hashes->images.items[i];
        char path[TIFF_PATH_SIZE];
        tiff_buffer_printf(&hashes->table, "%s\t%s\n", tiff_dir_path(hash->dir, path), hash->sha256);
        if (hash->obstacle)
            tiff_report(hash->dir, NULL, "hashes.tsv has no hash of its samples: %s", hash->obstacle);
    }
    return tiff_buffer_check(&hashes->table, error);
}

struct tiff_hashes *tiff_hashes_new(struct tiff_file *file, struct tiff_error *error)
{
    struct job job = {.file = file, .hashes = tiff_allocate_zeroed(1, sizeof *job.hashes, error)};
    bool ok = job.hashes && plan(&job, error);
    TIFF_PROGRESS(progress, "hashing", "bytes", file->source->size + job.size);
    job.progress = &progress;
    ok = ok && tiff_pool_for_each(file->pool, FIRST_NARROW_TASK + job.narrow.count, run_task, &job, error) &&
         render(job.hashes, error);
    free(job.wide.items);
    free(job.narrow.items);
    if (ok)
        return job.hashes;
    tiff_hashes_free(job.hashes);
    return NULL;
}

void tiff_hashes_free(struct tiff_hashes *hashes)
{
    if (!hashes)
        return;
    for (size_t i = 0; i < hashes->images.count; i++)
        free(hashes->images.items[i].obstacle);
    free(hashes->images.items);
    tiff_buffer_free(&hashes->table);
    free(hashes);
}
