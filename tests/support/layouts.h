/* Files whose directories point to each other in the ways that make an edit hard. Each page N has the
 * strip "pixels N" and the Artist "artist of N". */
#pragma once

#include "tests/support/builder.h"

enum layout {
    LAYOUT_PLAIN,   /* three pages; the second has Exif (with Interop), GPS and the SubIFDs a, b and c */
    LAYOUT_LOOP,    /* the same, and the last page points to the first */
    LAYOUT_SHARED,  /* the same, and the last page has the same Exif, GPS and SubIFDs */
    LAYOUT_CHAINED, /* the same, and the SubIFDs are chained as well as listed, as tifffile does */
    LAYOUT_CANON,   /* the same, and the header points to the last page too, as in a CR2; classic only */
    LAYOUT_COUNT,
};

enum { LAYOUT_LENS_MODEL = 42036, LAYOUT_GPS_DATUM = 18, LAYOUT_INTEROP_INDEX = 1 };

/* Starts the builder. `spacing` unexplained bytes, all '#', come before each page. */
void layout_build(struct builder *builder, struct tiff_format format, enum layout layout, size_t spacing);

/* Adds the waiting tags of such an image: 8 by 1 pixels, named by one letter. */
void layout_image(struct builder *builder, char name);
