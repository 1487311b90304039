#include "tiff/write/pixels/batch.h"

#include "tiff/base/interrupt.h"
#include "tiff/base/pool.h"

enum { MAX_TASKS = 4096, BYTES_PER_THREAD = 4 << 20 };

static void clear(struct tiff_batch *batch)
{
    for (size_t i = 0; i < batch->tasks.count; i++)
        tiff_buffer_free(&batch->tasks.items[i].stored);
    batch->tasks.count = batch->size = 0;
}

void tiff_batch_free(struct tiff_batch *batch)
{
    clear(batch);
    free(batch->tasks.items);
}

/* A piece needs up to four buffers: old and new, each stored and decoded. */
static bool is_full(const struct tiff_batch *batch)
{
    const struct tiff_file *file = batch->dir->file;
    uint64_t threads = tiff_pool_threads(file->pool);
    if (batch->tasks.count >= MAX_TASKS || batch->size >= file->options.cache_size / 4)
        return true;
    return batch->tasks.count % threads == 0 && batch->size >= threads * BYTES_PER_THREAD;
}

bool tiff_batch_add(struct tiff_batch *batch, uint64_t index, struct tiff_error *error)
{
    struct tiff_piece piece = tiff_piece_at(batch->layout, index, 0);
    do {
        if (!tiff_vector_add(&batch->tasks, (struct tiff_task){.piece = piece}, error))
            return false;
        batch->size = tiff_add(batch->size, piece.shape.size);
        if (is_full(batch) && !tiff_batch_run(batch, error))
            return false;
    } while (tiff_piece_advance(batch->layout, &piece));
    return true;
}

static bool run_task(uint64_t number, void *context, struct tiff_error *error)
{
    struct tiff_batch *batch = context;
    return batch->work(batch->context, &batch->tasks.items[number], error);
}

static bool put(struct tiff_batch *batch, const struct tiff_task *task, struct tiff_error *error)
{
    const struct tiff_piece *piece = &task->piece;
    uint64_t total = piece->shape.size < piece->segment_size ? piece->segment_size : task->stored.size;
    return !batch->edit || task->stored.size == 0 ||
           tiff_edit_put_segment_part(batch->edit, batch->dir, piece->index, total, piece->at,
                                      task->stored.data, task->stored.size, error);
}

bool tiff_batch_run(struct tiff_batch *batch, struct tiff_error *error)
{
    if (batch->tasks.count == 0)
        return true;
    if (batch->prepare && !batch->prepare(batch->context, batch->tasks.items, batch->tasks.count, error))
        return false;
    if (!tiff_pool_for_each(batch->dir->file->pool, batch->tasks.count, run_task, batch, error))
        return false;
    for (size_t i = 0; i < batch->tasks.count; i++) {
        const struct tiff_task *task = &batch->tasks.items[i];
        batch->write_failed = !tiff_may_continue(error) || !put(batch, task, error);
        if (batch->write_failed || (batch->done && !batch->done(batch->context, task, error)))
            return false;
    }
    clear(batch);
    return true;
}
