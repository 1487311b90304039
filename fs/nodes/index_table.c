#include "fs/nodes/index_table.h"

#include <fcntl.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "fs/volume/buffered_source.h"
#include "fs/volume/error_log.h"
#include "tiff/base/extents.h"
#include "tiff/base/hash.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/progress.h"
#include "tiff/base/sorted.h"

/* Small files are read in batches, whose rows take one write. */
enum { BATCH = 32, SECOND_NS = 1000000000, CLOCK_TICK_NS = 20000000 };

struct row_set {
    struct folder_entry file;
    char *cell;               /* the path, escaped; NULL where that changes nothing */
    uint64_t stamp;           /* of the file that was read; 0 if it must be read next time */
    struct tiff_extent place; /* in the store */
    bool is_current;
};

typedef TIFF_VECTOR(struct row_set) row_sets;

struct index_table {
    struct folder *folder;
    const struct index_kind *kind;
    pthread_mutex_t lock;
    row_sets sets;    /* in the order of their cells */
    int64_t finished; /* when it was last complete; 0 if it is not */
};

static int64_t nanoseconds(struct timespec time)
{
    return (int64_t)tiff_add(tiff_mul(time.tv_sec > 0 ? time.tv_sec : 0, SECOND_NS), time.tv_nsec);
}

static int64_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    return nanoseconds(time);
}

struct index_table *index_table_new(struct folder *folder, const struct index_kind *kind,
                                    struct tiff_error *error)
{
    struct index_table *table = tiff_allocate(1, sizeof *table, error);
    if (table)
        *table = (struct index_table){.folder = folder, .kind = kind, .lock = PTHREAD_MUTEX_INITIALIZER};
    return table;
}

static void free_sets(row_sets *sets)
{
    for (size_t i = 0; i < sets->count; i++) {
        free(sets->items[i].file.path);
        free(sets->items[i].cell);
    }
    free(sets->items);
}

void index_table_free(struct index_table *table)
{
    if (table)
        free_sets(&table->sets);
    free(table);
}

static const char *cell_of(const struct row_set *set)
{
    return set->cell ? set->cell : set->file.path;
}

static int compare_cells(const void *a, const void *b)
{
    return strcmp(cell_of(a), cell_of(b));
}

static uint64_t stamp_of(const struct stat *status)
{
    const uint64_t parts[] = {status->st_ino, status->st_size, nanoseconds(status->st_mtim),
                              nanoseconds(status->st_ctim)};
    return tiff_hash_bytes(0, parts, sizeof parts) | 1;
}

/* A file that is changed again within one tick of the file system's clock keeps its times. */
static bool has_settled(const struct stat *status)
{
    return llabs(now() - nanoseconds(status->st_ctim)) >
           (status->st_ctim.tv_nsec ? CLOCK_TICK_NS : 2LL * SECOND_NS);
}

/* Lists the files again. Each keeps the rows that it had, until they are found to be out of date. */
static bool rescan(struct index_table *table, struct tiff_error *error)
{
    TIFF_CLEANUP(folder_entries_free) folder_entries files = {0};
    TIFF_CLEANUP(free_sets) row_sets sets = {0};
    if (!folder_walk(&table->folder->root, &files, error) ||
        !tiff_reserve(&sets.items, &sets.capacity, files.count + 1, sizeof *sets.items, error))
        return false;
    for (size_t i = 0; i < files.count; i++) {
        TIFF_AUTO_BUFFER cell = {0};
        index_add_cell(&cell, files.items[i].path);
        if (!tiff_buffer_check(&cell, error))
            return false;
        bool is_escaped = strcmp(tiff_buffer_text(&cell), files.items[i].path) != 0;
        struct row_set *set = &sets.items[sets.count++];
        *set = (struct row_set){.file = files.items[i],
                                .cell = is_escaped ? (char *)tiff_steal(&cell.data) : NULL};
        files.items[i].path = NULL;
        const struct row_set *old =
            table->sets.count ? bsearch(set, table->sets.items, table->sets.count, sizeof *set, compare_cells)
                              : NULL;
        if (old) {
            set->stamp = old->stamp;
            set->place = old->place;
        }
    }
    tiff_sort(sets.items, sets.count, sizeof *sets.items, compare_cells);
    free_sets(&table->sets);
    table->sets = sets;
    sets.items = NULL;
    sets.count = 0;
    return true;
}

static bool is_unchanged(const struct folder_root *root, const struct row_set *set)
{
    char real[PATH_MAX];
    struct stat status;
    return set->stamp &&
           (set->file.is_plain ? folder_stat(root, set->file.path, &status, NULL)
                               : folder_locate(root, set->file.path, real, &status, NULL)) &&
           stamp_of(&status) == set->stamp;
}

/* Adds the file's rows, or those that say what is wrong with it. `stamp` stays 0 if another try may do
 * better. */
static bool read_file(const struct index_table *table, const struct row_set *set, uint64_t *stamp,
                      struct tiff_buffer *out, struct tiff_error *error)
{
    struct folder *folder = table->folder;
    struct stat status = {.st_size = -1};
    size_t start = out->size;
    struct volume *volume = NULL;
    int fd = folder_open_tiff(&folder->root, &set->file, O_RDONLY, error);
    if (fd >= 0 ? fstat(fd, &status) == 0
                : error->code == ENOENT && folder_stat(&folder->root, set->file.path, &status, NULL))
        *stamp = has_settled(&status) ? stamp_of(&status) : 0;
    struct tiff_source *source = fd >= 0 ? buffered_source(fd, error) : NULL;
    if (source)
        volume = volume_open(source, &(struct volume_options){.core = folder->options.core}, error);
    bool done = volume && table->kind->add_rows(volume, cell_of(set), out, error);
    volume_release(volume);
    if (done || (fd < 0 && error->code == ENOENT))
        return true;
    if (error->code == EINTR)
        return false;
    out->size = start;
    *stamp = error->code == EINVAL ? *stamp : 0;
    if (table->kind->add_problem)
        table->kind->add_problem(cell_of(set), status.st_size, error->message, out);
    else
        error_log_add_once(folder->top->log, set->file.path, error->message);
    return true;
}

static bool append(struct folder *folder, const struct tiff_buffer *rows, uint64_t *offset,
                   struct tiff_error *error)
{
    pthread_mutex_lock(&folder->lock);
    *offset = folder->store->size;
    bool done = tiff_buffer_check(rows, error) &&
                tiff_source_write(folder->store, *offset, rows->data, rows->size, error);
    pthread_mutex_unlock(&folder->lock);
    if (!done)
        tiff_error_prepend(error, "in the temporary file that holds the table: ");
    return done;
}

struct update {
    struct index_table *table;
    size_t batch;
    struct tiff_progress *progress;
};

static bool update_batch(uint64_t number, void *context, struct tiff_error *error)
{
    const struct update *update = context;
    struct index_table *table = update->table;
    struct row_set *sets = table->sets.items + number * update->batch, fresh[BATCH];
    size_t count = tiff_clip(number * update->batch, update->batch, table->sets.count);
    TIFF_AUTO_BUFFER rows = {0};
    for (size_t i = 0; i < count; i++) {
        fresh[i] = (struct row_set){.is_current = is_unchanged(&table->folder->root, &sets[i]),
                                    .place.offset = rows.size};
        if (!fresh[i].is_current &&
            !(tiff_may_continue(error) && read_file(table, &sets[i], &fresh[i].stamp, &rows, error)))
            return false;
        fresh[i].place.length = rows.size - fresh[i].place.offset;
        update->progress->done++;
    }
    uint64_t offset;
    if (!append(table->folder, &rows, &offset, error))
        return false;
    for (size_t i = 0; i < count; i++) {
        if (fresh[i].is_current)
            continue;
        sets[i].stamp = fresh[i].stamp;
        sets[i].place = (struct tiff_extent){offset + fresh[i].place.offset, fresh[i].place.length};
    }
    return true;
}

static bool update(struct index_table *table, struct tiff_error *error)
{
    table->finished = 0;
    if (!rescan(table, error))
        return false;
    TIFF_PROGRESS(progress, "reading", "files", table->sets.count);
    struct tiff_pool *pool = table->folder->options.core.pool;
    size_t fair_share = table->sets.count / (4 * (size_t)tiff_pool_threads(pool)) + 1;
    struct update update = {table, table->kind->is_deep ? 1 : tiff_min(BATCH, fair_share), &progress};
    if (!tiff_pool_for_each(pool, tiff_div_up(table->sets.count, update.batch), update_batch, &update, error))
        return false;
    table->finished = now();
    return true;
}

struct run {
    uint64_t start, stored_at;
};

struct rows_view {
    struct tiff_view view;
    struct tiff_source *store;
    TIFF_VECTOR(struct run) runs; /* each ends where the next starts */
};

static bool read_rows(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                      struct tiff_error *error)
{
    const struct rows_view *self = (struct rows_view *)view;
    const struct run *runs = self->runs.items;
    size_t at = 0;
    for (size_t end = self->runs.count; end - at > 1;)
        *(runs[(at + end) / 2].start <= offset ? &at : &end) = (at + end) / 2;
    for (size_t part; size; at++, offset += part, out += part, size -= part) {
        part = tiff_min(size, (at + 1 < self->runs.count ? runs[at + 1].start : view->size) - offset);
        if (!tiff_source_read(self->store, runs[at].stored_at + (offset - runs[at].start), out, part, error))
            return false;
    }
    return true;
}

static void close_rows(struct tiff_view *view)
{
    free(((struct rows_view *)view)->runs.items);
    free(view);
}

static struct tiff_view *view_of_rows(const struct index_table *table, struct tiff_error *error)
{
    static const struct tiff_view_ops ops = {.read = read_rows, .close = close_rows, .thread_safe = true};
    struct rows_view *self = tiff_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    *self = (struct rows_view){.view.ops = &ops, .store = table->folder->store};
    TIFF_AUTO_VIEW *view = &self->view;
    uint64_t end = UINT64_MAX;
    for (size_t i = 0; i < table->sets.count; i++) {
        struct tiff_extent place = table->sets.items[i].place;
        if (place.length && place.offset != end &&
            !tiff_vector_add(&self->runs, ((struct run){view->size, place.offset}), error))
            return NULL;
        end = place.length ? tiff_extent_end(place) : end;
        view->size += place.length;
    }
    return tiff_steal(&view);
}

static struct tiff_view *open_table(struct index_table *table, int64_t max_age, struct tiff_error *error)
{
    if (!tiff_lock_interruptible(&table->lock, error))
        return NULL;
    struct tiff_view *rows =
        llabs(now() - table->finished) < max_age || update(table, error) ? view_of_rows(table, error) : NULL;
    pthread_mutex_unlock(&table->lock);
    const char *header = table->kind->header;
    return rows ? tiff_view_join(tiff_view_of_bytes(header, strlen(header), error), rows, error) : NULL;
}

struct tiff_view *index_table_open(struct index_table *table, struct tiff_error *error)
{
    return open_table(table, 0, error);
}

struct tiff_view *index_table_open_recent(struct index_table *table, struct tiff_error *error)
{
    return open_table(table, SECOND_NS, error);
}
