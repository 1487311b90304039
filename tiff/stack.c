#include "tiff/stack.h"

#include <string.h>

#include "tiff/checked.h"
#include "tiff/segments.h"
#include "tiff/value.h"

/* ImageJ puts the later directories last, so a stack that is cut short has lost them. */
static bool has_next(const struct tiff_image *image)
{
    return image->ifd->next != 0 && image->ifd->next < image->file->source->size;
}

/* A stack with a directory for each frame has the same description in its first. */
static uint64_t imagej_frames(const struct tiff_image *image)
{
    static const char key[] = "\nimages=";
    char text[512];
    tiff_ifd_text(image->ifd, TIFF_TAG_IMAGE_DESCRIPTION, text, sizeof text);
    bool is_imagej = strncmp(text, "ImageJ=", 7) == 0 || strncmp(text, "SCIFIO=", 7) == 0;
    const char *found = strstr(text, key);
    if (!is_imagej || !found || has_next(image) || image->dir->link.from)
        return 0;
    found += strlen(key);
    return *found >= '0' && *found <= '9' ? strtoull(found, NULL, 10) : 0;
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

bool tiff_stack_find(struct tiff_image *image, struct tiff_stack *stack)
{
    if (image->dir->kind != TIFF_DIR_PAGE)
        return false;
    *stack = (struct tiff_stack){.writer = "ImageJ", .frames = imagej_frames(image)};
    if (stack->frames < 2)
        *stack = (struct tiff_stack){.writer = "MetaMorph STK", .frames = metamorph_frames(image)};
    if (stack->frames < 2)
        return false;
    const struct tiff_segments *segments = tiff_segments_of(image, NULL);
    if (segments && segments->count && segments->offsets[0]) {
        stack->offset = segments->offsets[0];
        stack->frame_size = frame_size(image, segments);
    }
    return true;
}
