/* Stacks whose later frames follow the first one's strips, with no directories of their own. Thread-safe. */
#pragma once

#include "tiff/dialect/dialect.h"

struct tiff_frame_stack {
    const struct tiff_dialect *dialect;
    uint64_t frames;     /* as stated, the first included; the file may end before they do */
    uint64_t offset;     /* of the first frame */
    uint64_t frame_size; /* as stored; 0 where the frames are compressed, and so have no known place */
    uint64_t room;       /* from `offset` to the end of the file, or to a directory or value in the way */
};

/* Whether `image` is the first frame of such a stack. */
bool tiff_frame_stack_find(struct tiff_image *image, struct tiff_frame_stack *stack);

/* For the dialects. */

/* Whether the page's next pointer leads to a place inside the file. */
bool tiff_page_has_next(const struct tiff_image *image);
/* Whether the header points to it. */
bool tiff_page_is_first(const struct tiff_image *image);
/* NULL if there is no such page. */
struct tiff_image *tiff_page_load(struct tiff_file *file, uint64_t number);
/* Whether page `number` lies where it would if it and `page` were uncompressed frames in one block. */
bool tiff_pages_are_contiguous(struct tiff_image *page, uint64_t number);

/* The dialect whose description of a whole stack this page holds, or NULL. */
const struct tiff_dialect *tiff_stack_described_by(struct tiff_image *page);
