/* Predictors 2 and 3, and DNG's variants of them. Thread-safe. */
#pragma once

#include "tiff/layout/layout.h"

/* EINVAL, with the reason, if the layout's predictor is unknown or cannot apply to its samples. */
bool tiff_predictor_check(const struct tiff_layout *layout, struct tiff_error *error);

/* True for predictor 3 and its variants: the file's byte order does not apply to their samples. */
bool tiff_predictor_orders_samples(const struct tiff_layout *layout);

/* Both work in place on the first `rows` rows of a segment, with TIFF_CODEC_SLACK spare bytes after the
 * last. Predictor 2 takes and gives the decoded byte order. Predictor 3 has an order of its own when
 * applied, whatever the file's, and is little-endian when undone. They fail only with ENOMEM. */
bool tiff_predictor_undo(const struct tiff_layout *layout, const struct tiff_shape *shape, uint8_t *data,
                         size_t rows, struct tiff_error *error);
bool tiff_predictor_apply(const struct tiff_layout *layout, const struct tiff_shape *shape, uint8_t *data,
                          size_t rows, struct tiff_error *error);
