/* The writing half of header.h. */
#include "tiff/codec/jpeg/header.h"

void tiff_jpeg_write_marker(struct tiff_buffer *out, uint8_t marker)
{
    tiff_buffer_add(out, (const uint8_t[]){0xFF, marker}, 2);
}

static void write_word(struct tiff_buffer *out, unsigned value)
{
    tiff_buffer_add_integer(out, 2, true, value);
}

static void start_segment(struct tiff_buffer *out, uint8_t marker, size_t size)
{
    tiff_jpeg_write_marker(out, marker);
    write_word(out, size + 2);
}

static void write_segment(struct tiff_buffer *out, uint8_t marker, const void *contents, size_t size)
{
    start_segment(out, marker, size);
    tiff_buffer_add(out, contents, size);
}

static void write_quantiser(struct tiff_buffer *out, unsigned slot, const struct tiff_jpeg_quantiser *table)
{
    unsigned width = 1;
    for (unsigned i = 0; i < TIFF_JPEG_BLOCK; i++)
        if (table->steps[i] > UINT8_MAX)
            width = 2;
    start_segment(out, TIFF_JPEG_DQT, 1 + width * TIFF_JPEG_BLOCK);
    tiff_buffer_add_byte(out, (width - 1) << 4 | slot);
    for (unsigned i = 0; i < TIFF_JPEG_BLOCK; i++)
        tiff_buffer_add_integer(out, width, true, table->steps[i]);
}

static void write_huffman(struct tiff_buffer *out, unsigned class, unsigned slot,
                          const struct tiff_jpeg_huffman *table)
{
    size_t count = tiff_jpeg_symbol_count(table);
    start_segment(out, TIFF_JPEG_DHT, 1 + sizeof table->counts + count);
    tiff_buffer_add_byte(out, class << 4 | slot);
    tiff_buffer_add(out, table->counts, sizeof table->counts);
    tiff_buffer_add(out, table->symbols, count);
}

void tiff_jpeg_write_tables(struct tiff_buffer *out, const struct tiff_jpeg_tables *tables,
                            const struct tiff_jpeg_tables *except)
{
    for (unsigned slot = 0; slot < TIFF_JPEG_SLOTS; slot++)
        if (tables->quantisers[slot].defined && !(except && except->quantisers[slot].defined))
            write_quantiser(out, slot, &tables->quantisers[slot]);
    for (unsigned slot = 0; slot < TIFF_JPEG_SLOTS; slot++)
        for (unsigned class = 0; class < TIFF_JPEG_CLASSES; class ++)
            if (tables->huffman[class][slot].defined && !(except && except->huffman[class][slot].defined))
                write_huffman(out, class, slot, &tables->huffman[class][slot]);
}

void tiff_jpeg_write_frame(struct tiff_buffer *out, const struct tiff_jpeg_frame *frame)
{
    start_segment(out, frame->process, 6 + 3 * frame->count);
    tiff_buffer_add_byte(out, frame->precision);
    write_word(out, frame->height);
    write_word(out, frame->width);
    tiff_buffer_add_byte(out, frame->count);
    for (unsigned i = 0; i < frame->count; i++) {
        struct tiff_jpeg_component component = frame->components[i];
        const uint8_t field[] = {component.id, component.across << 4 | component.down, component.quantiser};
        tiff_buffer_add(out, field, sizeof field);
    }
}

void tiff_jpeg_write_scan(struct tiff_buffer *out, const struct tiff_jpeg_header *header)
{
    const struct tiff_jpeg_scan *scan = &header->scan;
    if (header->conditioning_size)
        write_segment(out, TIFF_JPEG_DAC, header->conditioning, header->conditioning_size);
    if (header->restart_interval) {
        start_segment(out, TIFF_JPEG_DRI, 2);
        write_word(out, header->restart_interval);
    }
    start_segment(out, TIFF_JPEG_SOS, 4 + 2 * scan->count);
    tiff_buffer_add_byte(out, scan->count);
    for (unsigned i = 0; i < scan->count; i++) {
        struct tiff_jpeg_selector selector = scan->selectors[i];
        tiff_buffer_add_byte(out, selector.id);
        tiff_buffer_add_byte(out, selector.slots[TIFF_JPEG_DC] << 4 | selector.slots[TIFF_JPEG_AC]);
    }
    tiff_buffer_add(out, (const uint8_t[]){scan->first, scan->last, scan->approximation}, 3);
}

void tiff_jpeg_write_transform(struct tiff_buffer *out, bool ycbcr)
{
    enum { VERSION = 100 };
    uint8_t transform = ycbcr ? TIFF_JPEG_YCBCR_TRANSFORM : TIFF_JPEG_NO_TRANSFORM;
    const uint8_t contents[] = {'A', 'd', 'o', 'b', 'e', 0, VERSION, 0, 0, 0, 0, transform};
    write_segment(out, TIFF_JPEG_APP14, contents, sizeof contents);
}
