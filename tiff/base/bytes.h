/* Integers of 1 to 8 bytes in either byte order. Thread-safe. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "decoded samples are kept in the host's order");

static inline uint64_t tiff_load(const uint8_t *bytes, unsigned size, bool big_endian)
{
    uint64_t value = 0;
    memcpy(&value, bytes, size);
    return big_endian ? __builtin_bswap64(value) >> (64 - 8 * size) : value;
}

static inline void tiff_store(uint8_t *bytes, unsigned size, bool big_endian, uint64_t value)
{
    if (big_endian)
        value = __builtin_bswap64(value << (64 - 8 * size));
    memcpy(bytes, &value, size);
}
