#include "tiff/io/view.h"

#include <string.h>

bool tiff_view_read(struct tiff_view *view, uint64_t offset, void *out, size_t size, struct tiff_error *error)
{
    if (!tiff_fits(offset, size, view->size))
        return tiff_fail(error, EINVAL, "a read of %zu bytes at %ju passes the end", size, (uintmax_t)offset);
    return size == 0 || view->ops->read(view, offset, out, size, error);
}

void tiff_view_close(struct tiff_view *view)
{
    if (view)
        view->ops->close(view);
}

void tiff_view_close_at(struct tiff_view **view)
{
    tiff_view_close(*view);
}

struct bytes_view {
    struct tiff_view view;
    const uint8_t *bytes;
    uint8_t *owned;
};

static bool read_bytes(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                       struct tiff_error *error TIFF_UNUSED)
{
    memcpy(out, ((struct bytes_view *)view)->bytes + offset, size);
    return true;
}

static bool lend_bytes(struct tiff_view *view, uint64_t offset, size_t size, struct tiff_loan *loan)
{
    *loan = (struct tiff_loan){.data = ((struct bytes_view *)view)->bytes + offset, .size = size};
    return true;
}

static void close_bytes(struct tiff_view *view)
{
    free(((struct bytes_view *)view)->owned);
    free(view);
}

struct tiff_view *tiff_view_of_bytes(const void *bytes, size_t size, struct tiff_error *error)
{
    static const struct tiff_view_ops ops = {read_bytes, close_bytes, lend_bytes, true};
    struct bytes_view *view = tiff_allocate(1, sizeof *view, error);
    if (view)
        *view = (struct bytes_view){.view = {&ops, size}, .bytes = bytes};
    return (struct tiff_view *)view;
}

struct tiff_view *tiff_view_of_buffer(struct tiff_buffer *buffer, struct tiff_error *error)
{
    struct tiff_view *view =
        tiff_buffer_check(buffer, error) ? tiff_view_of_bytes(buffer->data, buffer->size, error) : NULL;
    if (view)
        ((struct bytes_view *)view)->owned = tiff_steal(&buffer->data);
    tiff_buffer_free(buffer);
    return view;
}

struct extent_view {
    struct tiff_view view;
    struct tiff_source *source;
    uint64_t offset;
};

static bool read_extent(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                        struct tiff_error *error)
{
    struct extent_view *extent = (struct extent_view *)view;
    return tiff_source_read(extent->source, tiff_add(extent->offset, offset), out, size, error);
}

static bool lend_extent(struct tiff_view *view, uint64_t offset, size_t size, struct tiff_loan *loan)
{
    struct extent_view *extent = (struct extent_view *)view;
    *loan = (struct tiff_loan){.offset = tiff_add(extent->offset, offset), .size = size};
    return tiff_fits(loan->offset, size, extent->source->size);
}

static void close_extent(struct tiff_view *view)
{
    free(view);
}

struct tiff_view *tiff_view_of_extent(struct tiff_source *source, struct tiff_extent extent,
                                      struct tiff_error *error)
{
    static const struct tiff_view_ops ops = {read_extent, close_extent, lend_extent, true};
    struct extent_view *view = tiff_allocate(1, sizeof *view, error);
    if (view)
        *view = (struct extent_view){{&ops, extent.length}, source, extent.offset};
    return (struct tiff_view *)view;
}

struct joined_view {
    struct tiff_view view;
    struct tiff_view *first, *second;
};

static bool read_joined(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                        struct tiff_error *error)
{
    struct joined_view *joined = (struct joined_view *)view;
    size_t head = tiff_clip(offset, size, joined->first->size);
    return (head == 0 || tiff_view_read(joined->first, offset, out, head, error)) &&
           (head == size || tiff_view_read(joined->second, offset + head - joined->first->size, out + head,
                                           size - head, error));
}

static bool lend_joined(struct tiff_view *view, uint64_t offset, size_t size, struct tiff_loan *loan)
{
    struct joined_view *joined = (struct joined_view *)view;
    struct tiff_view *part = offset < joined->first->size ? joined->first : joined->second;
    offset -= part == joined->first ? 0 : joined->first->size;
    return part->ops->lend && part->ops->lend(part, offset, tiff_clip(offset, size, part->size), loan);
}

static void close_joined(struct tiff_view *view)
{
    struct joined_view *joined = (struct joined_view *)view;
    tiff_view_close(joined->first);
    tiff_view_close(joined->second);
    free(joined);
}

struct tiff_view *tiff_view_join(struct tiff_view *first, struct tiff_view *second, struct tiff_error *error)
{
    static const struct tiff_view_ops shared = {read_joined, close_joined, lend_joined, true},
                                      exclusive = {read_joined, close_joined, lend_joined, false};
    struct joined_view *joined = first && second ? tiff_allocate(1, sizeof *joined, error) : NULL;
    if (!joined) {
        tiff_view_close(first);
        tiff_view_close(second);
        return NULL;
    }
    bool thread_safe = first->ops->thread_safe && second->ops->thread_safe;
    *joined =
        (struct joined_view){{thread_safe ? &shared : &exclusive, first->size + second->size}, first, second};
    return &joined->view;
}
