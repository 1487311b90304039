/* MetaMorph's stacks, whose UIC2 tag has an item for each frame. */
#include "tiff/dialect/frame_stack.h"

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    return tiff_ifd_find(ifd, TIFF_TAG_STK_UIC2) != NULL;
}

static uint64_t hidden_frames(const struct tiff_image *page, const char *description TIFF_UNUSED)
{
    const struct tiff_entry *planes = tiff_ifd_find(page->ifd, TIFF_TAG_STK_UIC2);
    return planes && !tiff_page_has_next(page) ? planes->count : 0;
}

const struct tiff_dialect tiff_dialect_stk = {.name = "MetaMorph STK",
                                              .marks_image = marks_image,
                                              .hidden_frames = hidden_frames,
                                              .frames_label = "the further frames of a MetaMorph stack",
                                              .frames_tag = TIFF_TAG_STK_UIC2};
