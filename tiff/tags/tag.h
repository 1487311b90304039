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

/* What a tag's value stands for. That decides the notations it may be typed in, and how it is checked. */
enum tiff_tag_meaning {
    TIFF_MEANS_ANYTHING,

    TIFF_MEANS_STORAGE,  /* says how to read the stored pixels */
    TIFF_MEANS_POINTERS, /* to directories that are not shown as children */

    /* One number, which may be typed with a unit. */
    TIFF_MEANS_RESOLUTION, /* pixels in the length that `unit_tag` names */
    TIFF_MEANS_POSITION,   /* a number of such lengths */
    TIFF_MEANS_F_NUMBER,
    TIFF_MEANS_SECONDS,
    TIFF_MEANS_MILLIMETRES,
    TIFF_MEANS_METRES,
    TIFF_MEANS_STOPS,
    TIFF_MEANS_CELSIUS,
    TIFF_MEANS_PERCENT,
    TIFF_MEANS_HECTOPASCALS,
    TIFF_MEANS_BEARING,
    TIFF_MEANS_SPEED,

    TIFF_MEANS_APEX_APERTURE, /* 2 log2 of the f-number */
    TIFF_MEANS_APEX_TIME,     /* -log2 of the seconds */
    TIFF_MEANS_LENS,          /* two focal lengths and two f-numbers */
    TIFF_MEANS_LATITUDE,
    TIFF_MEANS_LONGITUDE,
    TIFF_MEANS_ALTITUDE,
    TIFF_MEANS_CLOCK, /* hours, minutes and seconds */
    TIFF_MEANS_ISO_DATE,
    TIFF_MEANS_ZONE,
    TIFF_MEANS_LETTER,         /* one of those that `values` names */
    TIFF_MEANS_CODE,           /* one UNDEFINED byte that is a number */
    TIFF_MEANS_COMPONENTS,     /* four such bytes */
    TIFF_MEANS_VERSION,        /* four digits */
    TIFF_MEANS_DOTTED_VERSION, /* four numbers */
    TIFF_MEANS_DIGEST,
    TIFF_MEANS_PAGE_NUMBER,
    TIFF_MEANS_INTEROP_INDEX,
    TIFF_MEANS_NUMBER_TEXT,
    TIFF_MEANS_ENCODED_TEXT, /* as TIFF_SHAPE_COMMENT, but shown as bytes */
    TIFF_MEANS_XML,
    TIFF_MEANS_ICC_PROFILE,
    TIFF_MEANS_CFA_PATTERN,
    TIFF_MEANS_PIXEL_SCALE,
    TIFF_MEANS_TIE_POINTS,
    TIFF_MEANS_TRANSFORMATION,
    TIFF_MEANING_END
};

/* A value's first row has its name; the rows after it have other spellings, such as ExifTool's and
 * exiv2's. Ended by a NULL name. */
struct tiff_value_name {
    uint32_t value;
    const char *name;
};

struct tiff_tag {
    uint16_t code;
    const char *name;
    uint8_t type;    /* the type that a new tag gets */
    uint32_t types;  /* 1 << type, for each that is allowed; 0 in a row that only names the tag */
    uint32_t count;  /* the one count that is allowed, or 0 where it varies */
    uint8_t shape;   /* enum tiff_tag_shape */
    uint8_t meaning; /* enum tiff_tag_meaning */
    uint16_t unit_tag;
    const struct tiff_value_name *values;
};
