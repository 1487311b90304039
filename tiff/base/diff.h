/* Unified diffs. Thread-safe. */
#pragma once

#include "tiff/base/buffer.h"

/* Adds the differences between two texts whose lines all end with a newline; nothing if they are equal. The
 * diff is always correct, and is the shortest where lines are unique and keep their order, as in tags.txt. */
bool tiff_diff(const struct tiff_buffer *old_text, const char *old_name, const struct tiff_buffer *new_text,
               const char *new_name, struct tiff_buffer *out, struct tiff_error *error);
