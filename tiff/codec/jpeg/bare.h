/* A JPEG stream without its metadata. Thread-safe. */
#pragma once

#include "tiff/base/buffer.h"

/* Adds the stream to `out` without comments, application segments, and bytes between segments or after its
 * end. Of JFIF's and Adobe's segments, what says how to convert the colours stays. EIO if it is no JPEG. */
bool tiff_jpeg_strip(const uint8_t *in, size_t size, struct tiff_buffer *out, struct tiff_error *error);
