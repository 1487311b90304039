#include "tiff/io/buffered_reader.h"

#include "tiff/base/checked.h"

/* Reading across a gap larger than MAX_GAP costs more than another system call. */
enum { MIN_READ = 512, MAX_READ = 64 << 10, MAX_GAP = 2 << 10 };

void tiff_buffered_reader_free(struct tiff_buffered_reader *reader)
{
    tiff_buffer_free(&reader->bytes);
}

const uint8_t *tiff_buffered_read(struct tiff_buffered_reader *reader, uint64_t offset, size_t size,
                                  struct tiff_error *error)
{
    struct tiff_buffer *bytes = &reader->bytes;
    bool is_forward = bytes->data && offset >= reader->offset;
    if (is_forward && tiff_fits(offset - reader->offset, size, bytes->size))
        return bytes->data + (offset - reader->offset);

    bool near = is_forward && offset - reader->offset <= bytes->size + MAX_GAP;
    uint64_t wanted = tiff_max(near ? tiff_min(2 * bytes->size, MAX_READ) : 0, MIN_READ);
    wanted = tiff_max(size, tiff_clip(offset, wanted, reader->source->size));
    reader->offset = offset;
    bytes->size = 0;
    /* A bad sector that was only read ahead must not fail the bytes that are asked for. */
    bool read = tiff_source_append_to(reader->source, offset, wanted, bytes, error) ||
                (wanted > size && tiff_source_append_to(reader->source, offset, size, bytes, error));
    return read ? bytes->data : NULL;
}
