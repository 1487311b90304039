/* Reading an entry's value. Thread-safe. */
#pragma once

#include "tiff/base/buffer.h"
#include "tiff/ifd/ifd.h"
#include "tiff/ifd/types.h"

/* Adds the value's bytes, as stored, to `out`. EIO, with the reason, unless the entry's state is OK. */
bool tiff_entry_read(const struct tiff_ifd *ifd, const struct tiff_entry *entry, struct tiff_buffer *out,
                     struct tiff_error *error);
bool tiff_entry_read_part(const struct tiff_ifd *ifd, const struct tiff_entry *entry, uint64_t offset,
                          void *out, size_t size, struct tiff_error *error);

/* `count` items from the item `first` on. EIO if they are not all there, or are of another kind.
 * Where a list runs past the end of the file, the items before the end can still be read. */
bool tiff_entry_integers(const struct tiff_ifd *ifd, const struct tiff_entry *entry, uint64_t first,
                         size_t count, uint64_t *out, struct tiff_error *error);
bool tiff_entry_reals(const struct tiff_ifd *ifd, const struct tiff_entry *entry, uint64_t first,
                      size_t count, double *out, struct tiff_error *error);

/* A tag's first integer; `fallback` if the tag is absent, empty, unreadable or not an integer. */
uint64_t tiff_ifd_integer(const struct tiff_ifd *ifd, uint16_t code, uint64_t fallback);

/* A tag's first `count` items. False, with `out` undefined, if it has fewer. */
bool tiff_ifd_integers(const struct tiff_ifd *ifd, uint16_t code, size_t count, uint64_t *out);
bool tiff_ifd_reals(const struct tiff_ifd *ifd, uint16_t code, size_t count, double *out);

/* The start of a tag's bytes as a C string of at most `size` - 1 bytes; "" if there is none. */
void tiff_ifd_text(const struct tiff_ifd *ifd, uint16_t code, char *out, size_t size);

/* How many of a list's integers lie inside the file. 0 for NULL, and for any other type. */
uint64_t tiff_entry_integers_held(const struct tiff_ifd *ifd, const struct tiff_entry *entry);
