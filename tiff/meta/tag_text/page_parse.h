/* Reading tags.txt back. */
#pragma once

#include "tiff/write/tags/batch.h"

enum tiff_page_part {
    TIFF_PAGE_WHOLE,
    TIFF_PAGE_SO_FAR, /* more may follow, even within its last line */
    TIFF_PAGE_LINES,  /* whole lines from the middle */
};

/* Adds a request for each line of the decoded `text`. Where that makes a page, with its "# end", it also
 * adds the removal of the tags that have no line, and sets `complete`. */
bool tiff_page_parse(struct tiff_tag_batch *batch, struct tiff_span text, enum tiff_page_part part,
                     bool *complete, struct tiff_error *error);

/* Whether one of the lines is "# end". */
bool tiff_page_has_end(struct tiff_span text);
