/* Many readers take uncompressed strips that lie in one run as one block, and a stack of such pages as one
 * array. An edit writes new strips elsewhere, so a second commit moves them back. Not thread-safe. */
#pragma once

#include "tiff/write/edit.h"

/* For an edit that stores the image in another way: EPERM if a description tells readers to take it and other
 * pages as one block, or an index tells them where it is. */
bool tiff_contiguous_stack_check_free(struct tiff_image *image, struct tiff_error *error);

/* A single column of tiles is laid out like strips. */
static inline bool tiff_layout_can_be_one_run(const struct tiff_layout *layout)
{
    return layout->compression == TIFF_COMPRESSION_NONE && layout->across == 1;
}

/* For an edit that stores the image as `layout` says: EPERM if a description would then be false. It may
 * state the order of the samples, or tell readers to take uncompressed pages as one block, which pages that
 * are written one by one are not. */
bool tiff_contiguous_stack_check_new(struct tiff_image *image, const struct tiff_layout *layout,
                                     struct tiff_error *error);

/* For an edit of samples. `keep_old` forbids moving strips back, so with it this gives EPERM where readers
 * would then misread a stack. */
bool tiff_contiguous_stack_check(struct tiff_image *image, struct tiff_edit_options options,
                                 struct tiff_error *error);

/* For an edit that has staged strips of the same length: if the committed ones lie in one run, asks for the
 * new ones to be moved back, or warns that `keep_old` prevents it. */
bool tiff_contiguous_stack_keep(struct tiff_edit *edit, struct tiff_dir *dir, struct tiff_error *error);

/* For an edit that gives a strip another length: EPERM where readers would then misread a stack. */
bool tiff_contiguous_stack_check_resize(struct tiff_image *image, struct tiff_error *error);
