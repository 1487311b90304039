/* MetaMorph's files. In a stack, the UIC2 tag has an item for each frame. */
#include "tiff/dialect/frame_stack.h"

enum { TAG_UIC1 = 33628, TAG_UIC4 = 33631 };

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    return tiff_ifd_find(ifd, TAG_UIC1) || tiff_ifd_find(ifd, TIFF_TAG_STK_UIC2) ||
           tiff_ifd_find(ifd, TAG_UIC4);
}

static uint64_t hidden_frames(const struct tiff_image *page, const char *description TIFF_UNUSED)
{
    const struct tiff_entry *planes = tiff_ifd_find(page->ifd, TIFF_TAG_STK_UIC2);
    return planes && !tiff_page_has_next(page) ? planes->count : 0;
}

const struct tiff_dialect tiff_dialect_stk = {.name = "MetaMorph STK",
                                              .id = "stk",
                                              .marks_image = marks_image,
                                              .hidden_frames = hidden_frames,
                                              .frames_label = "the further frames of a MetaMorph stack",
                                              .frames_tag = TIFF_TAG_STK_UIC2,
                                              .no_export =
                                                  "this is a MetaMorph file, whose UIC tags are longer than "
                                                  "their counts say and point to data outside them"};
