/* Parses one number into an item of a TIFF type. Thread-safe. */
#pragma once

#include "tiff/meta/text_input.h"

/* Accepts 12, -3, 0x10, 300/1, 72.5, 72,5 and 1e-3; for floats also inf and nan. Sets `rounded` if a rational
 * only approximates it. EINVAL if it is not a number, and ERANGE if the type cannot hold it. */
bool tiff_number_parse(struct tiff_span word, unsigned type, bool big_endian, struct tiff_buffer *out,
                       bool *rounded, struct tiff_error *error);

/* Whether a number could start like this. */
bool tiff_number_may_start(struct tiff_span word);
