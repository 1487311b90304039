/* What the specifications say of each tag. */
#pragma once

#include "tiff/ifd/tree.h"
#include "tiff/ifd/value.h"

enum { TIFF_TAG_NAME_SIZE = 64 };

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
    uint8_t type;   /* that a new one gets */
    uint32_t types; /* 1 << type, for each that is allowed */
    uint32_t count; /* the one count that is allowed, or 0 where it varies */
    uint8_t shape;  /* enum tiff_tag_shape */
    const struct tiff_value_name *values;
};

/* GPS and Interop directories number their tags on their own. NULL for an unknown tag. */
const struct tiff_tag *tiff_tag_find(enum tiff_dir_kind kind, uint16_t code);

/* "Artist", "Artist.2" for the first repeat, "Tag65000". Returns `out`. */
const char *tiff_tag_name(enum tiff_dir_kind kind, uint16_t code, uint16_t repeat,
                          char out[TIFF_TAG_NAME_SIZE]);

/* The reverse, which also takes any letter case, "Tag315", and the old and the ExifTool names. */
bool tiff_tag_resolve(enum tiff_dir_kind kind, const char *name, uint16_t *code, uint16_t *repeat);

/* For a name that does not resolve: whether it is a slip of one or two keys, or belongs in another folder. */
bool tiff_tag_is_near_miss(enum tiff_dir_kind kind, const char *name);

/* Sets EINVAL for such a name, and suggests what was meant. */
void tiff_tag_explain_unknown(enum tiff_dir_kind kind, const char *name, struct tiff_error *error);

/* "LZW" for Compression 5, "RGB" for PhotometricInterpretation 2. NULL if the value has no name. */
const char *tiff_tag_value_name(enum tiff_dir_kind kind, uint16_t code, uint64_t value);

/* These two take a NULL `tag` for an unknown one. */
const char *tiff_tag_name_of_value(const struct tiff_tag *tag, uint64_t value);

static inline enum tiff_tag_shape tiff_tag_shape_of(const struct tiff_tag *tag)
{
    return tag ? tag->shape : TIFF_SHAPE_PLAIN;
}
