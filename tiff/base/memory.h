/* Allocation that reports failure, and pointers that are freed at the end of their scope. Thread-safe. */
#pragma once

#include <stdint.h>
#include <stdlib.h>

#include "tiff/base/error.h"

#define TIFF_LENGTH(array) (sizeof(array) / sizeof((array)[0]))
#define TIFF_CLEANUP(function) __attribute__((cleanup(function)))
#define TIFF_AUTO_FREE TIFF_CLEANUP(tiff_free_at)

static inline void tiff_free_at(void *pointer_at)
{
    free(*(void **)pointer_at);
}

/* Returns the pointer and sets the variable to NULL, so that its cleanup frees nothing. */
#define tiff_steal(pointer_at) ((__typeof__(*(pointer_at)))tiff_steal_at(pointer_at))

static inline void *tiff_steal_at(void *pointer_at)
{
    void *pointer = *(void **)pointer_at;
    *(void **)pointer_at = NULL;
    return pointer;
}

/* Room for `count` items, for free(). NULL with ENOMEM, also where the product overflows. */
void *tiff_allocate(uint64_t count, size_t item_size, struct tiff_error *error);
void *tiff_allocate_zeroed(uint64_t count, size_t item_size, struct tiff_error *error);

/* Asks for huge pages: a page fault for every 4 KiB of a new block can cost more than decoding into it. */
void tiff_prefer_huge_pages(void *block, size_t size);

/* Grows the array whose address is `items_at` to hold at least `count` items. */
bool tiff_reserve(void *items_at, size_t *capacity, uint64_t count, size_t item_size,
                  struct tiff_error *error);
