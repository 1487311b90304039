/* From widened samples to a PNG's pixels. */
#pragma once

#include "tiff/view/colour/colour.h"

/* For colours that have been stretched, if they need to be. */
struct tiff_converter *tiff_converter_new(const struct tiff_colour *colour, struct tiff_error *error);
void tiff_converter_free(struct tiff_converter *converter);

/* Whether the samples are the PNG's pixels already. */
bool tiff_converter_is_copy(const struct tiff_converter *converter);

/* Converts `count` pixels. Thread-safe. */
void tiff_convert(const struct tiff_converter *converter, const uint8_t *in, uint8_t *out, size_t count);
/* The same with no instruction that a processor may lack. */
void tiff_convert_scalar(const struct tiff_converter *converter, const uint8_t *in, uint8_t *out,
                         size_t count);
