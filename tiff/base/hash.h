/* Non-cryptographic hashes of integers and strings. Thread-safe. */
#pragma once

#include <stdint.h>

static inline uint64_t tiff_hash(uint64_t key)
{
    key = (key ^ key >> 32) * UINT64_C(0x9E3779B97F4A7C15);
    key = (key ^ key >> 29) * UINT64_C(0xBF58476D1CE4E5B9);
    return key ^ key >> 32;
}

static inline uint64_t tiff_hash_text(uint64_t seed, const char *text)
{
    while (*text)
        seed = tiff_hash(seed + (uint8_t)*text++);
    return seed;
}
