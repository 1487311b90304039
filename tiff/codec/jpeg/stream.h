/* Decodes one JPEG stream into one segment, for both old-style and new-style JPEG. Thread-safe. */
#pragma once

#include "tiff/codec/codec.h"
#include "tiff/codec/jpeg/colour.h"
#include "tiff/codec/jpeg/header.h"

/* More missing bytes than this are not filled in: a small file must not claim much memory. */
enum { TIFF_JPEG_MAX_FILL = 32 << 20 };

/* What the components are. */
enum tiff_jpeg_colour {
    TIFF_JPEG_AS_STORED,
    TIFF_JPEG_YCBCR,      /* the first three, which are given as RGB */
    TIFF_JPEG_AS_MARKED,  /* one of those two, as the stream says */
    TIFF_JPEG_TAGGED_RGB, /* as stored, but YCbCr in a JFIF stream with subsampled chroma */
};

/* How the frame's samples lie in the segment. */
enum tiff_jpeg_fit {
    TIFF_JPEG_ROW_BY_ROW, /* cut, or filled with zeros, where the sizes differ */
    TIFF_JPEG_RESHAPED, /* the same samples in rows of another length; slice by slice, if there are slices */
    TIFF_JPEG_IN_SQUARES, /* each pixel's four components are 2 x 2 samples */
};

/* Vertical slices of the segment, from the left. One more slice takes the rest of its width. */
struct tiff_jpeg_slices {
    uint32_t count, width;
};

struct tiff_jpeg_stream {
    const struct tiff_decoding *job;
    struct tiff_jpeg_reader reader;
    struct tiff_jpeg_header header; /* at first, the shared tables */
    enum tiff_jpeg_colour colour;
    const struct tiff_jpeg_matrix *matrix; /* for 8-bit YCbCr; NULL for the standard one */
    struct tiff_jpeg_slices slices;
    bool repeats_chroma; /* upsample by repeating, not by interpolating */
    bool open_ended;     /* anything may follow the last row: the reader is left there */
    bool cut_short;      /* by the end of the file, though the segment's byte count may not show it */
    /* Set by tiff_jpeg_decode_stream(). */
    enum tiff_jpeg_fit fit;
    bool had_errors; /* the data did not match its header, but decoding continued */
};

/* Fills the job's output and its outcome; `consumed` counts the stream's bytes. */
bool tiff_jpeg_decode_stream(struct tiff_jpeg_stream *stream, struct tiff_error *error);

/* The decoders that it chooses between, once the reader is at the first scan's data: libjpeg for 8-bit DCT,
 * and our own for lossless and sequential Huffman coding at any precision. */
bool tiff_jpeg_decode_with_library(struct tiff_jpeg_stream *stream, struct tiff_error *error);
bool tiff_jpeg_decode_planes(struct tiff_jpeg_stream *stream, struct tiff_error *error);

/* YCbCrSubSampling, or its default. */
void tiff_jpeg_tagged_subsampling(const struct tiff_ifd *ifd, unsigned *across, unsigned *down);

/* What the tags say about three chunky components. */
enum tiff_jpeg_colour tiff_jpeg_tagged_colour(const struct tiff_ifd *ifd);

/* Whether this stream holds YCbCr, in an image whose tags say `colour`. */
bool tiff_jpeg_is_ycbcr(enum tiff_jpeg_colour colour, const struct tiff_jpeg_header *header);

/* For prepare(), which has no derived fields yet. */
uint64_t tiff_jpeg_segments_in_plane(const struct tiff_layout *layout);

/* For prepare(): refuses samples that no JPEG holds. */
bool tiff_jpeg_check_samples(const struct tiff_layout *layout, struct tiff_error *error);

/* For prepare(): makes the layout say what decoding gives, where the tags say YCbCr. Planes stay as they are
 * stored, since a segment holds only one. */
enum tiff_jpeg_colour tiff_jpeg_decide_colour(struct tiff_layout *layout);
