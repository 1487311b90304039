/* One number of any depth, anywhere in a row of a decoded segment. Thread-safe. */
#pragma once

#include "tiff/base/bytes.h"
#include "tiff/layout/layout.h"

struct tiff_bitfield {
    unsigned depth;     /* 1 to 64 */
    bool little_endian; /* else highest bit first */
};

/* The depth and byte order of a sample, or of each half of a complex one. */
static inline struct tiff_bitfield tiff_bitfield_of(const struct tiff_layout *layout, unsigned sample)
{
    unsigned depth = tiff_layout_depth(layout, sample) >> tiff_format_is_complex(layout->format);
    bool has_byte_order =
        depth == 16 || depth == 32 || depth == 64 || (depth == 24 && tiff_format_is_float(layout->format));
    /* Chunky samples of mixed depths are decoded as they are stored. */
    bool is_unswapped = layout->big_endian && layout->depths && !layout->planar;
    return (struct tiff_bitfield){depth, has_byte_order && !is_unswapped};
}

/* `at` counts bits. Reads up to nine bytes, whatever the depth. */
static inline uint64_t tiff_bitfield_get(const uint8_t *row, uint64_t at, struct tiff_bitfield field)
{
    const uint8_t *bytes = row + at / 8;
    unsigned skip = at % 8;
    uint64_t top = tiff_load(bytes, 8, true) << skip | bytes[8] >> (8 - skip);
    uint64_t value = top >> (64 - field.depth);
    return field.little_endian ? __builtin_bswap64(value << (64 - field.depth)) : value;
}

/* Stores the low bits of `value`, and touches no byte outside the field. */
static inline void tiff_bitfield_set(uint8_t *row, uint64_t at, struct tiff_bitfield field, uint64_t value)
{
    if (field.little_endian)
        value = __builtin_bswap64(value) >> (64 - field.depth);
    for (unsigned left = field.depth; left > 0;) {
        unsigned room = 8 - at % 8, count = left < room ? left : room;
        unsigned mask = ((1U << count) - 1) << (room - count);
        left -= count;
        row[at / 8] = (row[at / 8] & ~mask) | ((value >> left) << (room - count) & mask);
        at += count;
    }
}
