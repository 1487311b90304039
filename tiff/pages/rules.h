/* What refuses a change to the chain of pages, with EPERM. Thread-safe. */
#pragma once

#include "tiff/ifd/dir.h"

/* dialect_rules.c: a dialect's description must stay true. `before` and `after` have the same pages. The
 * replacement is a page of another file, or NULL while it is not known. */
bool tiff_dialects_allow_order(const tiff_dir_list *before, const tiff_dir_list *after,
                               struct tiff_error *error);
bool tiff_dialects_allow_append(struct tiff_file *file, struct tiff_error *error);
bool tiff_dialects_allow_replacement(struct tiff_dir *page, struct tiff_dir *replacement,
                                     struct tiff_error *error);

/* companion_rules.c: each overview and mask must stay its page's. Without `moves`, pages are only deleted. */
bool tiff_companions_allow_order(struct tiff_file *file, const tiff_dir_list *after, bool moves,
                                 struct tiff_error *error);

/* For a page of another file that would follow the first `count` of `pages`. */
bool tiff_companions_allow_newcomer(const tiff_dir_list *pages, size_t count, struct tiff_dir *newcomer,
                                    struct tiff_error *error);

/* Also lists those of `pages` that belong to the old page. */
bool tiff_companions_allow_replacement(const tiff_dir_list *pages, struct tiff_dir *page,
                                       struct tiff_dir *replacement, tiff_dir_list *companions,
                                       struct tiff_error *error);
