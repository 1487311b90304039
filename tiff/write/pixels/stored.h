/* Which edits the storage of an image allows. The image has pixels. Thread-safe. */
#pragma once

#include "tiff/base/buffer.h"
#include "tiff/image/image.h"

#define TIFF_ANY_SEGMENT UINT64_MAX

enum tiff_lzw_style { TIFF_LZW_NO_STYLE, TIFF_LZW_OLD_STYLE, TIFF_LZW_NEW_STYLE };

/* Refuses an image whose segments are not all listed, or cannot move because other data depends on their
 * places. */
bool tiff_stored_check_movable(struct tiff_image *image, struct tiff_error *error);

/* The same, and also one that cannot be encoded the way it is now. */
bool tiff_stored_check_encodable(struct tiff_image *image, struct tiff_error *error);

/* As tiff_stored_check_movable(), and also refuses a frame of a contiguous stack, or an image that lists more
 * segments than it uses. */
bool tiff_stored_check_replaceable(struct tiff_image *image, struct tiff_error *error);

/* The style of a segment's stored bytes. */
enum tiff_lzw_style tiff_lzw_style_of(const struct tiff_layout *layout, const uint8_t *bytes, size_t size);

/* The style of the image's first stored segment other than `except`. TIFF_LZW_NO_STYLE if there is none, or
 * if the image is not LZW. */
bool tiff_stored_lzw_style(struct tiff_image *image, uint64_t except, enum tiff_lzw_style *style,
                           struct tiff_error *error);

/* Appends to `out` the "model" from which a lossy encoder takes its settings: segment `index`, or for
 * TIFF_ANY_SEGMENT the first stored one. Appends nothing for other codecs, or for a sparse segment. */
bool tiff_stored_model(struct tiff_image *image, uint64_t index, struct tiff_buffer *out,
                       struct tiff_error *error);
