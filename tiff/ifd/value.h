/* Field types, and reading an entry's value. */
#pragma once

#include "tiff/base/buffer.h"
#include "tiff/ifd/ifd.h"

enum tiff_type {
    TIFF_TYPE_BYTE = 1,
    TIFF_TYPE_ASCII,
    TIFF_TYPE_SHORT,
    TIFF_TYPE_LONG,
    TIFF_TYPE_RATIONAL,
    TIFF_TYPE_SBYTE,
    TIFF_TYPE_UNDEFINED,
    TIFF_TYPE_SSHORT,
    TIFF_TYPE_SLONG,
    TIFF_TYPE_SRATIONAL,
    TIFF_TYPE_FLOAT,
    TIFF_TYPE_DOUBLE,
    TIFF_TYPE_IFD,
    TIFF_TYPE_LONG8 = 16,
    TIFF_TYPE_SLONG8,
    TIFF_TYPE_IFD8,
    TIFF_TYPE_END
};

/* 0 and NULL for an unknown type. */
unsigned tiff_type_size(unsigned type);
const char *tiff_type_name(unsigned type);
bool tiff_type_is_integer(unsigned type); /* not ASCII or UNDEFINED */
bool tiff_type_is_signed(unsigned type);

/* One stored item. A signed integer is sign-extended; a rational with a denominator of 0 is NaN. */
uint64_t tiff_item_integer(const uint8_t *item, unsigned type, bool big_endian);
double tiff_item_real(const uint8_t *item, unsigned type, bool big_endian);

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

/* A tag's first integer; `fallback` if the tag is absent, empty, unreadable or no integer. */
uint64_t tiff_ifd_integer(const struct tiff_ifd *ifd, uint16_t code, uint64_t fallback);

/* A tag's first `count` items. False, with `out` undefined, if it has not that many. */
bool tiff_ifd_integers(const struct tiff_ifd *ifd, uint16_t code, size_t count, uint64_t *out);
bool tiff_ifd_reals(const struct tiff_ifd *ifd, uint16_t code, size_t count, double *out);

/* The start of a tag's bytes as a C string of at most `size` - 1 letters; "" if there is none. */
void tiff_ifd_text(const struct tiff_ifd *ifd, uint16_t code, char *out, size_t size);
