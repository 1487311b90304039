/* Uncompressed stacks that have a directory for each frame, but whose writers read the frames as one block.
 * An edit writes elsewhere, so a second one brings the new strips back into the block. */
#pragma once

#include "tiff/write/edit.h"

/* EPERM if the image is a frame of such a block: for an edit whose strips cannot go back. */
bool tiff_contiguous_stack_check_free(struct tiff_image *image, struct tiff_error *error);

/* Before an edit that keeps each strip's length: sets whether the image is such a frame. EPERM if it is, and
 * replaced bytes are to stay. */
bool tiff_contiguous_stack_prepare(struct tiff_editor *editor, struct tiff_image *image, bool *is_frame,
                                   struct tiff_error *error);

/* After that edit has ended. Its result stands either way, so a failure is only reported. */
void tiff_contiguous_stack_restore(struct tiff_editor *editor, struct tiff_image *before);
