/* The widened samples of all frames of a stack that has one directory. Thread-safe. */
#pragma once

#include "tiff/dialect/frame_stack.h"
#include "tiff/io/view.h"
#include "tiff/layout/area.h"

/* Whether the frames have a known place, and a size below 2^63 bytes. */
bool tiff_frames_can_be_read(const struct tiff_image *image, const struct tiff_frame_stack *stack);

struct tiff_view *tiff_view_frames(struct tiff_image *image, const struct tiff_frame_stack *stack,
                                   struct tiff_error *error);

/* As tiff_view_samples() and tiff_region_read(), for one frame. Frame 0 is any image's own pixels. */
struct tiff_view *tiff_view_frame(struct tiff_image *image, uint64_t frame, int sample,
                                  struct tiff_error *error);
bool tiff_frame_region_read(struct tiff_image *image, uint64_t frame, int sample, struct tiff_rect rect,
                            uint8_t *out, size_t out_stride, struct tiff_error *error);
