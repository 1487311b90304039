/* From widened samples to a PNG's pixels. Thread-safe. */
#pragma once

#include "tiff/view/colour/colour.h"

/* If `colour->stretched` is set, call tiff_colour_stretch() first. */
struct tiff_converter *tiff_converter_new(const struct tiff_colour *colour, struct tiff_error *error);
void tiff_converter_free(struct tiff_converter *converter);

/* Whether the samples are the PNG's pixels already. */
bool tiff_converter_is_copy(const struct tiff_converter *converter);

/* Converts `count` pixels. */
void tiff_convert(const struct tiff_converter *converter, const uint8_t *in, uint8_t *out, size_t count);
/* The same without AVX2. */
void tiff_convert_scalar(const struct tiff_converter *converter, const uint8_t *in, uint8_t *out,
                         size_t count);
