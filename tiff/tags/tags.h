/* What the specifications say of each tag. Thread-safe. */
#pragma once

#include "tiff/tags/tag.h"

enum { TIFF_TAG_NAME_SIZE = 64 };

/* GPS and Interop directories number their tags on their own. NULL for a tag that no specification
 * describes, even if it has a name. */
const struct tiff_tag *tiff_tag_find(enum tiff_dir_kind kind, uint16_t code);

/* "Artist", "Artist.2" for the first repeat, "Tag65000". Returns `out`. */
const char *tiff_tag_name(enum tiff_dir_kind kind, uint16_t code, uint16_t repeat,
                          char out[TIFF_TAG_NAME_SIZE]);

/* The reverse, which also takes any letter case, "Tag315", and the old and the ExifTool names. */
bool tiff_tag_resolve(enum tiff_dir_kind kind, const char *name, uint16_t *code, uint16_t *repeat);

/* The same three for one directory, in which a vendor may have given codes other meanings. */
const struct tiff_tag *tiff_dir_tag_find(const struct tiff_dir *dir, uint16_t code);
const char *tiff_dir_tag_name(const struct tiff_dir *dir, uint16_t code, uint16_t repeat,
                              char out[TIFF_TAG_NAME_SIZE]);
bool tiff_dir_tag_resolve(const struct tiff_dir *dir, const char *name, uint16_t *code, uint16_t *repeat);

/* The type that a new tag gets. */
uint16_t tiff_dir_tag_type(const struct tiff_dir *dir, uint16_t code);

/* Whether another file of the tree should take what is saved under this name: Title, dc:title, or an Exif tag
 * in an image's directory. If so, sets EINVAL with that file's path. */
bool tiff_tag_belongs_elsewhere(const struct tiff_dir *dir, const char *name, struct tiff_error *error);

/* The folder, below an image's, in which a tag of this name belongs: "tags/", "gps/tags/". */
const char *tiff_tag_home(const char *name);

/* For an unknown name: whether it is one or two typos from a known one. */
bool tiff_tag_is_near_miss(const struct tiff_dir *dir, const char *name);

/* Counts insertions, deletions, substitutions and swaps of neighbours, ignoring letter case. `known` is
 * shorter than TIFF_TAG_NAME_SIZE. Returns `limit` as soon as the distance cannot be less. */
size_t tiff_edit_distance(const char *typed, const char *known, size_t limit);

/* Sets EINVAL for an unknown name, and suggests what was meant. */
void tiff_tag_explain_unknown(const struct tiff_dir *dir, const char *name, struct tiff_error *error);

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
