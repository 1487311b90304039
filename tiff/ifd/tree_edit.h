/* Updates the tree after an edit. Not thread-safe: each call needs exclusive access, and all pages found. */
#pragma once

#include "tiff/ifd/tree.h"

/* EPERM unless a page would be left. */
bool tiff_tree_can_lose_pages(const struct tiff_file *file, size_t count, struct tiff_error *error);

/* EFBIG if so many more directories would pass the limit. This call is thread-safe. */
bool tiff_tree_can_gain_dirs(const struct tiff_file *file, size_t count, struct tiff_error *error);

/* An Exif, GPS or Interop child that is not in the file yet. */
struct tiff_dir *tiff_tree_add_child(struct tiff_dir *parent, enum tiff_dir_kind kind,
                                     struct tiff_error *error);

/* A pending page, which is in no list yet, and follows `earlier` other such pages. This call is thread-safe.
 */
struct tiff_dir *tiff_tree_new_page(struct tiff_file *file, uint64_t offset, size_t earlier,
                                    struct tiff_error *error);

/* A pending page joins the tree, without its children. Those of one edit join in the order of their names. */
bool tiff_tree_add_page(struct tiff_dir *page, struct tiff_error *error);

/* `order` has each page that is not removed. Those that are keep their places. */
void tiff_tree_order_pages(struct tiff_file *file, const tiff_dir_list *order);

/* The directory now lies at `offset`; 0 if it has left the file but not the tree. */
bool tiff_tree_move(struct tiff_dir *dir, uint64_t offset, struct tiff_error *error);

/* Marks one directory as removed, but not its descendants. */
void tiff_tree_drop(struct tiff_dir *dir);

/* Follows a directory's pointers again. Each new directory joins the tree, and is visited. */
bool tiff_tree_follow(struct tiff_dir *dir, tiff_dir_visitor *visit, void *context, struct tiff_error *error);

/* Call after an edit: the strays, links and orphans are searched for again when next needed. */
void tiff_tree_changed(struct tiff_file *file);
