#include "tiff/ifd/value.h"

#include <string.h>

#include "tiff/base/checked.h"

static bool refuse_entry(const struct tiff_entry *entry, struct tiff_error *error)
{
    if (entry->state == TIFF_ENTRY_UNKNOWN_TYPE)
        return tiff_fail(error, EIO, "tag %u has the unknown type %u", entry->code, entry->type);
    return tiff_fail(error, EIO, "the value of tag %u, %ju items at offset %ju, lies outside the file",
                     entry->code, (uintmax_t)entry->count, (uintmax_t)entry->offset);
}

bool tiff_entry_read(const struct tiff_ifd *ifd, const struct tiff_entry *entry, struct tiff_buffer *out,
                     struct tiff_error *error)
{
    if (entry->state != TIFF_ENTRY_OK)
        return refuse_entry(entry, error);
    if (!entry->is_inline)
        return tiff_source_append_to(ifd->source, entry->offset, entry->size, out, error);
    tiff_buffer_add(out, entry->field, entry->size);
    return tiff_buffer_check(out, error);
}

bool tiff_entry_read_part(const struct tiff_ifd *ifd, const struct tiff_entry *entry, uint64_t offset,
                          void *out, size_t size, struct tiff_error *error)
{
    if (entry->state == TIFF_ENTRY_UNKNOWN_TYPE)
        return refuse_entry(entry, error);
    if (!tiff_fits(offset, size, entry->size))
        return tiff_fail(error, EIO, "tag %u has only %ju values", entry->code, (uintmax_t)entry->count);
    if (entry->is_inline) {
        if (size)
            memcpy(out, entry->field + offset, size);
        return true;
    }
    uint64_t position = tiff_add(entry->offset, offset);
    if (!tiff_fits(position, size, ifd->source->size))
        return refuse_entry(entry, error);
    return tiff_source_read(ifd->source, position, out, size, error);
}

/* No item is wider than 8 bytes, so callers read into their output and widen in place, from the end. */
static bool read_items(const struct tiff_ifd *ifd, const struct tiff_entry *entry, uint64_t first,
                       size_t count, void *out, struct tiff_error *error)
{
    unsigned size = tiff_type_size(entry->type);
    return tiff_entry_read_part(ifd, entry, tiff_mul(first, size), out, count * size, error);
}

static bool refuse_type(const struct tiff_entry *entry, const char *wanted, struct tiff_error *error)
{
    if (entry->state == TIFF_ENTRY_UNKNOWN_TYPE)
        return refuse_entry(entry, error);
    return tiff_fail(error, EIO, "tag %u has the type %s, where %s are needed", entry->code,
                     tiff_type_name(entry->type), wanted);
}

bool tiff_entry_integers(const struct tiff_ifd *ifd, const struct tiff_entry *entry, uint64_t first,
                         size_t count, uint64_t *out, struct tiff_error *error)
{
    if (!tiff_type_is_integer(entry->type))
        return refuse_type(entry, "integers", error);
    if (!read_items(ifd, entry, first, count, out, error))
        return false;
    for (size_t size = tiff_type_size(entry->type); count--;)
        out[count] = tiff_item_integer((uint8_t *)out + count * size, entry->type, ifd->format.big_endian);
    return true;
}

bool tiff_entry_reals(const struct tiff_ifd *ifd, const struct tiff_entry *entry, uint64_t first,
                      size_t count, double *out, struct tiff_error *error)
{
    if (tiff_type_is_text(entry->type) || entry->type == TIFF_TYPE_UNDEFINED)
        return refuse_type(entry, "numbers", error);
    if (!read_items(ifd, entry, first, count, out, error))
        return false;
    for (size_t size = tiff_type_size(entry->type); count--;)
        out[count] = tiff_item_real((uint8_t *)out + count * size, entry->type, ifd->format.big_endian);
    return true;
}

uint64_t tiff_ifd_integer(const struct tiff_ifd *ifd, uint16_t code, uint64_t fallback)
{
    uint64_t value = 0;
    return tiff_ifd_integers(ifd, code, 1, &value) ? value : fallback;
}

bool tiff_ifd_integers(const struct tiff_ifd *ifd, uint16_t code, size_t count, uint64_t *out)
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, code);
    return entry && tiff_entry_integers(ifd, entry, 0, count, out, NULL);
}

bool tiff_ifd_reals(const struct tiff_ifd *ifd, uint16_t code, size_t count, double *out)
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, code);
    return entry && tiff_entry_reals(ifd, entry, 0, count, out, NULL);
}

void tiff_ifd_text(const struct tiff_ifd *ifd, uint16_t code, char *out, size_t size)
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, code);
    size_t length = entry ? tiff_min(entry->size, size - 1) : 0;
    if (length && !tiff_entry_read_part(ifd, entry, 0, out, length, NULL))
        length = 0;
    out[length] = 0;
}

uint64_t tiff_entry_integers_held(const struct tiff_ifd *ifd, const struct tiff_entry *entry)
{
    if (!entry || !tiff_type_is_integer(entry->type))
        return 0;
    return tiff_clip(entry->offset, entry->size, ifd->source->size) / tiff_type_size(entry->type);
}
