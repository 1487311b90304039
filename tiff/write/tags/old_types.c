#include "tiff/write/tags/old_types.h"

#include <search.h>

struct old_type {
    uint64_t key;
    uint16_t type;
};

struct tiff_old_types {
    void *root; /* of a tsearch() tree */
};

static uint64_t key_of(const struct tiff_dir *dir, uint16_t code)
{
    return (uint64_t)dir->id << 16 | code;
}

static int compare_keys(const void *first, const void *second)
{
    uint64_t a = ((const struct old_type *)first)->key, b = ((const struct old_type *)second)->key;
    return (a > b) - (a < b);
}

struct tiff_old_types *tiff_old_types_new(struct tiff_error *error)
{
    return tiff_allocate_zeroed(1, sizeof(struct tiff_old_types), error);
}

void tiff_old_types_free(struct tiff_old_types *types)
{
    if (types)
        tdestroy(types->root, free);
    free(types);
}

bool tiff_old_types_note(struct tiff_old_types *types, const struct tiff_dir *dir, uint16_t code,
                         uint16_t type, struct tiff_error *error)
{
    struct old_type *fresh = tiff_allocate(1, sizeof *fresh, error);
    if (!fresh)
        return false;
    fresh->key = key_of(dir, code);
    struct old_type **kept = tsearch(fresh, &types->root, compare_keys);
    if (!kept || *kept != fresh)
        free(fresh);
    if (!kept)
        return tiff_no_memory(error);
    (*kept)->type = type;
    return true;
}

uint16_t tiff_old_types_find(const struct tiff_old_types *types, const struct tiff_dir *dir, uint16_t code)
{
    struct old_type wanted = {.key = key_of(dir, code)};
    struct old_type *const *kept = tfind(&wanted, &types->root, compare_keys);
    return kept ? (*kept)->type : 0;
}
