/* TIFF's field types. Thread-safe. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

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
    TIFF_TYPE_END,        /* of TIFF's own types */
    TIFF_TYPE_UTF8 = 129, /* Exif 3.0: as ASCII, but in UTF-8 */
};

/* 0 and NULL for an unknown type. */
unsigned tiff_type_size(unsigned type);
const char *tiff_type_name(unsigned type);
bool tiff_type_is_integer(unsigned type); /* not text or UNDEFINED */
bool tiff_type_is_signed(unsigned type);

static inline bool tiff_type_is_text(unsigned type)
{
    return type == TIFF_TYPE_ASCII || type == TIFF_TYPE_UTF8;
}

static inline bool tiff_type_needs_bigtiff(unsigned type)
{
    return type >= TIFF_TYPE_LONG8 && type <= TIFF_TYPE_IFD8;
}

/* The type's bit in a set of types; 0 for an unknown one. UTF8 is allowed wherever ASCII is. */
static inline uint32_t tiff_type_bit(unsigned type)
{
    return type == TIFF_TYPE_UTF8 ? 1U << TIFF_TYPE_ASCII : type < TIFF_TYPE_END ? 1U << type : 0;
}

/* One stored item. A signed integer is sign-extended; a rational with a denominator of 0 is NaN. */
uint64_t tiff_item_integer(const uint8_t *item, unsigned type, bool big_endian);
double tiff_item_real(const uint8_t *item, unsigned type, bool big_endian);
