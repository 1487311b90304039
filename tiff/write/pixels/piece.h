/* The unit in which pixels are decoded for an edit and encoded again: a whole segment, or some rows of a
 * large uncompressed one, which need never be in memory at once. Thread-safe. */
#pragma once

#include "tiff/layout/area.h"
#include "tiff/pixels/decode.h"

struct tiff_piece {
    uint64_t index;          /* of its segment */
    uint64_t at;             /* where its bytes start in the decoded segment */
    uint64_t segment_size;   /* decoded */
    struct tiff_shape shape; /* as if it were a segment of its own */
    struct tiff_rect area;   /* its pixels that lie in the image */
};

/* The rows of the image in one piece; and whether that is fewer than a segment has. */
uint32_t tiff_piece_height(const struct tiff_layout *layout);
bool tiff_pieces_are_slices(const struct tiff_layout *layout);

/* The piece of segment `index` that holds the segment's row `row`, counted in the image's pixels. */
struct tiff_piece tiff_piece_at(const struct tiff_layout *layout, uint64_t index, uint32_t row);

/* Moves on to the segment's next piece, if it has one. */
bool tiff_piece_advance(const struct tiff_layout *layout, struct tiff_piece *piece);

/* A zeroed buffer for the decoded piece, which the caller frees. EFBIG above `max_segment`. */
uint8_t *tiff_piece_allocate(const struct tiff_file *file, const struct tiff_piece *piece,
                             struct tiff_error *error);

static inline bool tiff_outcome_is_in_doubt(const struct tiff_outcome *outcome)
{
    return outcome->warning[0] && !outcome->only_lacks_end;
}

/* Ignores `salvage`. Gives the decoder's own error or warning. */
bool tiff_piece_decode_as_is(struct tiff_image *image, const struct tiff_piece *piece, uint8_t *out,
                             struct tiff_outcome *outcome, struct tiff_error *error);

/* The same, but EIO names the segment and the way out. With `strict`, pixels that are in doubt are EIO too.
 */
bool tiff_piece_decode(struct tiff_image *image, const struct tiff_piece *piece, bool strict, uint8_t *out,
                       struct tiff_error *error);

/* The same for each piece of a segment, discarding the pixels. */
bool tiff_piece_check_segment(struct tiff_image *image, uint64_t index, bool strict,
                              struct tiff_error *error);

/* Turns an uncompressed piece from stored to decoded, in place. */
void tiff_piece_decode_uncompressed(const struct tiff_layout *layout, const struct tiff_piece *piece,
                                    uint8_t *bytes);

/* As tiff_unpack(), for the part of `rect` that lies in the piece. `out` is the first pixel of `rect`. */
void tiff_piece_unpack(const struct tiff_layout *layout, const struct tiff_piece *piece,
                       const uint8_t *decoded, int sample, struct tiff_rect rect, uint8_t *out,
                       size_t pixel_stride, size_t row_stride);

/* Zeroes the part of a decoded tile that lies outside the image. */
void tiff_piece_zero_padding(const struct tiff_layout *layout, const struct tiff_piece *piece,
                             uint8_t *decoded);

/* Clears the padding, and applies the predictor, byte order, codec and fill order. Overwrites `decoded`.
 * `model` is from tiff_stored_model(), or empty; `out` starts empty. */
bool tiff_piece_encode(const struct tiff_layout *layout, const struct tiff_ifd *ifd,
                       const struct tiff_piece *piece, uint8_t *decoded, const struct tiff_buffer *model,
                       struct tiff_buffer *out, struct tiff_error *error);
