/* Stacks whose later frames follow the first one's strips, with no directories of their own. */
#pragma once

#include "tiff/image/image.h"

struct tiff_frame_stack {
    const char *writer;  /* "ImageJ", "tifffile" or "MetaMorph STK" */
    uint64_t frames;     /* as stated, the first included; the file may end before they do */
    uint64_t offset;     /* of the first frame */
    uint64_t frame_size; /* as stored; 0 where the frames are compressed, and so have no known place */
};

/* Whether `image` is the first frame of such a stack. */
bool tiff_frame_stack_find(struct tiff_image *image, struct tiff_frame_stack *stack);

/* How many frames tifffile's description on this page states, with directories or without; else 0. */
uint64_t tiff_frame_stack_shaped_frames(const struct tiff_image *image);
