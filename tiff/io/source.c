#include "tiff/io/source.h"

#include "tiff/base/checked.h"

void tiff_source_close(struct tiff_source *source)
{
    if (source)
        source->ops->close(source);
}

static bool check_range(const struct tiff_source *source, uint64_t offset, uint64_t size,
                        struct tiff_error *error)
{
    uint64_t end = source->size;
    return tiff_fits(offset, size, end) ||
           tiff_fail(error, EIO, "%ju bytes at offset %ju pass the end of the file, which has %ju",
                     (uintmax_t)size, (uintmax_t)offset, (uintmax_t)end);
}

bool tiff_source_read(struct tiff_source *source, uint64_t offset, void *out, size_t size,
                      struct tiff_error *error)
{
    return size == 0 ||
           (check_range(source, offset, size, error) && source->ops->read(source, offset, out, size, error));
}

bool tiff_source_append_to(struct tiff_source *source, uint64_t offset, uint64_t size,
                           struct tiff_buffer *out, struct tiff_error *error)
{
    if (size && !check_range(source, offset, size, error))
        return false;
    uint8_t *room = tiff_buffer_room(out, size);
    if (!room)
        return tiff_no_memory(error);
    if (!tiff_source_read(source, offset, room, size, error))
        return false;
    out->size += size;
    return true;
}

bool tiff_source_write(struct tiff_source *source, uint64_t offset, const void *bytes, size_t size,
                       struct tiff_error *error)
{
    if (size == 0)
        return true;
    if (!source->ops->write(source, offset, bytes, size, error))
        return false;
    if (offset + size > source->size)
        source->size = offset + size;
    return true;
}

bool tiff_source_sync(struct tiff_source *source, struct tiff_error *error)
{
    return !source->ops->sync || source->ops->sync(source, error);
}

bool tiff_source_truncate(struct tiff_source *source, uint64_t size, struct tiff_error *error)
{
    if (!source->ops->truncate(source, size, error))
        return false;
    source->size = size;
    return true;
}

bool tiff_source_changed_elsewhere(struct tiff_source *source)
{
    return source->ops->changed_elsewhere && source->ops->changed_elsewhere(source);
}

uint64_t tiff_source_room(struct tiff_source *source)
{
    return source->ops->room ? source->ops->room(source) : UINT64_MAX;
}

uint64_t tiff_source_next_data(struct tiff_source *source, uint64_t offset)
{
    return source->ops->next_data ? source->ops->next_data(source, offset) : offset;
}

bool tiff_source_begin_editing(struct tiff_source *source, struct tiff_error *error)
{
    return !source->ops->begin_editing || source->ops->begin_editing(source, error);
}

void tiff_source_end_editing(struct tiff_source *source)
{
    if (source->ops->end_editing)
        source->ops->end_editing(source);
}
