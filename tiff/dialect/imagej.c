/* ImageJ, and SCIFIO, which writes the same description. */
#include <string.h>

#include "tiff/dialect/frame_stack.h"

static bool marks_image(const struct tiff_ifd *ifd TIFF_UNUSED, const char *description)
{
    return strncmp(description, "ImageJ=", 7) == 0 || strncmp(description, "SCIFIO=", 7) == 0;
}

/* The text after "images=", or NULL. */
static const char *find_frame_count(const char *description)
{
    static const char key[] = "\nimages=";
    const char *found = marks_image(NULL, description) ? strstr(description, key) : NULL;
    return found ? found + strlen(key) : NULL;
}

/* A stack with a directory for each frame has the same description, on its first page. */
static uint64_t hidden_frames(const struct tiff_image *page, const char *description)
{
    const char *count =
        tiff_page_has_next(page) || page->dir->link.from ? NULL : find_frame_count(description);
    return count && *count >= '0' && *count <= '9' ? strtoull(count, NULL, 10) : 0;
}

static const char *pins_page(struct tiff_image *page)
{
    char description[TIFF_DESCRIPTION_SIZE];
    TIFF_AUTO_IMAGE *first = tiff_page_load(page->file, 0);
    if (!first || !tiff_pages_are_contiguous(first, tiff_max(page->dir->number, 1)))
        return NULL;
    tiff_description_of(first->ifd, description);
    return !find_frame_count(description)
               ? NULL
               : "ImageJ reads this stack's frames as one block, and would not find one that has moved; "
                 "delete the line images= from the first page's ImageDescription, so that ImageJ follows the "
                 "directories instead";
}

const struct tiff_dialect tiff_dialect_imagej = {.name = "ImageJ",
                                                 .marks_image = marks_image,
                                                 .hidden_frames = hidden_frames,
                                                 .frames_label = "the further frames of an ImageJ stack",
                                                 .pins_page = pins_page};
