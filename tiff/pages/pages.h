/* Reordering pages, and taking them from another file. Each call stages its changes, or refuses those that
 * would make a dialect's description false, or give an overview or a mask to another page. Not thread-safe.
 */
#pragma once

#include "tiff/write/edit.h"

/* `wanted` has some of the file's pages, each once. The others are deleted. */
bool tiff_pages_order(struct tiff_edit *edit, struct tiff_file *file, const tiff_dir_list *wanted,
                      struct tiff_error *error);

/* What is known before the other file is: whether any page could be appended, or could replace this one. */
bool tiff_pages_check_append(struct tiff_edit *edit, struct tiff_file *file, struct tiff_error *error);
bool tiff_pages_check_replace(struct tiff_edit *edit, struct tiff_dir *page, struct tiff_error *error);

/* Appends all the pages of `other`, and sets `count`. */
bool tiff_pages_append(struct tiff_edit *edit, struct tiff_file *file, struct tiff_file *other, size_t *count,
                       struct tiff_error *error);

/* Replaces the page, and its overviews and masks, with the first page of `other` and its mask. */
bool tiff_pages_replace(struct tiff_edit *edit, struct tiff_dir *page, struct tiff_file *other,
                        struct tiff_error *error);
