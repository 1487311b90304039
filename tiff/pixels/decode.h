/* One segment from stored to decoded: fill order, codec, predictor, byte order. No cache; thread-safe. */
#pragma once

#include "tiff/codec/codec.h"
#include "tiff/image/segments.h"
#include "tiff/layout/byte_order.h"
#include "tiff/pixels/no_data.h"

/* EFBIG, naming max_segment, if the segment is too large to be decoded whole. */
bool tiff_decode_check_limit(const struct tiff_image *image, uint64_t index, struct tiff_error *error);

/* Whether the image's lone strip can only be decoded in its pieces. */
bool tiff_decode_needs_pieces(const struct tiff_image *image);

/* A segment's name in messages. A piece has that of its strip. */
const char *tiff_decode_name(const struct tiff_image *image, uint64_t index,
                             char out[TIFF_SEGMENT_NAME_SIZE]);

/* Decodes segment `index` of an image that has pixels into `out`, which has room for its shape's size and
 * TIFF_CODEC_SLACK more. A sparse segment gives its fill. On failure, `out` is good up to
 * `outcome->produced`, and undefined after. Knows nothing of `salvage`, and reports nothing. */
bool tiff_decode_segment(struct tiff_image *image, uint64_t index, uint8_t *out, struct tiff_outcome *outcome,
                         struct tiff_error *error);

/* The same, but decodes `stored` instead of the file's bytes. `stored` has TIFF_CODEC_SLACK spare bytes, and
 * is overwritten. A bottom tile must have its padding, since libtiff reads no other. */
bool tiff_decode_bytes(const struct tiff_image *image, uint64_t index, uint8_t *stored, size_t size,
                       uint8_t *out, struct tiff_outcome *outcome, struct tiff_error *error);

/* Adds the segment's path and a hint to `cause`, and returns false. With `salvage`, logs damage and returns
 * true: the caller then gives zeros for what is missing. */
bool tiff_decode_try_salvage(struct tiff_image *image, uint64_t index, struct tiff_error *cause);

/* The warning for a segment whose byte count is missing or ignored. */
const char *tiff_decode_guess_warning(const struct tiff_place *place);

/* The widened sample that a sparse segment is full of: GDAL_NODATA's value, else 0. */
void tiff_sparse_fill(const struct tiff_image *image, uint8_t sample[TIFF_MAX_SAMPLE_SIZE]);

/* Logs a tile that is sparse by its byte count alone. */
void tiff_sparse_report(const struct tiff_image *image, uint64_t index, const struct tiff_place *place);
