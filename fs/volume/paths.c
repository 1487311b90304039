#include "fs/volume/paths.h"

#include <string.h>

#include "tiff/base/hash.h"

struct path_step {
    uint32_t number, parent;
    const char *name;
};

void paths_free(struct paths *paths)
{
    for (size_t i = 0; i < paths->steps.count; i++)
        free(paths->steps.items[i]);
    free(paths->steps.items);
    tiff_map_free(&paths->by_name);
}

static bool is_same_step(const void *value, const void *wanted)
{
    const struct path_step *a = value, *b = wanted;
    return a->parent == b->parent && strcmp(a->name, b->name) == 0;
}

static uint64_t key_of(const struct path_step *step)
{
    return tiff_hash_text(tiff_hash(step->parent + 1), step->name);
}

bool paths_has(struct paths *paths, uint32_t parent, const char *name)
{
    struct path_step wanted = {.parent = parent, .name = name};
    pthread_mutex_lock(&paths->lock);
    bool has = tiff_map_find(&paths->by_name, key_of(&wanted), is_same_step, &wanted) != NULL;
    pthread_mutex_unlock(&paths->lock);
    return has;
}

static uint32_t find_or_add(struct paths *paths, struct path_step wanted, struct tiff_error *error)
{
    uint64_t key = key_of(&wanted);
    const struct path_step *known = tiff_map_find(&paths->by_name, key, is_same_step, &wanted);
    if (known)
        return known->number;
    size_t size = strlen(wanted.name) + 1;
    TIFF_AUTO_FREE struct path_step *step = tiff_allocate(1, sizeof *step + size, error);
    if (!step || !tiff_vector_reserve(&paths->steps, error) ||
        !tiff_map_add(&paths->by_name, key, step, error))
        return 0;
    *step = (struct path_step){paths->steps.count + 1, wanted.parent, memcpy(step + 1, wanted.name, size)};
    paths->steps.items[paths->steps.count++] = tiff_steal(&step);
    return paths->steps.count;
}

uint32_t paths_add(struct paths *paths, uint32_t parent, const char *name, struct tiff_error *error)
{
    pthread_mutex_lock(&paths->lock);
    uint32_t number = find_or_add(paths, (struct path_step){.parent = parent, .name = name}, error);
    pthread_mutex_unlock(&paths->lock);
    return number;
}

static void print(const struct paths *paths, uint32_t number, struct tiff_buffer *out)
{
    const struct path_step *step = paths->steps.items[number - 1];
    if (step->parent) {
        print(paths, step->parent, out);
        tiff_buffer_add_byte(out, '/');
    }
    tiff_buffer_add_text(out, step->name);
}

void paths_print(struct paths *paths, uint32_t number, struct tiff_buffer *out)
{
    pthread_mutex_lock(&paths->lock);
    if (number)
        print(paths, number, out);
    pthread_mutex_unlock(&paths->lock);
}
