#include "fs/volume/watch.h"

#include "tiff/image/fingerprint.h"

struct watched {
    struct tiff_dir *dir;
    uint64_t fingerprint;
    uint32_t generation; /* the directory's: each edit of ours needs a new fingerprint */
    uint32_t changes;    /* the source's, when the fingerprint last matched */
};

bool watch_start(struct watch *watch, struct tiff_file *file, struct tiff_error *error)
{
    watch_free(watch);
    *watch = (struct watch){.lock = PTHREAD_MUTEX_INITIALIZER, .file = file};
    return tiff_fingerprint(file, file->header.first_offset, &watch->first_page, error);
}

void watch_free(struct watch *watch)
{
    for (size_t i = 0; i < watch->dirs.capacity; i++)
        free(watch->dirs.slots[i].value);
    tiff_map_free(&watch->dirs);
}

void watch_note_edit(struct watch *watch)
{
    if (watch->file)
        tiff_fingerprint(watch->file, watch->file->header.first_offset, &watch->first_page, NULL);
}

static bool verify(const struct tiff_file *file, uint64_t offset, uint64_t expected, struct tiff_error *error)
{
    uint64_t fingerprint;
    return tiff_fingerprint(file, offset, &fingerprint, error) &&
           (fingerprint == expected ||
            tiff_fail(error, ESTALE,
                      "another program has overwritten the file; unmount, and mount it again"));
}

static struct watched *find_or_add(struct watch *watch, struct tiff_dir *dir, struct tiff_error *error)
{
    struct watched *known = tiff_map_get(&watch->dirs, dir->id);
    if (known)
        return known;
    TIFF_AUTO_FREE struct watched *fresh = tiff_allocate(1, sizeof *fresh, error);
    if (!fresh || !tiff_map_add(&watch->dirs, dir->id, fresh, error))
        return NULL;
    *fresh = (struct watched){.dir = dir, .generation = dir->generation - 1};
    return tiff_steal(&fresh);
}

static bool check_dir(struct watch *watch, struct tiff_dir *dir, uint32_t changes, struct tiff_error *error)
{
    const struct tiff_file *file = watch->file;
    struct watched *known = dir->removed ? NULL : find_or_add(watch, dir, error);
    if (!known)
        return dir->removed;
    if (known->generation != dir->generation) {
        if ((changes && !verify(file, file->header.first_offset, watch->first_page, error)) ||
            !tiff_fingerprint(file, dir->offset, &known->fingerprint, error))
            return false;
    } else if (known->changes != changes && !verify(file, dir->offset, known->fingerprint, error)) {
        return false;
    }
    /* The fingerprint does not cover all the pixels, so they are decoded again. */
    dir->generation += known->changes != changes;
    known->generation = dir->generation;
    known->changes = changes;
    return true;
}

static bool check_all(struct watch *watch, uint32_t changes, struct tiff_error *error)
{
    for (size_t i = 0; i < watch->dirs.capacity; i++) {
        const struct watched *known = watch->dirs.slots[i].value;
        if (known && !check_dir(watch, known->dir, changes, error))
            return false;
    }
    return verify(watch->file, watch->file->header.first_offset, watch->first_page, error);
}

bool watch_check(struct watch *watch, struct tiff_dir *dir, struct tiff_error *error)
{
    if (!watch->file)
        return true;
    struct tiff_source *source = watch->file->source;
    tiff_source_changed_elsewhere(source);
    pthread_mutex_lock(&watch->lock);
    uint32_t changes = source->changes;
    bool current = dir ? check_dir(watch, dir, changes, error) : !changes || check_all(watch, changes, error);
    pthread_mutex_unlock(&watch->lock);
    return current;
}
