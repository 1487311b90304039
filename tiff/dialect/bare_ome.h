/* The OME-XML of a copy for publishing. Thread-safe. */
#pragma once

#include "tiff/meta/xml.h"

enum tiff_page_use { TIFF_PAGE_UNLISTED, TIFF_PAGE_LISTED, TIFF_PAGE_PHOTOGRAPH };

/* One for each page of the chain. */
struct tiff_bare_page {
    uint8_t use;     /* enum tiff_page_use: what the file's description says of it */
    uint32_t number; /* the pages before it that the copy keeps */
};

struct tiff_bare_pages {
    struct tiff_bare_page *items;
    size_t count;
};

/* Whether a name, up to its end or a quote, is one that writers give to a label, a macro photograph or a
 * thumbnail. */
bool tiff_is_photograph_name(const char *name);

void tiff_bare_ome_survey(const struct tiff_xml *xml, struct tiff_bare_pages pages);

/* Adds nothing where the planes lie in other files too, whose names would have to stay. */
void tiff_bare_ome_write(const struct tiff_xml *xml, struct tiff_bare_pages pages, struct tiff_buffer *out);
