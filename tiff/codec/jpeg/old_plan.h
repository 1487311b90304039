/* Old-style JPEG (compression 6). TIFF 6.0 has bare entropy-coded segments, with their tables in tags. Real
 * writers put JPEG's markers before the first segment, at JPEGInterchangeFormat, or in each segment, and
 * often leave the tags wrong: so markers take precedence over tags. Thread-safe. */
#pragma once

#include "tiff/base/checked.h"
#include "tiff/codec/jpeg/stream.h"

enum { TIFF_OLD_JPEG_LOSSLESS = 14 }; /* in JPEGProc */

/* The layout's `codec_state`: how to make a JPEG stream of each segment. */
struct tiff_old_jpeg_plan {
    struct tiff_jpeg_header common; /* what the markers before the first data say; perhaps nothing */
    struct tiff_extent markers;     /* where those are */
    struct tiff_error bad_markers;  /* why some could not be read; its code is 0 if all is well */
    struct tiff_jpeg_tables tagged; /* by component */
    struct tiff_extent whole;       /* if not empty, the data of one stream that is the only segment */
    bool whole_is_cut;              /* the file ends before it does */
    uint64_t plane_size;            /* if not 0, the planes are joined; each has this many stored segments */
    unsigned across, down;          /* the tags' subsampling */
    enum tiff_jpeg_colour colour;
    bool has_matrix;
    struct tiff_jpeg_matrix matrix;
    struct tiff_jpeg_slices slices;
};

/* The codec's prepare(). */
bool tiff_old_jpeg_prepare(struct tiff_layout *layout, const struct tiff_ifd *ifd, struct tiff_error *error);

/* Makes `out` a JPEG file of the job's segment. Needs neither the job's output nor its outcome. */
bool tiff_old_jpeg_rebuild(const struct tiff_decoding *job, struct tiff_buffer *out,
                           struct tiff_error *error);
