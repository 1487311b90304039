/* What the specifications say of each tag. Thread-safe. */
#pragma once

#include "tiff/tags/tag.h"

enum { TIFF_TAG_NAME_SIZE = 64 };

/* GPS and Interop directories number their tags on their own. NULL for an unknown tag. */
const struct tiff_tag *tiff_tag_find(enum tiff_dir_kind kind, uint16_t code);

/* "Artist", "Artist.2" for the first repeat, "Tag65000". Returns `out`. */
const char *tiff_tag_name(enum tiff_dir_kind kind, uint16_t code, uint16_t repeat,
                          char out[TIFF_TAG_NAME_SIZE]);

/* The reverse, which also takes any letter case, "Tag315", and the old and the ExifTool names. */
bool tiff_tag_resolve(enum tiff_dir_kind kind, const char *name, uint16_t *code, uint16_t *repeat);

/* For an unknown name: whether it is one or two typos from a known one, or belongs in another folder. */
bool tiff_tag_is_near_miss(enum tiff_dir_kind kind, const char *name);

/* Sets EINVAL for an unknown name, and suggests what was meant. */
void tiff_tag_explain_unknown(enum tiff_dir_kind kind, const char *name, struct tiff_error *error);

/* "LZW" for Compression 5, "RGB" for PhotometricInterpretation 2. NULL if the value has no name. */
const char *tiff_tag_value_name(enum tiff_dir_kind kind, uint16_t code, uint64_t value);

/* These three take a NULL `tag` for an unknown one. */
const char *tiff_tag_name_of_value(const struct tiff_tag *tag, uint64_t value);

static inline enum tiff_tag_shape tiff_tag_shape_of(const struct tiff_tag *tag)
{
    return tag ? tag->shape : TIFF_SHAPE_PLAIN;
}

static inline enum tiff_tag_meaning tiff_tag_meaning_of(const struct tiff_tag *tag)
{
    return tag ? tag->meaning : TIFF_MEANS_ANYTHING;
}
