/* Arithmetic on sizes and offsets that come from a file. Thread-safe. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct tiff_extent {
    uint64_t offset, length;
};

/* These saturate: UINT64_MAX is larger than any file or limit, so one comparison at the end is enough. */
static inline uint64_t tiff_add(uint64_t a, uint64_t b)
{
    uint64_t sum;
    return __builtin_add_overflow(a, b, &sum) ? UINT64_MAX : sum;
}

static inline uint64_t tiff_mul(uint64_t a, uint64_t b)
{
    uint64_t product;
    return __builtin_mul_overflow(a, b, &product) ? UINT64_MAX : product;
}

static inline uint64_t tiff_div_up(uint64_t a, uint64_t b)
{
    return a / b + (a % b != 0);
}

static inline uint64_t tiff_min(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t tiff_max(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* Whether `length` bytes at `offset` lie within `size`. */
static inline bool tiff_fits(uint64_t offset, uint64_t length, uint64_t size)
{
    return offset <= size && length <= size - offset;
}

/* How many of the `length` bytes at `offset` lie within `size`. */
static inline uint64_t tiff_clip(uint64_t offset, uint64_t length, uint64_t size)
{
    return offset < size ? tiff_min(length, size - offset) : 0;
}
