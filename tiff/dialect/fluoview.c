/* Olympus FluoView. One private tag gives the dimensions of the stack, and another marks each of its pages.
 */
#include "tiff/dialect/frame_stack.h"

enum { TAG_HEADER = 34361, TAG_STAMP = 34362 };

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    return tiff_ifd_find(ifd, TAG_HEADER) || tiff_ifd_find(ifd, TAG_STAMP);
}

static bool describes_stack(const struct tiff_image *page, uint16_t code, const char *text TIFF_UNUSED)
{
    return (code == TAG_HEADER || code == TAG_STAMP) &&
           (!tiff_page_is_first(page) || tiff_page_has_next(page));
}

const struct tiff_dialect tiff_dialect_fluoview = {
    .name = "FluoView", .fixes_pages = true, .marks_image = marks_image, .describes_stack = describes_stack};
