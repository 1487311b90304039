/* Updates the tree after an edit. Not thread-safe: each call needs exclusive access, and all pages found. */
#pragma once

#include "tiff/ifd/tree.h"

/* EPERM unless a page would be left. */
bool tiff_tree_can_lose_pages(const struct tiff_file *file, size_t count, struct tiff_error *error);

/* An Exif, GPS or Interop child that is not in the file yet. */
struct tiff_dir *tiff_tree_add_child(struct tiff_dir *parent, enum tiff_dir_kind kind,
                                     struct tiff_error *error);

/* The directory now lies at `offset`; 0 if it has left the file but not the tree. */
bool tiff_tree_move(struct tiff_dir *dir, uint64_t offset, struct tiff_error *error);

/* Marks one directory as removed, but not its descendants. */
void tiff_tree_drop(struct tiff_dir *dir);

/* Follows a directory's pointers again. Each new directory joins the tree, and is visited. */
bool tiff_tree_follow(struct tiff_dir *dir, tiff_dir_visitor *visit, void *context, struct tiff_error *error);

/* Call after an edit: the strays, links and orphans are searched for again when next needed. */
void tiff_tree_changed(struct tiff_file *file);
