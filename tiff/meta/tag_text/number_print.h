/* Stored numbers as text. Thread-safe, except that each view is for one thread at a time. */
#pragma once

#include "tiff/ifd/value.h"
#include "tiff/io/view.h"

/* Adds one item: an integer in decimal, a rational as stored, a float as the shortest decimal that reads
 * back to the same bits. */
void tiff_number_add(struct tiff_buffer *out, const uint8_t *item, unsigned type, bool big_endian);

/* Adds `count` of them, with `separator` between. */
void tiff_numbers_add(struct tiff_buffer *out, const uint8_t *items, uint64_t count, unsigned type,
                      bool big_endian, char separator);

/* A view of the same text and a newline, for an entry that has items. It holds little of it in memory. */
struct tiff_view *tiff_numbers_open(const struct tiff_ifd *ifd, const struct tiff_entry *entry,
                                    char separator, struct tiff_error *error);
