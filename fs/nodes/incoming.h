/* TIFF files that are copied into ifd/, or onto a page.tif. Locking is as in node.h. */
#pragma once

#include "fs/node/draft.h"

/* For a page.tif, for ifd/, and for a file in it. */
struct draft *incoming_draft(const struct node *node, struct tiff_error *error);

/* For ifd/. A file that was copied there is not listed. But its name can be looked up, as an empty file,
 * since programs go on to set its times or to rename it. */
bool incoming_lookup(const struct node *folder, const char *name, struct node *found,
                     struct tiff_error *error);
bool incoming_create(const struct node *folder, const char *name, bool temporary, struct node *made,
                     struct tiff_error *error);
bool incoming_takes_content(const struct node *folder, const char *name, struct tiff_span start,
                            struct node *made);

/* Whether such a file's name can be looked up. Does nothing for any other node. Thread-safe. */
void incoming_keep_name(const struct node *node, bool kept);
