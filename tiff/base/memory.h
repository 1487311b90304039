/* Allocation that reports its failure, and frees itself at the end of a scope. */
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

/* Takes a pointer out of a variable that would free it. */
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

/* A fault for each small page of a fresh block can cost more than decoding into it. */
void tiff_prefer_huge_pages(void *block, size_t size);

/* Grows the array whose address is `items_at` to hold at least `count` items. */
bool tiff_reserve(void *items_at, size_t *capacity, uint64_t count, size_t item_size,
                  struct tiff_error *error);
