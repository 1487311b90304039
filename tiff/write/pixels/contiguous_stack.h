/* Uncompressed stacks that have a directory for each frame, but whose writers read the frames as one block.
 * An edit writes elsewhere, so a second one brings the new strips back into the block. */
#pragma once

#include "tiff/write/edit.h"

/* EPERM if the image is a frame of such a block: for an edit whose strips cannot go back. */
bool tiff_contiguous_stack_check_free(struct tiff_image *image, struct tiff_error *error);

/* For an edit that keeps each strip's length: has such a frame's strips go back. EPERM if replaced bytes are
 * to stay. */
bool tiff_contiguous_stack_keep(struct tiff_edit *edit, struct tiff_image *image, struct tiff_error *error);
