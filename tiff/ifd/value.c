#include "tiff/ifd/value.h"

#include <math.h>

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"

static const struct {
    const char *name;
    uint8_t size;
    bool is_integer, is_signed;
} types[TIFF_TYPE_END] = {
    [TIFF_TYPE_BYTE] = {"BYTE", 1, true, false},
    [TIFF_TYPE_ASCII] = {"ASCII", 1, false, false},
    [TIFF_TYPE_SHORT] = {"SHORT", 2, true, false},
    [TIFF_TYPE_LONG] = {"LONG", 4, true, false},
    [TIFF_TYPE_RATIONAL] = {"RATIONAL", 8, false, false},
    [TIFF_TYPE_SBYTE] = {"SBYTE", 1, true, true},
    [TIFF_TYPE_UNDEFINED] = {"UNDEFINED", 1, false, false},
    [TIFF_TYPE_SSHORT] = {"SSHORT", 2, true, true},
    [TIFF_TYPE_SLONG] = {"SLONG", 4, true, true},
    [TIFF_TYPE_SRATIONAL] = {"SRATIONAL", 8, false, true},
    [TIFF_TYPE_FLOAT] = {"FLOAT", 4, false, true},
    [TIFF_TYPE_DOUBLE] = {"DOUBLE", 8, false, true},
    [TIFF_TYPE_IFD] = {"IFD", 4, true, false},
    [TIFF_TYPE_LONG8] = {"LONG8", 8, true, false},
    [TIFF_TYPE_SLONG8] = {"SLONG8", 8, true, true},
    [TIFF_TYPE_IFD8] = {"IFD8", 8, true, false},
};

unsigned tiff_type_size(unsigned type)
{
    return type < TIFF_TYPE_END ? types[type].size : 0;
}

const char *tiff_type_name(unsigned type)
{
    return type < TIFF_TYPE_END ? types[type].name : NULL;
}

bool tiff_type_is_integer(unsigned type)
{
    return type < TIFF_TYPE_END && types[type].is_integer;
}

bool tiff_type_is_signed(unsigned type)
{
    return type < TIFF_TYPE_END && types[type].is_signed;
}

uint64_t tiff_item_integer(const uint8_t *item, unsigned type, bool big_endian)
{
    unsigned size = tiff_type_size(type);
    if (size == 0)
        return 0;
    uint64_t value = tiff_load(item, size, big_endian), sign = UINT64_C(1) << (8 * size - 1);
    return tiff_type_is_signed(type) ? (value ^ sign) - sign : value;
}

double tiff_item_real(const uint8_t *item, unsigned type, bool big_endian)
{
    if (type == TIFF_TYPE_RATIONAL || type == TIFF_TYPE_SRATIONAL) {
        unsigned part = type == TIFF_TYPE_RATIONAL ? TIFF_TYPE_LONG : TIFF_TYPE_SLONG;
        int64_t denominator = (int64_t)tiff_item_integer(item + 4, part, big_endian);
        return denominator ? (double)(int64_t)tiff_item_integer(item, part, big_endian) / (double)denominator
                           : NAN;
    }
    union {
        uint64_t bits;
        int64_t whole;
        float single;
        double real;
    } value = {tiff_item_integer(item, type, big_endian)};
    if (type == TIFF_TYPE_FLOAT || type == TIFF_TYPE_DOUBLE)
        return type == TIFF_TYPE_FLOAT ? value.single : value.real;
    return tiff_type_is_signed(type) ? (double)value.whole : (double)value.bits;
}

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

/* No item is wider than the 8 bytes that it becomes, so items are read into `out` and widened from the end.
 */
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
    if (entry->type == TIFF_TYPE_ASCII || entry->type == TIFF_TYPE_UNDEFINED)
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
