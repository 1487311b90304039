/* One row of the tables of tags. */
#pragma once

#include "tiff/ifd/dir.h"
#include "tiff/ifd/value.h"

/* What a value means, where its type does not say. */
enum tiff_tag_shape {
    TIFF_SHAPE_PLAIN,
    TIFF_SHAPE_CHOICE,  /* only the values that have a name are allowed */
    TIFF_SHAPE_LIST,    /* an item for each segment, or a look-up table */
    TIFF_SHAPE_BLOCK,   /* binary, whatever its type */
    TIFF_SHAPE_UTF8,    /* text with no closing NUL */
    TIFF_SHAPE_UTF16,   /* Windows' text: little-endian in any file */
    TIFF_SHAPE_COMMENT, /* Exif's text, after eight bytes that name its encoding */
    TIFF_SHAPE_MOMENT,  /* 2024:03:01 10:00:00 */
    TIFF_SHAPE_DAY,     /* 2024:03:01 */
};

/* A value's first row has its name; later rows have other spellings. Ended by a NULL name. */
struct tiff_value_name {
    uint32_t value;
    const char *name;
};

struct tiff_tag {
    uint16_t code;
    const char *name;
    uint8_t type;   /* the type that a new tag gets */
    uint32_t types; /* 1 << type, for each that is allowed */
    uint32_t count; /* the one count that is allowed, or 0 where it varies */
    uint8_t shape;  /* enum tiff_tag_shape */
    const struct tiff_value_name *values;
};
