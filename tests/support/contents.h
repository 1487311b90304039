/* What a TIFF says, as text to compare. Each adds to `out`. */
#pragma once

#include "tiff/base/buffer.h"

/* Every directory, value and stored segment, but not where they lie; and without the tree's help, so a shared
 * child shows under each parent. Unless `used` is NULL, it gets a 1 for each byte that was met. A directory
 * is {315:2:Name\0;273=[strip][strip];34665={...};330={...}{...};} with its tags in the file's order and
 * unprintable bytes in hexadecimal. Its next directory follows it;
 * "(again)" is a loop, and "(broken)" what cannot be read. */
void contents_describe(const struct tiff_buffer *file, struct tiff_buffer *out, uint8_t *used);

/* Bytes as they appear there. */
void contents_add_bytes(struct tiff_buffer *out, const uint8_t *bytes, size_t size);

/* libtiff's view: its listing of each page and child, their stored segments, and its complaints.
 * Returns how many of those were errors. */
unsigned contents_by_libtiff(const struct tiff_buffer *file, struct tiff_buffer *out);
