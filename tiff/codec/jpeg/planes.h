/* Our own decoders. Scans fill a plane for each component, and the planes are then merged into the segment.
 * Not thread-safe. */
#pragma once

#include "tiff/codec/jpeg/entropy.h"
#include "tiff/codec/jpeg/stream.h"

struct tiff_jpeg_plane {
    uint16_t *samples; /* padded to whole MCUs */
    size_t stride;
    uint32_t width, height;
    uint32_t rows_done;
    uint8_t shift; /* the point transform, which is still to be undone */
};

/* One component of a scan. A data unit is a block of 8 x 8 samples, or one sample in lossless JPEG. */
struct tiff_jpeg_part {
    struct tiff_jpeg_plane *plane;
    unsigned across, down; /* its data units in an MCU */
    const uint16_t *steps;
    int16_t last_dc;
    struct tiff_jpeg_codes codes[TIFF_JPEG_CLASSES];
};

/* A scan that is being decoded. */
struct tiff_jpeg_pass {
    const struct tiff_jpeg_header *header;
    struct tiff_jpeg_bits bits;
    uint32_t across, down; /* MCUs */
    unsigned count;
    struct tiff_jpeg_part parts[TIFF_JPEG_MAX_INTERLEAVED];
};

/* A run of MCUs within one row of them and one restart interval. */
struct tiff_jpeg_run {
    uint32_t row, first, count;
    bool restarts; /* it is the first of its interval */
};

/* These return false for bits that are not a valid code. Lossless runs are whole rows. */
bool tiff_jpeg_decode_lossless(struct tiff_jpeg_pass *pass, struct tiff_jpeg_run run);
bool tiff_jpeg_decode_blocks(struct tiff_jpeg_pass *pass, struct tiff_jpeg_run run);

/* Fills the segment as far as the planes are decoded, and sets `produced`. Fails if a sample overflows. */
bool tiff_jpeg_merge_planes(const struct tiff_jpeg_stream *stream, const struct tiff_jpeg_plane *planes,
                            struct tiff_error *error);
