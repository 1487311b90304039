/* Uncompressed stacks that have a directory for each frame, but whose own software reads all frames as one
 * contiguous block. An edit writes new strips elsewhere, so a second commit moves them back. Not
 * thread-safe. */
#pragma once

#include "tiff/write/edit.h"

/* For an edit whose strips cannot be moved back: EPERM if the image is a frame of such a stack. */
bool tiff_contiguous_stack_check_free(struct tiff_image *image, struct tiff_error *error);

/* For an edit that keeps each strip's length: if the image is such a frame, asks for its strips to be moved
 * back. EPERM under `keep_old`, since that would overwrite the old bytes. */
bool tiff_contiguous_stack_keep(struct tiff_edit *edit, struct tiff_image *image, struct tiff_error *error);
