/* What the specifications say of each tag. */
#ifndef TIFF_TAGS_H
#define TIFF_TAGS_H

#include "tiff/tree.h"
#include "tiff/value.h"

enum { TIFF_TAG_NAME_SIZE = 64 };

struct tiff_tag {
    uint16_t code;
    const char *name;
    uint8_t type;   /* that a new one gets */
    uint32_t types; /* 1 << type, for each that is allowed */
    uint32_t count; /* the one count that is allowed, or 0 where it varies */
};

/* GPS and Interop directories number their tags on their own. NULL for an unknown tag. */
const struct tiff_tag *tiff_tag_find(enum tiff_dir_kind kind, uint16_t code);

/* "Artist", "Artist.2" for the first repeat, "Tag65000". Returns `out`. */
const char *tiff_tag_name(enum tiff_dir_kind kind, uint16_t code, uint16_t repeat,
                          char out[TIFF_TAG_NAME_SIZE]);

/* "LZW" for Compression 5, "RGB" for PhotometricInterpretation 2. NULL if the value has no name. */
const char *tiff_tag_value_name(enum tiff_dir_kind kind, uint16_t code, uint64_t value);

#endif
