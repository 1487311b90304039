/* Runs a general-purpose decompressor until it has filled a segment and reached its end. Thread-safe. */
#pragma once

#include "tiff/codec/codec.h"

enum tiff_stream_status {
    TIFF_STREAM_GOES_ON,
    TIFF_STREAM_ENDED,
    TIFF_STREAM_CUT_SHORT,
    TIFF_STREAM_DAMAGED,
    TIFF_STREAM_NO_MEMORY,
};

struct tiff_stream {
    const struct tiff_decoding *job;
    void *decoder;
    /* Writes at most `size` bytes, and adds their number to `*written`. */
    enum tiff_stream_status (*step)(struct tiff_stream *stream, uint8_t *out, size_t size, size_t *written);
    size_t at;          /* stored bytes taken so far */
    const char *reason; /* of damage */
};

/* Fills the job's output and its outcome. */
bool tiff_stream_decode(struct tiff_stream *stream, struct tiff_error *error);
