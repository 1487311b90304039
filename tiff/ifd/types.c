#include "tiff/ifd/types.h"

#include <math.h>

#include "tiff/base/bytes.h"
#include "tiff/base/floats.h"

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
    return type < TIFF_TYPE_END ? types[type].size : type == TIFF_TYPE_UTF8;
}

const char *tiff_type_name(unsigned type)
{
    return type < TIFF_TYPE_END ? types[type].name : type == TIFF_TYPE_UTF8 ? "UTF8" : NULL;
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
    uint64_t bits = tiff_item_integer(item, type, big_endian);
    if (type == TIFF_TYPE_FLOAT || type == TIFF_TYPE_DOUBLE)
        return tiff_float_value(bits, 8 * tiff_type_size(type));
    return tiff_type_is_signed(type) ? (double)(int64_t)bits : (double)bits;
}
