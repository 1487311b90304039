/* Processes pieces on the thread pool, a few at a time so that memory stays within the cache size, and stages
 * the encoded results in order. Not thread-safe. */
#pragma once

#include "tiff/write/edit.h"
#include "tiff/write/pixels/piece.h"

struct tiff_task {
    struct tiff_piece piece;
    struct tiff_buffer stored; /* left empty where the piece stays as it is */
    struct tiff_rect changed;  /* for the callbacks to use */
};

struct tiff_batch {
    struct tiff_edit *edit; /* if NULL, nothing is staged, and `done` takes the results */
    struct tiff_dir *dir;
    const struct tiff_layout *layout;
    void *context;
    /* `work` is called from many threads. The other two are optional, and come before and after it. */
    bool (*prepare)(void *context, const struct tiff_task *tasks, size_t count, struct tiff_error *error);
    bool (*work)(void *context, struct tiff_task *task, struct tiff_error *error);
    bool (*done)(void *context, const struct tiff_task *task, struct tiff_error *error);

    /* These start as zeros. */
    TIFF_VECTOR(struct tiff_task) tasks;
    uint64_t size;
    bool write_failed;
};

#define TIFF_AUTO_BATCH TIFF_CLEANUP(tiff_batch_free) struct tiff_batch

void tiff_batch_free(struct tiff_batch *batch);

/* Adds a segment's pieces, and runs the batch whenever it is full. */
bool tiff_batch_add(struct tiff_batch *batch, uint64_t index, struct tiff_error *error);

/* Runs what has been added, and empties the batch. */
bool tiff_batch_run(struct tiff_batch *batch, struct tiff_error *error);
