/* A hash table from 64-bit keys to pointers. Several values may have one key, so the key can be a hash of
 * something longer. Not thread-safe. */
#pragma once

#include "tiff/base/error.h"

#include <stddef.h>
#include <stdint.h>

/* Starts as {0}. A slot whose value is NULL is empty. */
struct tiff_map {
    struct tiff_map_slot {
        uint64_t key;
        void *value;
    } * slots;
    size_t count, capacity;
};

void tiff_map_free(struct tiff_map *map);

/* Returns the first value with this key for which `matches` is true, or NULL. `matches` may be NULL. */
void *tiff_map_find(const struct tiff_map *map, uint64_t key,
                    bool (*matches)(const void *value, const void *wanted), const void *wanted);

static inline void *tiff_map_get(const struct tiff_map *map, uint64_t key)
{
    return tiff_map_find(map, key, NULL, NULL);
}

/* Cannot fail directly after a removal. */
bool tiff_map_add(struct tiff_map *map, uint64_t key, void *value, struct tiff_error *error);

/* Does nothing if the pair is not in the map. */
void tiff_map_remove(struct tiff_map *map, uint64_t key, const void *value);
