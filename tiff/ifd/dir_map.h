/* Directories by their offset, which must not change while they are in the map. Starts as {0}. */
#pragma once

#include "tiff/ifd/tree.h"

struct tiff_dir_map {
    struct tiff_dir **slots;
    size_t count, capacity;
};

void tiff_dir_map_free(struct tiff_dir_map *map);
struct tiff_dir *tiff_dir_map_find(const struct tiff_dir_map *map, uint64_t offset);

/* Makes room for `more`, so that adding them cannot fail. */
bool tiff_dir_map_reserve(struct tiff_dir_map *map, size_t more, struct tiff_error *error);
void tiff_dir_map_add(struct tiff_dir_map *map, struct tiff_dir *dir);

/* Does nothing if `dir` is not there. */
void tiff_dir_map_remove(struct tiff_dir_map *map, const struct tiff_dir *dir);
