/* The widened samples of all frames of a stack that has one directory. Thread-safe. */
#pragma once

#include "tiff/dialect/frame_stack.h"
#include "tiff/io/view.h"

/* Whether the frames have a known place, and a size below 2^63 bytes. */
bool tiff_frames_can_be_read(const struct tiff_image *image, const struct tiff_frame_stack *stack);

struct tiff_view *tiff_view_frames(struct tiff_image *image, const struct tiff_frame_stack *stack,
                                   struct tiff_error *error);
