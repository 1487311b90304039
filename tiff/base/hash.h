/* Non-cryptographic hashes of integers, strings and bytes. Thread-safe. */
#pragma once

#include <stdint.h>
#include <string.h>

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

static inline uint64_t tiff_hash_bytes(uint64_t seed, const void *bytes, size_t size)
{
    for (size_t at = 0; at < size; at += sizeof seed) {
        uint64_t word = 0;
        memcpy(&word, (const char *)bytes + at, size - at < sizeof word ? size - at : sizeof word);
        seed = tiff_hash(seed + word + 1);
    }
    return seed;
}
