/* A file's directories: the main chain and all below it, found on demand. A page is found together with its
 * descendants, depth first, so a directory's place does not depend on the order of calls. Where a SubIFD's
 * next pointer leads on, later pages are read until one turns out to own the target. Thread-safe. */
#pragma once

#include "tiff/ifd/dir.h"

struct tiff_tree *tiff_tree_new(struct tiff_file *file, struct tiff_error *error);
void tiff_tree_free(struct tiff_tree *tree);

/* By its place in the chain, or by its name. ENOENT past the last page, and for a removed one. */
struct tiff_dir *tiff_tree_page(struct tiff_file *file, uint64_t number, struct tiff_error *error);
struct tiff_dir *tiff_tree_page_named(struct tiff_file *file, uint64_t name, struct tiff_error *error);

/* All the pages, in the order of the chain or of their names; or all the strays. These finish the search; the
 * result is valid until the next edit. */
const tiff_dir_list *tiff_tree_pages(struct tiff_file *file, struct tiff_error *error);
const tiff_dir_list *tiff_tree_pages_by_name(struct tiff_file *file, struct tiff_error *error);
bool tiff_tree_strays(struct tiff_file *file, const struct tiff_stray **strays, size_t *count,
                      struct tiff_error *error);

/* The live directory at `offset` among those found so far, or NULL. */
struct tiff_dir *tiff_tree_at(struct tiff_file *file, uint64_t offset);

/* The directory at `offset` as an orphan, with those of its descendants that are not live. Its next pointer
 * is not followed. Asking again gives the same one, until the next edit. */
struct tiff_dir *tiff_tree_orphan(struct tiff_file *file, uint64_t offset, enum tiff_dir_kind kind,
                                  struct tiff_error *error);

/* Visits every live directory, in the tree's order, until `visit` fails. */
bool tiff_tree_walk(struct tiff_file *file, tiff_dir_visitor *visit, void *context, struct tiff_error *error);
