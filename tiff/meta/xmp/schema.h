/* XMP's well-known namespaces and properties, and the values that those take. Thread-safe. */
#pragma once

#include "tiff/meta/text_input.h"

struct xmp_namespace {
    const char *prefix, *uri;
};

/* NULL if it is not well known. A prefix may be in any letter case, or an old one such as xap. */
const struct xmp_namespace *xmp_namespace_by_uri(const char *uri);
const struct xmp_namespace *xmp_namespace_by_prefix(struct tiff_span prefix);

enum xmp_type {
    XMP_TYPE_TEXT,
    XMP_TYPE_BAG,
    XMP_TYPE_SEQ,
    XMP_TYPE_LANGUAGES,
    XMP_TYPE_STRUCTURE, /* or an array of them */
    XMP_TYPE_DATE,
    XMP_TYPE_BOOLEAN,
    XMP_TYPE_INTEGER,
    XMP_TYPE_RATIONAL,
    XMP_TYPE_RATING,
    XMP_TYPE_LATITUDE,
    XMP_TYPE_LONGITUDE,
};

enum { XMP_KNOWN_NAME_SIZE = 64 };

struct xmp_known {
    char name[XMP_KNOWN_NAME_SIZE]; /* PREFIX:NAME, as its specification spells it */
    enum xmp_type type;
};

/* By PREFIX:NAME, in any letter case. For an unknown property the name is "" and the type is text. */
struct xmp_known xmp_known_find(const char *name);

/* The one that a mistyped name, with or without its prefix, comes closest to. */
struct xmp_known xmp_known_nearest(const char *name);

/* Adds a typed value to `out` in the form that XMP stores, or refuses it with EINVAL. May set `warning`. */
bool xmp_value_clean(const struct xmp_known *known, struct tiff_span text, struct tiff_buffer *out,
                     struct tiff_error *warning, struct tiff_error *error);
