#include "fs/volume/gaps.h"

#include <stdlib.h>
#include <string.h>

struct gap {
    uint32_t number;
    uint32_t length; /* of the list, just before the removal */
};

struct list_gaps {
    uint64_t block;
    char *path;
    TIFF_VECTOR(struct gap) gaps; /* by number */
};

void gaps_free(struct gaps *gaps)
{
    for (size_t i = 0; i < gaps->lists.count; i++) {
        free(gaps->lists.items[i].path);
        free(gaps->lists.items[i].gaps.items);
    }
    free(gaps->lists.items);
    pthread_mutex_destroy(&gaps->lock);
}

static struct list_gaps *find(const struct gaps *gaps, struct gaps_list list)
{
    for (size_t i = gaps->lists.count; i-- > 0;)
        if (gaps->lists.items[i].block == list.block && strcmp(gaps->lists.items[i].path, list.path) == 0)
            return &gaps->lists.items[i];
    return NULL;
}

static uint32_t number_of(const struct list_gaps *found, uint32_t length, uint32_t place)
{
    for (size_t i = 0; found && i < found->gaps.count; i++)
        place += found->gaps.items[i].length > length && found->gaps.items[i].number <= place;
    return place;
}

static bool has_inner_gap(const struct list_gaps *found, uint32_t length)
{
    return length > 0 && number_of(found, length, length - 1) != length - 1;
}

uint32_t gaps_number_of(struct gaps *gaps, struct gaps_list list, uint32_t place)
{
    pthread_mutex_lock(&gaps->lock);
    uint32_t number = number_of(find(gaps, list), list.length, place);
    pthread_mutex_unlock(&gaps->lock);
    return number;
}

uint32_t gaps_place_of(struct gaps *gaps, struct gaps_list list, uint32_t number)
{
    pthread_mutex_lock(&gaps->lock);
    const struct list_gaps *found = find(gaps, list);
    uint32_t place = number;
    if (found && has_inner_gap(found, list.length)) {
        for (size_t i = 0; i < found->gaps.count; i++)
            place -= found->gaps.items[i].length > list.length && found->gaps.items[i].number < number;
        if (number_of(found, list.length, place) != number)
            place = GAPS_NO_PLACE;
    }
    pthread_mutex_unlock(&gaps->lock);
    return place;
}

static struct list_gaps *find_or_add(struct gaps *gaps, struct gaps_list list, struct tiff_error *error)
{
    struct list_gaps *found = find(gaps, list);
    if (found)
        return found;
    size_t size = strlen(list.path) + 1;
    char *path = tiff_vector_reserve(&gaps->lists, error) ? tiff_allocate(size, 1, error) : NULL;
    if (!path)
        return NULL;
    found = &gaps->lists.items[gaps->lists.count++];
    *found = (struct list_gaps){.block = list.block, .path = memcpy(path, list.path, size)};
    return found;
}

bool gaps_add(struct gaps *gaps, struct gaps_list list, uint32_t number, struct tiff_error *error)
{
    pthread_mutex_lock(&gaps->lock);
    struct list_gaps *found = find_or_add(gaps, list, error);
    bool done = found && tiff_vector_reserve(&found->gaps, error);
    if (done) {
        struct gap *items = found->gaps.items;
        size_t at = 0;
        for (size_t i = 0; i < found->gaps.count; i++)
            if (items[i].length > list.length)
                items[at++] = items[i];
        for (found->gaps.count = at + 1; at > 0 && items[at - 1].number > number; at--)
            items[at] = items[at - 1];
        items[at] = (struct gap){number, list.length};
    }
    pthread_mutex_unlock(&gaps->lock);
    return done;
}

bool gaps_forget(struct gaps *gaps, struct gaps_list list)
{
    pthread_mutex_lock(&gaps->lock);
    struct list_gaps *found = find(gaps, list);
    bool can = !has_inner_gap(found, list.length);
    if (found && can)
        found->gaps.count = 0;
    pthread_mutex_unlock(&gaps->lock);
    return can;
}

bool gaps_emptied(struct gaps *gaps, struct gaps_list list)
{
    pthread_mutex_lock(&gaps->lock);
    const struct list_gaps *found = find(gaps, list);
    bool emptied = false;
    for (size_t i = 0; found && i < found->gaps.count; i++)
        emptied |= found->gaps.items[i].length == 1;
    pthread_mutex_unlock(&gaps->lock);
    return emptied;
}
