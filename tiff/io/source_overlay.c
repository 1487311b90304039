/* A copy-on-write source: written blocks stay in memory, on top of another source. */
#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/base/map.h"
#include "tiff/io/source.h"

enum { BLOCK_SIZE = 4096 };

struct overlay {
    struct tiff_source source;
    struct tiff_source *base;
    uint64_t base_size;     /* past this offset, unwritten bytes read as zeros */
    struct tiff_map blocks; /* by their number */
};

static bool read_overlay(struct tiff_source *source, uint64_t offset, void *out, size_t size,
                         struct tiff_error *error)
{
    const struct overlay *self = (struct overlay *)source;
    size_t from_base = tiff_clip(offset, size, self->base_size);
    if (!tiff_source_read(self->base, offset, out, from_base, error))
        return false;
    memset((uint8_t *)out + from_base, 0, size - from_base);
    for (uint64_t at = offset, part; at < offset + size; at += part) {
        const uint8_t *block = tiff_map_get(&self->blocks, at / BLOCK_SIZE);
        part = tiff_min(BLOCK_SIZE - at % BLOCK_SIZE, offset + size - at);
        if (block)
            memcpy((uint8_t *)out + (at - offset), block + at % BLOCK_SIZE, part);
    }
    return true;
}

static bool write_overlay(struct tiff_source *source, uint64_t offset, const void *bytes, size_t size,
                          struct tiff_error *error)
{
    struct overlay *self = (struct overlay *)source;
    for (uint64_t at = offset, part; at < offset + size; at += part) {
        uint8_t *block = tiff_map_get(&self->blocks, at / BLOCK_SIZE);
        if (!block) {
            TIFF_AUTO_FREE uint8_t *fresh = tiff_allocate(BLOCK_SIZE, 1, error);
            if (!fresh || !read_overlay(source, at - at % BLOCK_SIZE, fresh, BLOCK_SIZE, error) ||
                !tiff_map_add(&self->blocks, at / BLOCK_SIZE, fresh, error))
                return false;
            block = tiff_steal(&fresh);
        }
        part = tiff_min(BLOCK_SIZE - at % BLOCK_SIZE, offset + size - at);
        memcpy(block + at % BLOCK_SIZE, (const uint8_t *)bytes + (at - offset), part);
    }
    return true;
}

static bool truncate_overlay(struct tiff_source *source, uint64_t size, struct tiff_error *error TIFF_UNUSED)
{
    struct overlay *self = (struct overlay *)source;
    self->base_size = tiff_min(self->base_size, size);
    for (size_t i = 0; i < self->blocks.capacity; i++) {
        struct tiff_map_slot slot = self->blocks.slots[i];
        size_t left = tiff_clip(slot.key * BLOCK_SIZE, BLOCK_SIZE, size);
        if (slot.value)
            memset((uint8_t *)slot.value + left, 0, BLOCK_SIZE - left);
    }
    return true;
}

static void close_overlay(struct tiff_source *source)
{
    struct overlay *self = (struct overlay *)source;
    for (size_t i = 0; i < self->blocks.capacity; i++)
        free(self->blocks.slots[i].value);
    tiff_map_free(&self->blocks);
    free(self);
}

struct tiff_source *tiff_source_overlay(struct tiff_source *base, struct tiff_error *error)
{
    static const struct tiff_source_ops ops = {
        .read = read_overlay, .write = write_overlay, .truncate = truncate_overlay, .close = close_overlay};
    struct overlay *self = tiff_allocate(1, sizeof *self, error);
    if (self)
        *self = (struct overlay){
            {.ops = &ops, .size = base->size, .fd = -1}, .base = base, .base_size = base->size};
    return self ? &self->source : NULL;
}
