/* The thumbnail among the image resources. */
#include <string.h>

#include "tiff/meta/photoshop/photoshop.h"

enum { THUMBNAIL_HEADER_SIZE = 28 }; /* the format, the dimensions and the sizes */

bool tiff_photoshop_find_thumbnail(const struct tiff_photoshop *index, struct tiff_source *source,
                                   struct tiff_extent *extent)
{
    for (size_t i = 0; i < index->resources.count; i++) {
        const struct tiff_photoshop_part *part = &index->resources.items[i];
        uint8_t start[2];
        *extent = tiff_extent_between(part->data.offset + THUMBNAIL_HEADER_SIZE, tiff_extent_end(part->data));
        if (part->key == TIFF_PHOTOSHOP_THUMBNAIL && extent->length >= sizeof start &&
            tiff_source_read(source, extent->offset, start, sizeof start, NULL) &&
            memcmp(start, "\xFF\xD8", sizeof start) == 0)
            return true;
    }
    return false;
}

bool tiff_photoshop_without_resource(struct tiff_image *image, uint32_t id, struct tiff_buffer *out,
                                     struct tiff_error *error)
{
    const struct tiff_photoshop *index = tiff_photoshop_of(image, error);
    const struct tiff_entry *entry = tiff_ifd_find(image->ifd, TIFF_TAG_PHOTOSHOP);
    if (!index || !entry)
        return index != NULL;
    struct tiff_source *source = image->ifd->source;
    uint64_t at = entry->offset;
    for (size_t i = 0; i < index->resources.count; i++) {
        const struct tiff_photoshop_part *part = &index->resources.items[i];
        if (part->key != id)
            continue;
        if (!tiff_source_append_to(source, at, part->whole.offset - at, out, error))
            return false;
        at = tiff_extent_end(part->whole);
    }
    return tiff_source_append_to(source, at, entry->offset + entry->size - at, out, error);
}
