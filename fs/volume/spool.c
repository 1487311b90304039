#include "fs/volume/spool.h"

#include <fcntl.h>
#include <pthread.h>
#include <string.h>
#include <unistd.h>

#include "tiff/io/source.h"

enum { BLOCK_SIZE = 64 << 10 };

struct spool {
    pthread_mutex_t lock; /* for the places, and for writing */
    struct tiff_source *store;
    uint64_t places, used;       /* blocks: those that the store has room for, and those in use */
    struct tiff_extent_set free; /* of those places */
};

/* /tmp comes last, since it is often in memory. */
struct tiff_source *temporary_source(struct tiff_error *error)
{
    const char *folders[] = {secure_getenv("TMPDIR"), "/var/tmp", "/tmp"};
    int fd = -1;
    for (size_t i = 0; fd < 0 && i < TIFF_LENGTH(folders); i++)
        fd = folders[i] ? open(folders[i], O_TMPFILE | O_RDWR | O_EXCL | O_CLOEXEC, 0600) : -1;
    struct tiff_source *source =
        fd < 0 ? tiff_source_from_memory("", 0, error) : tiff_source_from_fd(fd, 0, error);
    if (!source && fd >= 0)
        close(fd);
    return source;
}

struct spool *spool_new(struct tiff_source *store, struct tiff_error *error)
{
    struct spool *spool = store ? tiff_allocate(1, sizeof *spool, error) : NULL;
    if (spool)
        *spool = (struct spool){.lock = PTHREAD_MUTEX_INITIALIZER, .store = store};
    else
        tiff_source_close(store);
    return spool;
}

void spool_free(struct spool *spool)
{
    if (!spool)
        return;
    tiff_sum_tree_clear(&spool->free.runs);
    tiff_source_close(spool->store);
    free(spool);
}

static bool add_block(struct spooled *file, uint64_t block, struct tiff_error *error)
{
    struct spool *spool = file->spool;
    const struct tiff_sum_item *run = tiff_sum_tree_from(&spool->free.runs, 0, 0);
    uint64_t place = run ? run->key : spool->places++;
    if (run && !tiff_extent_set_remove(&spool->free, (struct tiff_extent){place, 1}, error))
        return false;
    if (!tiff_sum_tree_set(&file->blocks, (struct tiff_sum_item){block, 0, (int64_t)place + 1}, error))
        return false;
    spool->used++;
    return true;
}

/* If memory runs out here, a free block is lost only until the spool is next empty. */
static void release_blocks(struct spooled *file, uint64_t first)
{
    struct spool *spool = file->spool;
    pthread_mutex_lock(&spool->lock);
    for (const struct tiff_sum_item *item; (item = tiff_sum_tree_from(&file->blocks, first, 0));
         spool->used--) {
        tiff_extent_set_add(&spool->free, (struct tiff_extent){item->amount - 1, 1}, NULL);
        tiff_sum_tree_erase(&file->blocks, item->key, 0);
    }
    if (spool->used == 0 && spool->places > 0 && tiff_source_truncate(spool->store, 0, NULL)) {
        tiff_sum_tree_clear(&spool->free.runs);
        spool->places = 0;
    }
    pthread_mutex_unlock(&spool->lock);
}

/* Where the start of a range, whose first block exists, lies in the store. */
static struct tiff_extent locate(const struct spooled *file, uint64_t offset, uint64_t size)
{
    uint64_t place = tiff_sum_tree_get(&file->blocks, offset / BLOCK_SIZE, 0) - 1,
             within = offset % BLOCK_SIZE;
    return (struct tiff_extent){place * BLOCK_SIZE + within, tiff_min(size, BLOCK_SIZE - within)};
}

void spooled_reset(struct spooled *file, uint64_t size)
{
    release_blocks(file, 0);
    tiff_sum_tree_clear(&file->written.runs);
    file->size = file->kept = size;
}

static bool write_blocks(struct spooled *file, uint64_t offset, const uint8_t *bytes, size_t size,
                         struct tiff_error *error)
{
    for (size_t done = 0; done < size;) {
        uint64_t block = (offset + done) / BLOCK_SIZE;
        if (!tiff_sum_tree_get(&file->blocks, block, 0) && !add_block(file, block, error))
            return false;
        struct tiff_extent part = locate(file, offset + done, size - done);
        if (!tiff_source_write(file->spool->store, part.offset, bytes + done, part.length, error)) {
            tiff_error_prepend(error, "in the spool file, which holds what is not yet saved: ");
            return false;
        }
        done += part.length;
    }
    return true;
}

bool spooled_write(struct spooled *file, uint64_t offset, const uint8_t *bytes, size_t size,
                   struct tiff_error *error)
{
    pthread_mutex_lock(&file->spool->lock);
    bool written = write_blocks(file, offset, bytes, size, error);
    pthread_mutex_unlock(&file->spool->lock);
    if (!written)
        return false;
    file->size = tiff_max(file->size, offset + size);
    return tiff_extent_set_add(&file->written, (struct tiff_extent){offset, size}, error);
}

bool spooled_truncate(struct spooled *file, uint64_t size, struct tiff_error *error)
{
    if (size < file->size &&
        !tiff_extent_set_remove(&file->written, tiff_extent_between(size, file->size), error))
        return false;
    release_blocks(file, tiff_div_up(size, BLOCK_SIZE));
    file->size = size;
    file->kept = tiff_min(file->kept, size);
    return true;
}

/* The first run of written bytes from `offset` on, or an empty one at the end of the file. */
static struct tiff_extent next_written(const struct spooled *file, uint64_t offset)
{
    const struct tiff_sum_item *run = tiff_sum_tree_before(&file->written.runs, offset);
    if (!run || tiff_extent_end(tiff_extent_of_run(run)) <= offset)
        run = tiff_sum_tree_from(&file->written.runs, offset, 0);
    if (!run)
        return (struct tiff_extent){file->size, 0};
    return tiff_extent_between(tiff_max(run->key, offset), tiff_extent_end(tiff_extent_of_run(run)));
}

struct tiff_extent spooled_next_change(const struct spooled *file, uint64_t offset)
{
    struct tiff_extent run = next_written(file, offset);
    if (tiff_extent_end(run) < file->kept)
        return run;
    return tiff_extent_between(tiff_min(run.offset, tiff_max(offset, file->kept)), file->size);
}

bool spooled_covers(const struct spooled *file, uint64_t offset, uint64_t size)
{
    struct tiff_extent change = spooled_next_change(file, offset);
    return size == 0 || (change.offset == offset && change.length >= size);
}

bool spooled_has_hole_before(const struct spooled *file, uint64_t offset)
{
    struct tiff_extent run = next_written(file, file->kept);
    return offset > file->kept && (run.offset > file->kept || tiff_extent_end(run) < offset);
}

bool spooled_apply(const struct spooled *file, uint64_t offset, uint8_t *out, size_t size,
                   struct tiff_error *error)
{
    for (uint64_t at = offset, end = offset + size; at < end;) {
        struct tiff_extent run = next_written(file, at);
        uint64_t start = run.length ? tiff_min(run.offset, end) : end, hole = tiff_max(at, file->kept);
        if (hole < start)
            memset(out + (hole - offset), 0, start - hole);
        if (start == end)
            break;
        struct tiff_extent part = locate(file, start, tiff_min(run.length, end - start));
        if (!tiff_source_read(file->spool->store, part.offset, out + (start - offset), part.length, error))
            return false;
        at = start + part.length;
    }
    return true;
}
