#include "tiff/codec/jpeg/header.h"

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"

enum { RESERVED_FRAME = 0xC8, TEMPORARY = 0x01, ADOBE_SIZE = 12, JFIF_SIZE = 14 };

const uint8_t tiff_jpeg_zigzag[TIFF_JPEG_BLOCK] = {
    0,  1,  8,  16, 9,  2,  3,  10, 17, 24, 32, 25, 18, 11, 4,  5,  12, 19, 26, 33, 40, 48,
    41, 34, 27, 20, 13, 6,  7,  14, 21, 28, 35, 42, 49, 56, 57, 50, 43, 36, 29, 22, 15, 23,
    30, 37, 44, 51, 58, 59, 52, 45, 38, 31, 39, 46, 53, 60, 61, 54, 47, 55, 62, 63,
};

/* A marker with what follows its length. */
struct segment {
    uint8_t marker;
    size_t code_at;
    const uint8_t *bytes;
    size_t size;
};

static uint16_t word_at(const uint8_t *bytes)
{
    return tiff_load(bytes, 2, true);
}

size_t tiff_jpeg_symbol_count(const struct tiff_jpeg_huffman *table)
{
    size_t count = 0;
    for (unsigned i = 0; i < TIFF_JPEG_LONGEST_CODE; i++)
        count += table->counts[i];
    return count;
}

bool tiff_jpeg_has_quantisers(const struct tiff_jpeg_tables *tables)
{
    for (unsigned slot = 0; slot < TIFF_JPEG_SLOTS; slot++)
        if (tables->quantisers[slot].defined)
            return true;
    return false;
}

size_t tiff_jpeg_read_huffman(const uint8_t *bytes, size_t size, struct tiff_jpeg_huffman *table)
{
    struct tiff_jpeg_huffman found = {.defined = true};
    if (size < sizeof found.counts)
        return 0;
    memcpy(found.counts, bytes, sizeof found.counts);
    size_t count = tiff_jpeg_symbol_count(&found);
    if (count > sizeof found.symbols || count > size - sizeof found.counts)
        return 0;
    memcpy(found.symbols, bytes + sizeof found.counts, count);
    *table = found;
    return sizeof found.counts + count;
}

static bool read_huffman_tables(struct segment segment, struct tiff_jpeg_tables *tables)
{
    for (size_t at = 0; at < segment.size;) {
        unsigned class = segment.bytes[at] >> 4, slot = segment.bytes[at] & 15;
        at++;
        if (class >= TIFF_JPEG_CLASSES || slot >= TIFF_JPEG_SLOTS)
            return false;
        size_t used =
            tiff_jpeg_read_huffman(segment.bytes + at, segment.size - at, &tables->huffman[class][slot]);
        if (!used)
            return false;
        at += used;
    }
    return true;
}

static bool read_quantisers(struct segment segment, struct tiff_jpeg_tables *tables)
{
    for (size_t at = 0; at < segment.size;) {
        unsigned width = segment.bytes[at] >> 4 ? 2 : 1, slot = segment.bytes[at] & 15;
        at++;
        if (slot >= TIFF_JPEG_SLOTS || !tiff_fits(at, width * TIFF_JPEG_BLOCK, segment.size))
            return false;
        struct tiff_jpeg_quantiser *table = &tables->quantisers[slot];
        table->defined = true;
        for (unsigned i = 0; i < TIFF_JPEG_BLOCK; i++, at += width)
            table->steps[i] = width == 2 ? word_at(segment.bytes + at) : segment.bytes[at];
    }
    return true;
}

static bool read_frame(struct segment segment, struct tiff_jpeg_header *header)
{
    const uint8_t *bytes = segment.bytes;
    if (segment.size < 6 || !bytes[5] || bytes[5] > TIFF_JPEG_MAX_COMPONENTS ||
        segment.size != 6U + 3 * bytes[5])
        return false;
    struct tiff_jpeg_frame frame = {.process = segment.marker,
                                    .precision = bytes[0],
                                    .height = word_at(bytes + 1),
                                    .width = word_at(bytes + 3),
                                    .count = bytes[5]};
    for (unsigned i = 0; i < frame.count; i++) {
        const uint8_t *field = bytes + 6 + 3 * i;
        struct tiff_jpeg_component component = {field[0], field[1] >> 4, field[1] & 15, field[2]};
        if (tiff_jpeg_is_predictive(&frame))
            component.quantiser = 0;
        if (component.across - 1U >= 4 || component.down - 1U >= 4 || component.quantiser >= TIFF_JPEG_SLOTS)
            return false;
        frame.components[i] = component;
    }
    header->frame = frame;
    header->frame_at = segment.code_at;
    return true;
}

static bool read_scan(struct segment segment, struct tiff_jpeg_scan *scan)
{
    const uint8_t *bytes = segment.bytes;
    if (!segment.size || !bytes[0] || bytes[0] > TIFF_JPEG_MAX_INTERLEAVED ||
        segment.size != 4U + 2 * bytes[0])
        return false;
    const uint8_t *tail = bytes + segment.size - 3;
    struct tiff_jpeg_scan found = {
        .count = bytes[0], .first = tail[0], .last = tail[1], .approximation = tail[2]};
    for (unsigned i = 0; i < found.count; i++) {
        unsigned dc = bytes[2 + 2 * i] >> 4, ac = bytes[2 + 2 * i] & 15;
        if (dc >= TIFF_JPEG_SLOTS || ac >= TIFF_JPEG_SLOTS)
            return false;
        found.selectors[i] = (struct tiff_jpeg_selector){bytes[1 + 2 * i], {dc, ac}};
    }
    *scan = found;
    return true;
}

static void read_application(struct segment segment, struct tiff_jpeg_header *header)
{
    if (segment.marker == TIFF_JPEG_APP0 && segment.size >= JFIF_SIZE && !memcmp(segment.bytes, "JFIF", 5))
        header->jfif_at = segment.code_at;
    if (segment.marker == TIFF_JPEG_APP14 && segment.size >= ADOBE_SIZE &&
        !memcmp(segment.bytes, "Adobe", 5)) {
        header->adobe_at = segment.code_at;
        header->transform = segment.bytes[ADOBE_SIZE - 1];
    }
}

static bool is_frame(uint8_t marker)
{
    return (marker & 0xF0) == TIFF_JPEG_BASELINE && marker != TIFF_JPEG_DHT && marker != TIFF_JPEG_DAC &&
           marker != RESERVED_FRAME;
}

/* NULL for a marker that has no place in a TIFF's JPEG. */
static const char *segment_name(uint8_t marker)
{
    static const char *const names[UINT8_MAX + 1] = {
        [TIFF_JPEG_DHT] = "Huffman table",
        [TIFF_JPEG_DQT] = "quantisation table",
        [TIFF_JPEG_DAC] = "conditioning table",
        [TIFF_JPEG_DRI] = "restart interval",
        [TIFF_JPEG_DNL] = "number of lines",
        [TIFF_JPEG_SOS] = "scan header",
        [TIFF_JPEG_COM] = "comment",
    };
    if (is_frame(marker))
        return "frame header";
    return marker >= TIFF_JPEG_APP0 && marker <= TIFF_JPEG_APP15 ? "application data" : names[marker];
}

static bool read_segment(struct segment segment, struct tiff_jpeg_header *header)
{
    switch (segment.marker) {
    case TIFF_JPEG_DHT:
        return read_huffman_tables(segment, &header->tables);
    case TIFF_JPEG_DQT:
        return read_quantisers(segment, &header->tables);
    case TIFF_JPEG_SOS:
        return read_scan(segment, &header->scan);
    case TIFF_JPEG_DAC:
        header->conditioning_size = tiff_min(segment.size, sizeof header->conditioning);
        memcpy(header->conditioning, segment.bytes, header->conditioning_size);
        return true;
    case TIFF_JPEG_DRI:
        if (segment.size == 2)
            header->restart_interval = word_at(segment.bytes);
        return segment.size == 2;
    default:
        read_application(segment, header);
        return !is_frame(segment.marker) || read_frame(segment, header);
    }
}

static enum tiff_jpeg_stop ran_out(const struct tiff_jpeg_reader *reader, struct tiff_error *error)
{
    tiff_error_set(error, EIO, "the JPEG stream ends at byte %zu, where a scan should follow", reader->size);
    return TIFF_JPEG_RAN_OUT;
}

enum tiff_jpeg_stop tiff_jpeg_read_markers(struct tiff_jpeg_reader *reader, struct tiff_jpeg_header *header,
                                           struct tiff_error *error)
{
    while (reader->size - reader->at >= 2) {
        const uint8_t *bytes = reader->bytes + reader->at;
        size_t at = reader->at, left = reader->size - at;
        uint8_t marker = bytes[1];
        if (bytes[0] != 0xFF || !marker) {
            tiff_error_set(error, EIO, "there is no JPEG marker at byte %zu", at);
            return TIFF_JPEG_AT_DATA;
        }
        if (marker == TIFF_JPEG_EOI) {
            reader->at += 2;
            tiff_error_set(error, EIO, "the JPEG stream ends at byte %zu, where a scan should follow", at);
            return TIFF_JPEG_AT_END;
        }
        if (marker == TIFF_JPEG_SOI)
            header->restart_interval = 0;
        if (marker == 0xFF || marker == TIFF_JPEG_SOI || marker == TEMPORARY ||
            tiff_jpeg_is_restart(marker)) {
            reader->at += marker == 0xFF ? 1 : 2;
            continue;
        }
        const char *name = segment_name(marker);
        if (!name) {
            tiff_error_set(error, EIO, "the JPEG marker 0x%02X at byte %zu is unknown", marker, at);
            return TIFF_JPEG_MALFORMED;
        }
        size_t length = left < 4 ? left : tiff_max(word_at(bytes + 2), 2);
        if (length > left - 2)
            return ran_out(reader, error);
        if (!read_segment((struct segment){marker, at + 1, bytes + 4, length - 2}, header)) {
            tiff_error_set(error, EIO, "the JPEG %s at byte %zu is malformed", name, at);
            return TIFF_JPEG_MALFORMED;
        }
        reader->at += 2 + length;
        if (marker == TIFF_JPEG_SOS) {
            header->data_at = reader->at;
            return TIFF_JPEG_AT_SCAN;
        }
    }
    return ran_out(reader, error);
}

enum tiff_jpeg_stop tiff_jpeg_seek_scan(struct tiff_jpeg_reader *reader, struct tiff_jpeg_header *header,
                                        struct tiff_error *error)
{
    enum tiff_jpeg_stop stop;
    while ((stop = tiff_jpeg_read_markers(reader, header, error)) == TIFF_JPEG_AT_DATA)
        reader->at = tiff_jpeg_find_marker(reader->bytes, reader->size, reader->at);
    return stop;
}

bool tiff_jpeg_seek_end(struct tiff_jpeg_reader *reader)
{
    struct tiff_jpeg_header ignored = {0};
    enum tiff_jpeg_stop stop;
    do
        stop = tiff_jpeg_seek_scan(reader, &ignored, NULL);
    while (stop == TIFF_JPEG_AT_SCAN);
    return stop == TIFF_JPEG_AT_END;
}

bool tiff_jpeg_read_start(struct tiff_jpeg_reader *reader, struct tiff_jpeg_header *header,
                          struct tiff_error *error)
{
    if (!tiff_jpeg_starts_with(reader->bytes, reader->size, TIFF_JPEG_SOI))
        return tiff_fail(error, EIO, "the data does not start with JPEG's marker, FF D8");
    if (tiff_jpeg_seek_scan(reader, header, error) != TIFF_JPEG_AT_SCAN)
        return false;
    if (!header->frame.process)
        return tiff_fail(error, EIO, "the JPEG scan at byte %zu has no frame header before it", reader->at);
    return true;
}

size_t tiff_jpeg_find_marker(const uint8_t *bytes, size_t size, size_t from)
{
    while (from + 1 < size) {
        const uint8_t *found = memchr(bytes + from, 0xFF, size - 1 - from);
        if (!found)
            break;
        if (found[1] && found[1] != 0xFF)
            return found - bytes;
        from = found - bytes + 1;
    }
    return size;
}

bool tiff_jpeg_is_marked_ycbcr(const struct tiff_jpeg_header *header)
{
    const struct tiff_jpeg_component *components = header->frame.components;
    if (header->frame.count != 3)
        return false;
    if (header->jfif_at)
        return true;
    if (header->adobe_at)
        return header->transform != TIFF_JPEG_NO_TRANSFORM;
    bool named_rgb = components[0].id == 'R' && components[1].id == 'G' && components[2].id == 'B';
    return !named_rgb && !tiff_jpeg_is_predictive(&header->frame);
}

unsigned tiff_jpeg_most_across(const struct tiff_jpeg_frame *frame)
{
    unsigned most = 1;
    for (unsigned i = 0; i < frame->count; i++)
        most = tiff_max(most, frame->components[i].across);
    return most;
}

unsigned tiff_jpeg_most_down(const struct tiff_jpeg_frame *frame)
{
    unsigned most = 1;
    for (unsigned i = 0; i < frame->count; i++)
        most = tiff_max(most, frame->components[i].down);
    return most;
}

uint32_t tiff_jpeg_component_width(const struct tiff_jpeg_frame *frame, unsigned component)
{
    return tiff_div_up(frame->width * frame->components[component].across, tiff_jpeg_most_across(frame));
}

uint32_t tiff_jpeg_component_height(const struct tiff_jpeg_frame *frame, unsigned component)
{
    return tiff_div_up(frame->height * frame->components[component].down, tiff_jpeg_most_down(frame));
}
