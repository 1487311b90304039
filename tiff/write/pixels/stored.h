/* What the way an image is stored allows an edit to do. The image has pixels. */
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

/* The first again, and also one that has segments beyond those that hold its pixels. */
bool tiff_stored_check_replaceable(struct tiff_image *image, struct tiff_error *error);

/* The style of a segment's stored bytes. */
enum tiff_lzw_style tiff_lzw_style_of(const struct tiff_layout *layout, const uint8_t *bytes, size_t size);

/* That of the image's first segment other than `except`. None where there is no such segment of LZW. */
bool tiff_stored_lzw_style(struct tiff_image *image, uint64_t except, enum tiff_lzw_style *style,
                           struct tiff_error *error);

/* Adds segment `index`, or for TIFF_ANY_SEGMENT the first that is stored, for a lossy encoder to take its
 * settings from. Adds nothing for other codecs, and for a sparse segment. */
bool tiff_stored_model(struct tiff_image *image, uint64_t index, struct tiff_buffer *out,
                       struct tiff_error *error);
