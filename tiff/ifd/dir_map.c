#include "tiff/ifd/dir_map.h"

#include "tiff/base/hash.h"

static size_t home_of(const struct tiff_dir_map *map, uint64_t offset)
{
    return tiff_hash(offset ^ (uintptr_t)map->slots) & (map->capacity - 1);
}

/* The slot that has the offset, or the empty one where it belongs. */
static size_t slot_of(const struct tiff_dir_map *map, uint64_t offset)
{
    size_t slot = home_of(map, offset);
    while (map->slots[slot] && map->slots[slot]->offset != offset)
        slot = (slot + 1) & (map->capacity - 1);
    return slot;
}

void tiff_dir_map_free(struct tiff_dir_map *map)
{
    free(map->slots);
    *map = (struct tiff_dir_map){0};
}

struct tiff_dir *tiff_dir_map_find(const struct tiff_dir_map *map, uint64_t offset)
{
    return map->count ? map->slots[slot_of(map, offset)] : NULL;
}

bool tiff_dir_map_reserve(struct tiff_dir_map *map, size_t more, struct tiff_error *error)
{
    if (2 * (map->count + more) <= map->capacity)
        return true;
    struct tiff_dir_map larger = {.capacity = 16};
    while (larger.capacity < 3 * (map->count + more))
        larger.capacity *= 2;
    larger.slots = tiff_allocate_zeroed(larger.capacity, sizeof(struct tiff_dir *), error);
    if (!larger.slots)
        return false;
    for (size_t i = 0; i < map->capacity; i++)
        if (map->slots[i])
            tiff_dir_map_add(&larger, map->slots[i]);
    free(map->slots);
    *map = larger;
    return true;
}

void tiff_dir_map_add(struct tiff_dir_map *map, struct tiff_dir *dir)
{
    size_t slot = slot_of(map, dir->offset);
    map->count += !map->slots[slot];
    map->slots[slot] = dir;
}

void tiff_dir_map_remove(struct tiff_dir_map *map, const struct tiff_dir *dir)
{
    if (tiff_dir_map_find(map, dir->offset) != dir)
        return;
    size_t mask = map->capacity - 1, hole = slot_of(map, dir->offset);
    for (size_t at = (hole + 1) & mask; map->slots[at]; at = (at + 1) & mask) {
        if (((at - home_of(map, map->slots[at]->offset)) & mask) >= ((at - hole) & mask)) {
            map->slots[hole] = map->slots[at];
            hole = at;
        }
    }
    map->slots[hole] = NULL;
    map->count--;
}
