/* ImageJ, and SCIFIO, which writes the same description. */
#include <string.h>

#include "tiff/dialect/frame_stack.h"
#include "tiff/dialect/imagej_notes.h"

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
        tiff_page_has_next(page) || !tiff_page_is_first(page) ? NULL : find_frame_count(description);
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

static bool counts_several(const char *description)
{
    const char *count = find_frame_count(description);
    return count && strtoull(count, NULL, 10) > 1;
}

/* The two private tags hold a label for each frame and a look-up table for each channel. Micro-Manager puts
 * ImageJ's description second. */
static bool describes_stack(const struct tiff_image *page, uint16_t code, const char *text)
{
    if (code != TIFF_TAG_IMAGEJ_BYTE_COUNTS && code != TIFF_TAG_IMAGEJ_METADATA)
        return marks_image(NULL, text) && (counts_several(text) || strstr(text, "\nhyperstack=true"));
    char description[TIFF_DESCRIPTION_SIZE];
    tiff_description_of(page->ifd, description);
    return counts_several(description) || tiff_ifd_find_repeat(page->ifd, TIFF_TAG_IMAGE_DESCRIPTION, 1);
}

static const struct tiff_keyed_tag keyed_tags[] = {
    {TIFF_TAG_IMAGE_DESCRIPTION, &tiff_pairs_syntax, .matches = marks_image,
     .layout = "ImageJ SCIFIO images channels slices frames hyperstack order",
     .numbers = "spacing finterval fps min max xorigin yorigin zorigin",
     .non_ascii_warning =
         "ImageJ reads only ASCII here, and has escapes such as \\u00B5 for other characters"},
    {TIFF_TAG_IMAGEJ_METADATA, &tiff_imagej_notes_syntax, .names = "Info Labels"},
    {0},
};

const struct tiff_dialect tiff_dialect_imagej = {.name = "ImageJ",
                                                 .keyed_tags = keyed_tags,
                                                 .id = "imagej",
                                                 .marks_image = marks_image,
                                                 .describes_stack = describes_stack,
                                                 .hidden_frames = hidden_frames,
                                                 .frames_label = "the further frames of an ImageJ stack",
                                                 .pins_page = pins_page};
