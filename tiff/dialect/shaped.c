/* tifffile describes each of its arrays, on the array's first page, as {"shape": [5, 41, 33]}. */
#include <string.h>

#include "tiff/dialect/frame_stack.h"
#include "tiff/meta/description/part.h"

#define SHAPE_KEY "\"shape\": ["
#define OLD_SHAPE_KEY "shape=(" /* before 2015 */

static bool marks_image(const struct tiff_ifd *ifd TIFF_UNUSED, const char *description)
{
    return (description[0] == '{' && strstr(description, SHAPE_KEY)) ||
           strncmp(description, OLD_SHAPE_KEY, strlen(OLD_SHAPE_KEY)) == 0;
}

static uint64_t stated_frames(const struct tiff_image *page, const char *description)
{
    if (!page->has_layout || !marks_image(page->ifd, description))
        return 0;
    const char *key = description[0] == '{' ? SHAPE_KEY : OLD_SHAPE_KEY;
    char *at = strstr(description, key) + strlen(key) - 1;
    uint64_t samples = 1;
    do
        samples = tiff_mul(samples, strtoull(at + 1, &at, 10));
    while (*at == ',');
    return samples / page->layout.width / page->layout.height / page->layout.samples;
}

static uint64_t hidden_frames(const struct tiff_image *page, const char *description)
{
    return strstr(description, "\"truncated\": true") ? stated_frames(page, description) : 0;
}

/* The first page of `image`'s block, found by bisection so that editing every page stays cheap. */
static uint64_t find_start_of_block(struct tiff_image *image)
{
    uint64_t low = 0, high = image->dir->number;
    while (low < high) {
        uint64_t middle = low + (high - low) / 2;
        if (tiff_pages_are_contiguous(image, middle))
            high = middle;
        else
            low = middle + 1;
    }
    return high;
}

static const char *pins_page(struct tiff_image *page)
{
    char description[TIFF_DESCRIPTION_SIZE];
    uint64_t start = find_start_of_block(page), number = tiff_max(page->dir->number, start + 1);
    TIFF_AUTO_IMAGE *first = tiff_page_load(page->file, start);
    if (!first || !tiff_pages_are_contiguous(first, number))
        return NULL;
    tiff_description_of(first->ifd, description);
    return number - start >= stated_frames(first, description)
               ? NULL
               : "tifffile reads this stack's frames as one block, and would not find one that has moved; "
                 "delete the ImageDescription of the stack's first page, so that tifffile follows the "
                 "directories instead";
}

static bool describes_stack(const struct tiff_image *page, uint16_t code TIFF_UNUSED, const char *text)
{
    return stated_frames(page, text) > 1;
}

/* Other programs write JSON too, with or without a shape. */
static bool is_json(const struct tiff_ifd *ifd TIFF_UNUSED, const char *text)
{
    return text[0] == '{' && text[1 + strspn(text + 1, TIFF_SPACES)] == '"';
}

static const struct tiff_keyed_tag keyed_tags[] = {
    {TIFF_TAG_IMAGE_DESCRIPTION, &tiff_json_syntax, .matches = is_json, .layout = "shape axes truncated"},
    {TIFF_TAG_IMAGE_DESCRIPTION, &tiff_pairs_syntax, .matches = marks_image, .layout = "shape"},
    {0},
};

const struct tiff_dialect tiff_dialect_shaped = {.name = "tifffile",
                                                 .keyed_tags = keyed_tags,
                                                 .id = "shaped",
                                                 .marks_image = marks_image,
                                                 .describes_stack = describes_stack,
                                                 .hidden_frames = hidden_frames,
                                                 .frames_label =
                                                     "the further frames of a stack that tifffile wrote",
                                                 .pins_page = pins_page};
