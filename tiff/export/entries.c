/* Puts together the entries of a directory that differs from the stored one. */
#include <string.h>

#include "tiff/codec/codec.h"
#include "tiff/export/forms.h"
#include "tiff/ifd/value.h"
#include "tiff/image/segments.h"

struct tiff_ifd *tiff_entries_copy(const struct tiff_ifd *stored,
                                   bool (*keeps)(const struct tiff_entry *entry), struct tiff_error *error)
{
    size_t most = TIFF_SPARE_ENTRIES;
    for (size_t i = 0; i < stored->count; i++)
        most += !keeps || keeps(&stored->entries[i]);
    if (most > TIFF_MAX_ENTRIES)
        return tiff_fail_null(error, EFBIG, "a directory has too many entries; delete some tags");
    struct tiff_ifd *own =
        tiff_allocate(1, sizeof *own + most * (sizeof *own->entries + sizeof *own->by_code), error);
    if (!own)
        return NULL;
    uint16_t *by_code = (uint16_t *)&own->entries[most];
    for (size_t i = 0; i < most; i++)
        by_code[i] = i;
    *own = *stored;
    own->by_code = by_code;
    own->count = 0;
    for (size_t i = 0; i < stored->count; i++)
        if (!keeps || keeps(&stored->entries[stored->by_code[i]]))
            own->entries[own->count++] = stored->entries[stored->by_code[i]];
    return own;
}

void tiff_entries_remove(struct tiff_ifd *own, uint16_t code)
{
    size_t kept = 0;
    for (size_t i = 0; i < own->count; i++)
        if (own->entries[i].code != code)
            own->entries[kept++] = own->entries[i];
    own->count = kept;
}

static struct tiff_entry *put(struct tiff_ifd *own, uint16_t code, uint16_t type, uint64_t count)
{
    tiff_entries_remove(own, code);
    size_t at = own->count++;
    for (; at > 0 && own->entries[at - 1].code > code; at--)
        own->entries[at] = own->entries[at - 1];
    own->entries[at] =
        (struct tiff_entry){.code = code, .type = type, .count = count, .size = count * tiff_type_size(type)};
    return &own->entries[at];
}

void tiff_entries_set_list(struct tiff_ifd *own, uint16_t code, uint64_t count)
{
    put(own, code, TIFF_TYPE_LONG, count);
}

bool tiff_entries_set(struct tiff_export *plan, struct tiff_ifd *own, uint16_t code, uint16_t type,
                      const struct tiff_buffer *value, struct tiff_error *error)
{
    if (!tiff_buffer_check(value, error))
        return false;
    struct tiff_entry *entry = put(own, code, type, value->size / tiff_type_size(type));
    entry->is_inline = value->size <= tiff_pointer_size(plan->format);
    entry->offset = TIFF_EXPORT_GENERATED + plan->generated.size;
    if (entry->is_inline && value->size > 0)
        memcpy(entry->field, value->data, value->size);
    else
        tiff_buffer_add(&plan->generated, value->data, value->size);
    return tiff_buffer_check(&plan->generated, error);
}

bool tiff_entries_set_number(struct tiff_export *plan, struct tiff_ifd *own, uint16_t code, uint16_t type,
                             uint32_t number, size_t count, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER value = {0};
    for (size_t i = 0; i < count; i++)
        tiff_buffer_add_integer(&value, tiff_type_size(type), plan->format.big_endian, number);
    return tiff_entries_set(plan, own, code, type, &value, error);
}

bool tiff_entries_own_segments(struct tiff_planned_dir *planned, struct tiff_image *image,
                               struct tiff_error *error)
{
    const struct tiff_layout *layout = &image->layout;
    const struct tiff_segments *segments = tiff_segments_of(image, error);
    char path[TIFF_PATH_SIZE];
    if (!segments)
        return false;
    if (tiff_max(segments->count, 1) < layout->segment_count ||
        tiff_ifd_integer(image->ifd, TIFF_TAG_IMAGE_DEPTH, 1) > 1)
        return tiff_fail(error, ENOTSUP,
                         "%s does not list one segment for each part of one image; use compact.tif",
                         tiff_dir_path(image->dir, path));
    struct tiff_own_segments *own =
        tiff_allocate(1, sizeof *own + layout->segment_count * sizeof *own->places, error);
    if (!own)
        return false;
    planned->own_segments = own;
    own->offsets_tag = layout->tiled ? TIFF_TAG_TILE_OFFSETS : TIFF_TAG_STRIP_OFFSETS;
    own->lengths_tag = layout->tiled ? TIFF_TAG_TILE_BYTE_COUNTS : TIFF_TAG_STRIP_BYTE_COUNTS;
    own->count = layout->segment_count;
    for (uint64_t i = 0; i < own->count; i++) {
        const struct tiff_place place = tiff_segment_place(segments, i);
        own->places[i] =
            place.sparse ? (struct tiff_extent){0}
                         : (struct tiff_extent){place.offset, place.guessed ? place.readable : place.length};
        if (!place.sparse && own->places[i].length == 0 && !(layout->codec && layout->codec->finds_own_data))
            return tiff_fail(error, ENOTSUP, "segment %ju of %s is not in the file; use compact.tif",
                             (uintmax_t)i, tiff_dir_path(image->dir, path));
    }
    tiff_entries_remove(planned->amended, layout->tiled ? TIFF_TAG_STRIP_OFFSETS : TIFF_TAG_TILE_OFFSETS);
    tiff_entries_remove(planned->amended,
                        layout->tiled ? TIFF_TAG_STRIP_BYTE_COUNTS : TIFF_TAG_TILE_BYTE_COUNTS);
    tiff_entries_set_list(planned->amended, own->offsets_tag, own->count);
    tiff_entries_set_list(planned->amended, own->lengths_tag, own->count);
    return true;
}
