#include "tiff/base/map.h"

#include "tiff/base/hash.h"
#include "tiff/base/memory.h"

enum { MIN_CAPACITY = 16 };

/* The table's address is mixed in, so that a file cannot choose keys that collide. */
static size_t home_slot(const struct tiff_map *map, uint64_t key)
{
    return tiff_hash(key ^ (uintptr_t)map->slots) & (map->capacity - 1);
}

static size_t next_slot(const struct tiff_map *map, size_t at)
{
    return (at + 1) & (map->capacity - 1);
}

static void insert(struct tiff_map *map, struct tiff_map_slot slot)
{
    size_t at = home_slot(map, slot.key);
    while (map->slots[at].value)
        at = next_slot(map, at);
    map->slots[at] = slot;
    map->count++;
}

static bool resize(struct tiff_map *map, size_t capacity, struct tiff_error *error)
{
    struct tiff_map resized = {tiff_allocate_zeroed(capacity, sizeof *map->slots, error), 0, capacity};
    if (!resized.slots)
        return false;
    for (size_t i = 0; i < map->capacity; i++)
        if (map->slots[i].value)
            insert(&resized, map->slots[i]);
    free(map->slots);
    *map = resized;
    return true;
}

void tiff_map_free(struct tiff_map *map)
{
    free(map->slots);
    *map = (struct tiff_map){0};
}

void *tiff_map_find(const struct tiff_map *map, uint64_t key,
                    bool (*matches)(const void *value, const void *wanted), const void *wanted)
{
    for (size_t at = home_slot(map, key); map->count && map->slots[at].value; at = next_slot(map, at))
        if (map->slots[at].key == key && (!matches || matches(map->slots[at].value, wanted)))
            return map->slots[at].value;
    return NULL;
}

bool tiff_map_add(struct tiff_map *map, uint64_t key, void *value, struct tiff_error *error)
{
    if (2 * map->count >= map->capacity &&
        !resize(map, map->capacity ? 2 * map->capacity : MIN_CAPACITY, error))
        return false;
    insert(map, (struct tiff_map_slot){key, value});
    return true;
}

void tiff_map_remove(struct tiff_map *map, uint64_t key, const void *value)
{
    if (map->count == 0)
        return;
    size_t mask = map->capacity - 1, hole = home_slot(map, key);
    for (; map->slots[hole].key != key || map->slots[hole].value != value; hole = next_slot(map, hole))
        if (!map->slots[hole].value)
            return;
    /* Later slots move into the hole unless that would put them before their home slot. */
    for (size_t at = next_slot(map, hole); map->slots[at].value; at = next_slot(map, at))
        if (((at - home_slot(map, map->slots[at].key)) & mask) >= ((at - hole) & mask)) {
            map->slots[hole] = map->slots[at];
            hole = at;
        }
    map->slots[hole] = (struct tiff_map_slot){0};
    if (--map->count < map->capacity / 16 && map->capacity > MIN_CAPACITY)
        resize(map, map->capacity / 2, NULL);
}
