/* Values for a file of another format. */
#include <string.h>

#include "tiff/base/bytes.h"
#include "tiff/export/plan.h"
#include "tiff/ifd/value.h"
#include "tiff/tags/tags.h"

enum {
    GPS_PROCESSING_METHOD = 27,
    GPS_AREA_INFORMATION = 28,
    USER_COMMENT = 37510,
    EXIF_CFA_PATTERN = 41730
};
enum { ENCODING_SIZE = 8, CFA_HEAD_SIZE = 4 };

unsigned tiff_export_type(const struct tiff_export *plan, const struct tiff_entry *entry)
{
    if (plan->format.bigtiff || !plan->file->header.format.bigtiff)
        return entry->type;
    return entry->type == TIFF_TYPE_LONG8    ? TIFF_TYPE_LONG
           : entry->type == TIFF_TYPE_SLONG8 ? TIFF_TYPE_SLONG
                                             : entry->type;
}

static bool is_encoded_text(const struct tiff_entry *entry)
{
    return entry->type == TIFF_TYPE_UNDEFINED && entry->size > ENCODING_SIZE &&
           (entry->code == USER_COMMENT || entry->code == GPS_PROCESSING_METHOD ||
            entry->code == GPS_AREA_INFORMATION);
}

static bool is_cfa_pattern(const struct tiff_entry *entry)
{
    return entry->type == TIFF_TYPE_UNDEFINED && entry->size > CFA_HEAD_SIZE &&
           entry->code == EXIF_CFA_PATTERN;
}

/* Photoshop gives IPTC the type LONG, though it is a run of bytes. */
static bool has_byte_order(const struct tiff_entry *entry)
{
    if (tiff_type_size(entry->type) <= 1)
        return is_encoded_text(entry) || is_cfa_pattern(entry);
    const struct tiff_tag *tag = tiff_tag_find(TIFF_DIR_PAGE, entry->code);
    return !tag || tag->shape != TIFF_SHAPE_BLOCK;
}

bool tiff_export_converts(const struct tiff_export *plan, const struct tiff_entry *entry)
{
    return tiff_export_type(plan, entry) != entry->type || (tiff_export_swaps(plan) && has_byte_order(entry));
}

static void swap_each(uint8_t *bytes, size_t size, unsigned width)
{
    for (size_t at = 0; at + width <= size; at += width)
        tiff_store(bytes + at, width, true, tiff_load(bytes + at, width, false));
}

static bool narrow(const struct tiff_export *plan, const struct tiff_entry *entry, uint8_t *bytes,
                   struct tiff_error *error)
{
    const uint64_t lowest = entry->type == TIFF_TYPE_SLONG8 ? (uint64_t)INT32_MIN : 0;
    for (uint64_t i = 0; i < entry->count; i++) {
        const uint64_t number =
            tiff_load(bytes + i * sizeof(uint64_t), sizeof(uint64_t), plan->file->header.format.big_endian);
        if (number - lowest > UINT32_MAX)
            return tiff_fail(error, ENOTSUP,
                             "tag %u holds a number that needs 64 bits, so it fits only in a BigTIFF",
                             entry->code);
        tiff_store(bytes + i * sizeof(uint32_t), sizeof(uint32_t), plan->format.big_endian, number);
    }
    return true;
}

bool tiff_export_convert(const struct tiff_export *plan, const struct tiff_ifd *ifd,
                         const struct tiff_entry *entry, struct tiff_buffer *out, struct tiff_error *error)
{
    const size_t start = out->size;
    if (entry->size == 0 || !tiff_entry_read(ifd, entry, out, error))
        return entry->size == 0;
    uint8_t *bytes = out->data + start;
    const bool is_rational = entry->type == TIFF_TYPE_RATIONAL || entry->type == TIFF_TYPE_SRATIONAL;
    if (tiff_export_type(plan, entry) != entry->type) {
        out->size = start + entry->count * sizeof(uint32_t);
        return narrow(plan, entry, bytes, error);
    }
    if (is_cfa_pattern(entry))
        swap_each(bytes, CFA_HEAD_SIZE, 2);
    else if (!is_encoded_text(entry))
        swap_each(bytes, entry->size, tiff_type_size(entry->type) >> is_rational);
    else if (memcmp(bytes, "UNICODE", ENCODING_SIZE) == 0)
        swap_each(bytes + ENCODING_SIZE, entry->size - ENCODING_SIZE, 2);
    return true;
}
