#include "tiff/io/buffered_reader.h"

#include "tiff/base/checked.h"

/* Beyond NEAR, copying what lies between costs more than another system call. */
enum { SMALLEST = 512, LARGEST = 64 << 10, NEAR = 2 << 10 };

void tiff_buffered_reader_free(struct tiff_buffered_reader *window)
{
    tiff_buffer_free(&window->bytes);
}

const uint8_t *tiff_buffered_read(struct tiff_buffered_reader *window, uint64_t offset, size_t size,
                                  struct tiff_error *error)
{
    struct tiff_buffer *bytes = &window->bytes;
    bool ahead = bytes->data && offset >= window->offset;
    if (ahead && tiff_fits(offset - window->offset, size, bytes->size))
        return bytes->data + (offset - window->offset);

    bool near = ahead && offset - window->offset <= bytes->size + NEAR;
    uint64_t wanted = tiff_max(near ? tiff_min(2 * bytes->size, LARGEST) : 0, SMALLEST);
    wanted = tiff_max(size, tiff_clip(offset, wanted, window->source->size));
    window->offset = offset;
    bytes->size = 0;
    /* A bad sector that was only read ahead must not fail the bytes that are asked for. */
    bool read = tiff_source_append_to(window->source, offset, wanted, bytes, error) ||
                (wanted > size && tiff_source_append_to(window->source, offset, size, bytes, error));
    return read ? bytes->data : NULL;
}
