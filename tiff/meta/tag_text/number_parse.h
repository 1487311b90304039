/* One typed number, as an item of a given type. */
#pragma once

#include "tiff/meta/text_input.h"

/* Takes 12, -3, 0x10, 300/1, 72.5, 72,5 and 1e-3; for floats also inf and nan. Sets `rounded` where a
 * rational could only come very near. Fails with EINVAL for what is no number, and with ERANGE for one that
 * the type cannot hold. */
bool tiff_number_parse(struct tiff_span word, unsigned type, bool big_endian, struct tiff_buffer *out,
                       bool *rounded, struct tiff_error *error);

/* Whether a number could start like this. */
bool tiff_number_may_start(struct tiff_span word);
