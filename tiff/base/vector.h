/* A growing array of any type. Not thread-safe. */
#pragma once

#include "tiff/base/memory.h"

/* Starts as {0}. The owner frees `items`. */
#define TIFF_VECTOR(type)                                                                                    \
    struct {                                                                                                 \
        type *items;                                                                                         \
        size_t count, capacity;                                                                              \
    }

/* Makes room for one more item, so that adding it cannot fail. */
#define tiff_vector_reserve(vector, error)                                                                   \
    tiff_reserve(&(vector)->items, &(vector)->capacity, (vector)->count + 1,                                 \
                 sizeof(__typeof__(*(vector)->items)), error)

/* Appends an item, or fails with ENOMEM. A compound literal needs parentheses around it. */
#define tiff_vector_add(vector, item, error)                                                                 \
    (tiff_vector_reserve(vector, error) && ((vector)->items[(vector)->count++] = (item), true))
