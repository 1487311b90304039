#include "tiff/codec/jpeg/stored.h"

#include <string.h>

#include "tiff/ifd/value.h"
#include "tiff/layout/segment_tags.h"

enum {
    USUAL_MARKERS_SIZE = 1024,
    MAX_MARKERS_SIZE = 16 << 20, /* a colour profile of the largest size */
    MAX_TABLES_SIZE = 1 << 20,
    SEARCH_SIZE = 16 << 10,
    MAX_PADDING = 64,
    SEGMENTS_TRIED = 16,
};

static uint64_t list_item(const struct tiff_ifd *ifd, const struct tiff_entry *entry, uint64_t index)
{
    uint64_t item;
    return entry && tiff_entry_integers(ifd, entry, index, 1, &item, NULL) ? item : 0;
}

struct tiff_extent tiff_jpeg_stated_segment(const struct tiff_ifd *ifd, uint64_t index)
{
    const struct tiff_entry *offsets = tiff_segments_entry(ifd);
    const struct tiff_entry *lengths = offsets ? tiff_segment_lengths_entry(ifd) : NULL;
    return (struct tiff_extent){list_item(ifd, offsets, index), list_item(ifd, lengths, index)};
}

struct tiff_extent tiff_jpeg_stated_interchange(const struct tiff_ifd *ifd)
{
    return (struct tiff_extent){tiff_ifd_integer(ifd, TIFF_TAG_JPEG_INTERCHANGE_FORMAT, 0),
                                tiff_ifd_integer(ifd, TIFF_TAG_JPEG_INTERCHANGE_FORMAT_LENGTH, 0)};
}

bool tiff_jpeg_is_sparse(const struct tiff_ifd *ifd, uint64_t index)
{
    const struct tiff_entry *offsets = tiff_segments_entry(ifd);
    uint64_t offset;
    return offsets && tiff_entry_integers(ifd, offsets, index, 1, &offset, NULL) && !offset &&
           !tiff_jpeg_stated_segment(ifd, index).length;
}

uint64_t tiff_jpeg_component_tag(const struct tiff_ifd *ifd, uint16_t code, unsigned component,
                                 uint64_t fallback)
{
    for (unsigned i = component + 1; i-- > 0;) {
        uint64_t item = list_item(ifd, tiff_ifd_find(ifd, code), i);
        if (item)
            return item;
    }
    return fallback;
}

static bool needs_more_bytes(const struct tiff_buffer *start)
{
    struct tiff_jpeg_reader reader = {.bytes = start->data, .size = start->size};
    struct tiff_jpeg_header header = {0};
    bool is_stream = tiff_jpeg_starts_with(start->data, start->size, TIFF_JPEG_SOI);
    return (is_stream ? tiff_jpeg_seek_scan : tiff_jpeg_read_markers)(&reader, &header, NULL) ==
           TIFF_JPEG_RAN_OUT;
}

bool tiff_jpeg_load_markers(struct tiff_source *source, struct tiff_extent extent, struct tiff_buffer *out,
                            struct tiff_error *error)
{
    uint64_t wanted = extent.length ? tiff_min(extent.length, MAX_MARKERS_SIZE) : MAX_MARKERS_SIZE;
    uint64_t limit = tiff_clip(extent.offset, wanted, source->size);
    for (uint64_t size = USUAL_MARKERS_SIZE; out->size < limit && needs_more_bytes(out); size *= 4)
        if (!tiff_source_append_to(source, extent.offset + out->size, tiff_min(size, limit) - out->size, out,
                                   error))
            return false;
    return true;
}

bool tiff_jpeg_peek(struct tiff_source *source, struct tiff_extent extent, struct tiff_jpeg_header *header)
{
    TIFF_AUTO_BUFFER start = {0};
    *header = (struct tiff_jpeg_header){0};
    if (!extent.offset || !tiff_jpeg_load_markers(source, extent, &start, NULL))
        return false;
    return tiff_jpeg_read_start(&(struct tiff_jpeg_reader){.bytes = start.data, .size = start.size}, header,
                                NULL);
}

bool tiff_jpeg_peek_segments(const struct tiff_ifd *ifd, uint64_t index, struct tiff_jpeg_header *header)
{
    for (unsigned i = 0; i < SEGMENTS_TRIED; i++)
        if (tiff_jpeg_peek(ifd->source, tiff_jpeg_stated_segment(ifd, index + i), header))
            return true;
    return false;
}

uint64_t tiff_jpeg_find_end(struct tiff_source *source, struct tiff_extent extent)
{
    static const uint8_t end[] = {0xFF, TIFF_JPEG_EOI};
    uint8_t chunk[SEARCH_SIZE];
    uint64_t at = extent.offset, left = tiff_clip(extent.offset, extent.length, source->size);
    while (left >= sizeof end) {
        size_t size = tiff_min(left, sizeof chunk);
        if (!tiff_source_read(source, at, chunk, size, NULL))
            break;
        const uint8_t *found = memmem(chunk, size, end, sizeof end);
        if (found)
            return at + (found - chunk) + sizeof end;
        at += size - 1;
        left -= size - 1;
    }
    return 0;
}

bool tiff_jpeg_is_closed(struct tiff_source *source, struct tiff_extent extent)
{
    uint64_t length = tiff_clip(extent.offset, extent.length, source->size),
             tail = tiff_min(length, MAX_PADDING);
    return tiff_jpeg_find_end(source, (struct tiff_extent){extent.offset + length - tail, tail}) != 0;
}

bool tiff_jpeg_read_shared_tables(const struct tiff_ifd *ifd, struct tiff_jpeg_tables *tables,
                                  struct tiff_error *error)
{
    *tables = (struct tiff_jpeg_tables){0};
    const struct tiff_entry *entry = tiff_ifd_find(ifd, TIFF_TAG_JPEG_TABLES);
    if (!entry || !entry->size)
        return true;
    size_t size = tiff_min(entry->size, MAX_TABLES_SIZE);
    TIFF_AUTO_FREE uint8_t *bytes = tiff_allocate(size, 1, error);
    if (!bytes || !tiff_entry_read_part(ifd, entry, 0, bytes, size, error))
        return false;
    struct tiff_jpeg_reader reader = {.bytes = bytes, .size = size};
    struct tiff_jpeg_header header = {0};
    enum tiff_jpeg_stop stop = tiff_jpeg_seek_scan(&reader, &header, error);
    if (stop == TIFF_JPEG_MALFORMED || (stop == TIFF_JPEG_RAN_OUT && size - reader.at >= 2))
        return false;
    *tables = header.tables;
    return true;
}
