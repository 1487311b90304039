/* Arrays of items whose first member is a uint64_t, by which they are ordered. Thread-safe. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

static inline int tiff_compare(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

static inline int tiff_compare_keys(const void *a, const void *b)
{
    return tiff_compare(*(const uint64_t *)a, *(const uint64_t *)b);
}

/* Unlike qsort(), it accepts NULL when `count` is 0. */
static inline void tiff_sort(void *items, size_t count, size_t item_size,
                             int (*compare)(const void *a, const void *b))
{
    if (count > 1)
        qsort(items, count, item_size, compare);
}

/* The index of the first item whose key is `key` or more; `count` if there is none. */
static inline size_t tiff_first_from(const void *items, size_t count, size_t item_size, uint64_t key)
{
    size_t low = 0, high = count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (*(const uint64_t *)((const char *)items + middle * item_size) < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
