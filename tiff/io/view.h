/* A file that is generated as it is read: a size, and a read at an offset. Opening one decodes nothing. After
 * an edit, an open view may only be closed. Thread-safe only where `ops->thread_safe` is set. */
#pragma once

#include "tiff/base/buffer.h"
#include "tiff/base/checked.h"
#include "tiff/io/source.h"

struct tiff_view;

/* Bytes that a view lends, to save a copy: in memory, or where `data` is NULL, at `offset` in the source. */
struct tiff_loan {
    const uint8_t *data;
    uint64_t offset;
    size_t size;
    void (*give_back)(void *token); /* may be NULL */
    void *token;
};

struct tiff_view_ops {
    /* The range is not empty, and lies within the view. Nearly sequential reads may arrive out of order. */
    bool (*read)(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                 struct tiff_error *error);
    void (*close)(struct tiff_view *view);
    /* Optional. Lends the start of the range. If it returns false, the caller falls back on read(). */
    bool (*lend)(struct tiff_view *view, uint64_t offset, size_t size, struct tiff_loan *loan);
    bool thread_safe; /* else the caller makes one call at a time */
};

/* The first member of each kind of view. */
struct tiff_view {
    const struct tiff_view_ops *ops;
    uint64_t size;
};

#define TIFF_AUTO_VIEW TIFF_CLEANUP(tiff_view_close_at) struct tiff_view

/* EINVAL if the range passes the end. */
bool tiff_view_read(struct tiff_view *view, uint64_t offset, void *out, size_t size,
                    struct tiff_error *error);
void tiff_view_close(struct tiff_view *view);
void tiff_view_close_at(struct tiff_view **view);

/* Takes over the buffer's bytes; fails if `buffer->failed`. Only this view stays readable after an edit. */
struct tiff_view *tiff_view_of_buffer(struct tiff_buffer *buffer, struct tiff_error *error);
/* The caller keeps ownership of `bytes`. */
struct tiff_view *tiff_view_of_bytes(const void *bytes, size_t size, struct tiff_error *error);
struct tiff_view *tiff_view_of_extent(struct tiff_source *source, struct tiff_extent extent,
                                      struct tiff_error *error);
/* Concatenates two views, and takes over both. If either is NULL, fails without changing `error`. */
struct tiff_view *tiff_view_join(struct tiff_view *first, struct tiff_view *second, struct tiff_error *error);
