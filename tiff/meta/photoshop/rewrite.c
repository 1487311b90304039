#include "tiff/meta/photoshop/rewrite.h"

#include "tiff/meta/photoshop/photoshop.h"

/* An index with no resources where the image has no such tag. */
static const tiff_photoshop_parts *resources_of(struct tiff_image *image, struct tiff_error *error)
{
    static const tiff_photoshop_parts none = {0};
    if (!tiff_ifd_find(image->ifd, TIFF_TAG_PHOTOSHOP))
        return &none;
    const struct tiff_photoshop *index = tiff_photoshop_of(image, error);
    return index ? &index->resources : NULL;
}

bool tiff_resource_read(struct tiff_image *image, uint16_t id, struct tiff_buffer *out,
                        struct tiff_error *error)
{
    const tiff_photoshop_parts *resources = resources_of(image, error);
    for (size_t i = 0; resources && i < resources->count; i++) {
        struct tiff_extent data = resources->items[i].data;
        if (resources->items[i].key != id || data.length == 0)
            continue;
        if (data.length > TIFF_MAX_BLOCK_SIZE)
            return tiff_fail(error, EFBIG, "Photoshop's resource %u is longer than 256 MiB", id);
        uint8_t *room = tiff_buffer_room(out, data.length);
        if (!room)
            return tiff_no_memory(error);
        out->size += data.length;
        return tiff_source_read(image->ifd->source, data.offset, room, data.length, error);
    }
    return resources != NULL;
}

bool tiff_resources_rewrite(struct tiff_image *image, tiff_resource_changer *change, void *context,
                            struct tiff_block_edit *out, struct tiff_error *error)
{
    enum { LENGTH_SIZE = 4 };
    const tiff_photoshop_parts *resources = resources_of(image, error);
    if (!resources || resources->count == 0)
        return resources != NULL;
    TIFF_AUTO_BUFFER old = {0};
    TIFF_AUTO_BUFFER new = {0};
    if (!tiff_block_read(image, TIFF_TAG_PHOTOSHOP, &old, error))
        return false;
    uint64_t base = tiff_ifd_find(image->ifd, TIFF_TAG_PHOTOSHOP)->offset;
    size_t start = 0;
    for (size_t i = 0; i < resources->count; i++) {
        const struct tiff_photoshop_part *part = &resources->items[i];
        size_t at = part->data.offset - base, size = part->data.length;
        size_t end = tiff_min(at + size + size % 2, old.size);
        TIFF_AUTO_BUFFER data = {0};
        bool remove = false;
        tiff_buffer_add(&data, old.data + at, size);
        if (!tiff_buffer_check(&data, error) || !change(context, part->key, &data, &remove, error) ||
            !tiff_buffer_check(&data, error))
            return false;
        if (!remove &&
            tiff_span_equals(tiff_span_of(&data), (struct tiff_span){(char *)old.data + at, size})) {
            tiff_buffer_add(&new, old.data + start, end - start);
        } else if (!remove) {
            tiff_buffer_add(&new, old.data + start, at - LENGTH_SIZE - start);
            tiff_buffer_add_integer(&new, LENGTH_SIZE, true, data.size);
            tiff_buffer_add(&new, data.data, data.size);
            tiff_buffer_add_zeros(&new, data.size % 2);
        }
        start = end;
    }
    tiff_buffer_add(&new, old.data + start, old.size - start);
    return tiff_buffer_check(&new, error) &&
           (tiff_span_equals(tiff_span_of(&new), tiff_span_of(&old)) ||
            tiff_block_edit_add_bytes(out, image, TIFF_TAG_PHOTOSHOP, &new, error));
}
