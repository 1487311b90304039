/* The marker segments of a JPEG stream (ITU-T T.81, annex B): what they say, read and written.
 * Thread-safe. */
#pragma once

#include "tiff/base/buffer.h"

enum tiff_jpeg_marker {
    TIFF_JPEG_BASELINE = 0xC0,
    TIFF_JPEG_EXTENDED = 0xC1,
    TIFF_JPEG_LOSSLESS = 0xC3,
    TIFF_JPEG_DHT = 0xC4,
    TIFF_JPEG_DAC = 0xCC,
    TIFF_JPEG_RST0 = 0xD0,
    TIFF_JPEG_SOI = 0xD8,
    TIFF_JPEG_EOI = 0xD9,
    TIFF_JPEG_SOS = 0xDA,
    TIFF_JPEG_DQT = 0xDB,
    TIFF_JPEG_DNL = 0xDC,
    TIFF_JPEG_DRI = 0xDD,
    TIFF_JPEG_APP0 = 0xE0,
    TIFF_JPEG_APP14 = 0xEE,
    TIFF_JPEG_APP15 = 0xEF,
    TIFF_JPEG_COM = 0xFE,
};

enum {
    TIFF_JPEG_SLOTS = 4, /* for each kind of table */
    TIFF_JPEG_BLOCK = 64,
    TIFF_JPEG_LONGEST_CODE = 16,
    TIFF_JPEG_MAX_COMPONENTS = 10,
    TIFF_JPEG_MAX_INTERLEAVED = 4,
};

enum tiff_jpeg_class { TIFF_JPEG_DC, TIFF_JPEG_AC, TIFF_JPEG_CLASSES };

/* The values of Adobe's marker. */
enum tiff_jpeg_transform { TIFF_JPEG_NO_TRANSFORM, TIFF_JPEG_YCBCR_TRANSFORM, TIFF_JPEG_YCCK_TRANSFORM };

struct tiff_jpeg_quantiser {
    bool defined;
    uint16_t steps[TIFF_JPEG_BLOCK]; /* in zigzag order */
};

struct tiff_jpeg_huffman {
    bool defined;
    uint8_t counts[TIFF_JPEG_LONGEST_CODE]; /* of the codes of each length; 256 in all at most */
    uint8_t symbols[256];
};

struct tiff_jpeg_tables {
    struct tiff_jpeg_quantiser quantisers[TIFF_JPEG_SLOTS];
    struct tiff_jpeg_huffman huffman[TIFF_JPEG_CLASSES][TIFF_JPEG_SLOTS];
};

struct tiff_jpeg_frame {
    uint8_t process; /* its SOF marker; 0 where there has been none */
    uint8_t precision, count;
    uint16_t width, height;
    struct tiff_jpeg_component {
        uint8_t id, across, down, quantiser;
    } components[TIFF_JPEG_MAX_COMPONENTS];
};

struct tiff_jpeg_scan {
    uint8_t count; /* 0 where there has been none */
    struct tiff_jpeg_selector {
        uint8_t id, slots[TIFF_JPEG_CLASSES];
    } selectors[TIFF_JPEG_MAX_INTERLEAVED];
    uint8_t first, last, approximation; /* in lossless JPEG: the predictor, 0 and the point transform */
};

/* The state that the markers have set, at one point of a stream. It starts as zeros. */
struct tiff_jpeg_header {
    struct tiff_jpeg_tables tables;
    struct tiff_jpeg_frame frame;
    struct tiff_jpeg_scan scan;
    uint16_t restart_interval;
    uint8_t conditioning[TIFF_JPEG_CLASSES * TIFF_JPEG_SLOTS * 2], conditioning_size; /* DAC's contents */
    uint8_t transform;
    size_t frame_at, jfif_at, adobe_at; /* where the code byte of each of these markers is, or 0 */
    size_t data_at;                     /* where the scan's data starts */
};

struct tiff_jpeg_reader {
    const uint8_t *bytes;
    size_t size, at;
};

/* Why reading stopped. */
enum tiff_jpeg_stop {
    TIFF_JPEG_AT_SCAN, /* after SOS */
    TIFF_JPEG_AT_END,  /* after EOI */
    TIFF_JPEG_AT_DATA, /* at a byte that starts no marker */
    TIFF_JPEG_RAN_OUT,
    TIFF_JPEG_MALFORMED,
};

/* For each place in zigzag order, the place in a block's rows. */
extern const uint8_t tiff_jpeg_zigzag[TIFF_JPEG_BLOCK];

/* Adds to `header` what the markers say. At any stop but a scan, `error` says what was met in its place. */
enum tiff_jpeg_stop tiff_jpeg_read_markers(struct tiff_jpeg_reader *reader, struct tiff_jpeg_header *header,
                                           struct tiff_error *error);
/* Like tiff_jpeg_read_markers(), but skips bytes that are not markers, as libjpeg does. */
enum tiff_jpeg_stop tiff_jpeg_seek_scan(struct tiff_jpeg_reader *reader, struct tiff_jpeg_header *header,
                                        struct tiff_error *error);
/* Skips all scans, to just after EOI. False if there is no EOI. */
bool tiff_jpeg_seek_end(struct tiff_jpeg_reader *reader);
/* From SOI to the first scan's data. EIO unless there is a frame on the way. */
bool tiff_jpeg_read_start(struct tiff_jpeg_reader *reader, struct tiff_jpeg_header *header,
                          struct tiff_error *error);

/* Reads one table as DHT stores it. Returns its size in bytes, or 0 if it is incomplete. */
size_t tiff_jpeg_read_huffman(const uint8_t *bytes, size_t size, struct tiff_jpeg_huffman *table);
size_t tiff_jpeg_symbol_count(const struct tiff_jpeg_huffman *table);

bool tiff_jpeg_has_quantisers(const struct tiff_jpeg_tables *tables);

/* Where the next marker starts in entropy-coded data; `size` if there is none. */
size_t tiff_jpeg_find_marker(const uint8_t *bytes, size_t size, size_t from);

/* Whether three components are YCbCr according to the stream's markers, as a viewer reads them. */
bool tiff_jpeg_is_marked_ycbcr(const struct tiff_jpeg_header *header);

/* The largest sampling factors, and a component's size in samples. */
unsigned tiff_jpeg_most_across(const struct tiff_jpeg_frame *frame);
unsigned tiff_jpeg_most_down(const struct tiff_jpeg_frame *frame);
uint32_t tiff_jpeg_component_width(const struct tiff_jpeg_frame *frame, unsigned component);
uint32_t tiff_jpeg_component_height(const struct tiff_jpeg_frame *frame, unsigned component);

void tiff_jpeg_write_marker(struct tiff_buffer *out, uint8_t marker);
/* Writes the defined tables, but not those that `except` defines too. `except` may be NULL. */
void tiff_jpeg_write_tables(struct tiff_buffer *out, const struct tiff_jpeg_tables *tables,
                            const struct tiff_jpeg_tables *except);
/* Adobe's marker, which tells viewers whether three components are YCbCr. */
void tiff_jpeg_write_transform(struct tiff_buffer *out, bool ycbcr);
void tiff_jpeg_write_frame(struct tiff_buffer *out, const struct tiff_jpeg_frame *frame);
/* Writes SOS, after DAC and DRI where they are needed. */
void tiff_jpeg_write_scan(struct tiff_buffer *out, const struct tiff_jpeg_header *header);

static inline bool tiff_jpeg_is_restart(uint8_t marker)
{
    return (marker & ~7) == TIFF_JPEG_RST0;
}

static inline bool tiff_jpeg_starts_with(const uint8_t *bytes, size_t size, uint8_t marker)
{
    return size >= 2 && bytes[0] == 0xFF && bytes[1] == marker;
}

/* An SOF marker's low bits name the process. */
static inline bool tiff_jpeg_is_progressive(const struct tiff_jpeg_frame *frame)
{
    return (frame->process & 3) == 2;
}

static inline bool tiff_jpeg_is_predictive(const struct tiff_jpeg_frame *frame)
{
    return (frame->process & 3) == 3;
}

static inline bool tiff_jpeg_is_hierarchical(const struct tiff_jpeg_frame *frame)
{
    return frame->process & 4;
}

static inline bool tiff_jpeg_is_arithmetic(const struct tiff_jpeg_frame *frame)
{
    return frame->process & 8;
}

static inline bool tiff_jpeg_has_many_scans(const struct tiff_jpeg_header *header)
{
    return tiff_jpeg_is_progressive(&header->frame) || header->scan.count < header->frame.count;
}
