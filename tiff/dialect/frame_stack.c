#include "tiff/dialect/frame_stack.h"

#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/ifd/value.h"
#include "tiff/image/segments.h"

enum { DESCRIPTION_SIZE = 16 << 10 };

/* ImageJ puts the later directories last, so a stack that is cut short has lost them. */
static bool has_next(const struct tiff_image *image)
{
    return image->ifd->next != 0 && image->ifd->next < image->file->source->size;
}

/* A stack with a directory for each frame has the same description in its first. */
static uint64_t imagej_frames(const struct tiff_image *image, const char *description)
{
    static const char key[] = "\nimages=";
    bool is_imagej = strncmp(description, "ImageJ=", 7) == 0 || strncmp(description, "SCIFIO=", 7) == 0;
    const char *found = is_imagej ? strstr(description, key) : NULL;
    if (!found || has_next(image) || image->dir->link.from)
        return 0;
    found += strlen(key);
    return *found >= '0' && *found <= '9' ? strtoull(found, NULL, 10) : 0;
}

/* The description is {"shape": [5, 41, 33]}, on any page. */
static uint64_t frames_in_shape(const struct tiff_image *image, char *description)
{
    static const char key[] = "\"shape\": [";
    const struct tiff_layout *layout = &image->layout;
    char *at = description[0] == '{' ? strstr(description, key) : NULL;
    if (!image->has_layout || !at)
        return 0;
    uint64_t samples = 1;
    at += strlen(key) - 1;
    do
        samples = tiff_mul(samples, strtoull(at + 1, &at, 10));
    while (*at == ',');
    return samples / layout->width / layout->height / layout->samples;
}

static uint64_t tifffile_frames(const struct tiff_image *image, char *description)
{
    return strstr(description, "\"truncated\": true") ? frames_in_shape(image, description) : 0;
}

uint64_t tiff_frame_stack_shaped_frames(const struct tiff_image *image)
{
    char description[DESCRIPTION_SIZE];
    tiff_ifd_text(image->ifd, TIFF_TAG_IMAGE_DESCRIPTION, description, sizeof description);
    return frames_in_shape(image, description);
}

/* The tag has an item for each plane. */
static uint64_t metamorph_frames(const struct tiff_image *image)
{
    const struct tiff_entry *planes = tiff_ifd_find(image->ifd, TIFF_TAG_STK_UIC2);
    return planes && !has_next(image) ? planes->count : 0;
}

/* 0 unless the first frame is uncompressed strips that follow one another. */
static uint64_t frame_size(const struct tiff_image *image, const struct tiff_segments *segments)
{
    const struct tiff_layout *layout = &image->layout;
    if (!image->has_pixels || layout->compression != TIFF_COMPRESSION_NONE || layout->tiled ||
        segments->count < layout->segment_count)
        return 0;
    uint64_t size = 0;
    for (uint64_t i = 0; i < layout->segment_count; i++) {
        if (segments->offsets[i] != tiff_add(segments->offsets[0], size))
            return 0;
        size += tiff_layout_shape(layout, i).size;
    }
    return size;
}

/* Other programs keep the description when they copy one page of a stack. A second frame is then not there:
 * the file ends first, or the directory or one of its values is in its place. */
static bool is_lone_frame(const struct tiff_image *image, const struct tiff_frame_stack *stack)
{
    const struct tiff_ifd *ifd = image->ifd;
    uint64_t start = tiff_add(stack->offset, stack->frame_size), size = stack->frame_size;
    /* Tiles, too, may be followed by those of further frames. */
    if (size == 0)
        return image->has_pixels &&
               (image->layout.compression != TIFF_COMPRESSION_NONE || !image->layout.tiled);
    for (size_t i = 0; i < ifd->count; i++)
        if (ifd->entries[i].state == TIFF_ENTRY_OK && ifd->entries[i].offset - start < size)
            return true;
    return ifd->offset - start < size || !tiff_fits(start, size, ifd->source->size);
}

bool tiff_frame_stack_find(struct tiff_image *image, struct tiff_frame_stack *stack)
{
    if (image->dir->kind != TIFF_DIR_PAGE)
        return false;
    char description[DESCRIPTION_SIZE];
    tiff_ifd_text(image->ifd, TIFF_TAG_IMAGE_DESCRIPTION, description, sizeof description);
    *stack = (struct tiff_frame_stack){.writer = "ImageJ", .frames = imagej_frames(image, description)};
    if (stack->frames < 2)
        *stack =
            (struct tiff_frame_stack){.writer = "tifffile", .frames = tifffile_frames(image, description)};
    bool by_description = stack->frames >= 2;
    if (!by_description)
        *stack = (struct tiff_frame_stack){.writer = "MetaMorph STK", .frames = metamorph_frames(image)};
    if (stack->frames < 2)
        return false;
    const struct tiff_segments *segments = tiff_segments_of(image, NULL);
    if (segments && segments->count && segments->offsets[0]) {
        stack->offset = segments->offsets[0];
        stack->frame_size = frame_size(image, segments);
    }
    return !segments || !by_description || !is_lone_frame(image, stack);
}
