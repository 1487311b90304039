#include "tiff/dialect/frame_stack.h"

#include "tiff/base/checked.h"
#include "tiff/image/segments.h"

/* Writers put the later directories last, so a stack that is cut short has lost them. */
bool tiff_page_has_next(const struct tiff_image *image)
{
    return image->ifd->next != 0 && image->ifd->next < image->file->source->size;
}

bool tiff_page_is_first(const struct tiff_image *image)
{
    return image->dir->kind == TIFF_DIR_PAGE && image->dir->offset == image->file->header.first_offset;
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
    /* Uncompressed tiles may also be followed by more frames. */
    if (size == 0)
        return image->has_pixels &&
               (image->layout.compression != TIFF_COMPRESSION_NONE || !image->layout.tiled);
    for (size_t i = 0; i < ifd->count; i++)
        if (ifd->entries[i].state == TIFF_ENTRY_OK && ifd->entries[i].offset - start < size)
            return true;
    return ifd->offset - start < size || !tiff_fits(start, size, ifd->source->size);
}

/* What lies before `offset` wraps around to a huge distance. */
static uint64_t room_from(const struct tiff_ifd *ifd, uint64_t offset)
{
    uint64_t room = tiff_min(tiff_clip(offset, UINT64_MAX, ifd->source->size),
                             tiff_min(ifd->offset - offset, ifd->next - offset));
    for (size_t i = 0; i < ifd->count; i++)
        if (ifd->entries[i].state == TIFF_ENTRY_OK && !ifd->entries[i].is_inline)
            room = tiff_min(room, ifd->entries[i].offset - offset);
    return room;
}

bool tiff_frame_stack_find(struct tiff_image *image, struct tiff_frame_stack *stack)
{
    if (image->dir->kind != TIFF_DIR_PAGE)
        return false;
    char description[TIFF_DESCRIPTION_SIZE];
    *stack = (struct tiff_frame_stack){0};
    TIFF_EACH_DIALECT (dialect, tiff_dialects_of(image))
        if (dialect->hidden_frames && stack->frames < 2) {
            tiff_description_of(image->ifd, description);
            *stack = (struct tiff_frame_stack){.dialect = dialect,
                                               .frames = dialect->hidden_frames(image, description)};
        }
    if (stack->frames < 2)
        return false;
    const struct tiff_segments *segments = tiff_segments_of(image, NULL);
    if (segments && segments->count && segments->offsets[0]) {
        stack->offset = segments->offsets[0];
        stack->frame_size = frame_size(image, segments);
        stack->room = room_from(image->ifd, stack->offset);
    }
    return !segments || stack->dialect->frames_tag || !is_lone_frame(image, stack);
}

/* Where an uncompressed page's strips start; 0 for any other. */
static uint64_t find_frame(struct tiff_image *page)
{
    bool uncompressed = page && page->has_pixels && page->layout.compression == TIFF_COMPRESSION_NONE;
    const struct tiff_segments *segments = uncompressed ? tiff_segments_of(page, NULL) : NULL;
    return segments ? tiff_segment_place(segments, 0).offset : 0;
}

struct tiff_image *tiff_page_load(struct tiff_file *file, uint64_t number)
{
    struct tiff_dir *dir = tiff_tree_page(file, number, NULL);
    return dir ? tiff_image_load(dir, NULL) : NULL;
}

bool tiff_pages_are_contiguous(struct tiff_image *page, uint64_t number)
{
    TIFF_AUTO_IMAGE *other = tiff_page_load(page->file, number);
    uint64_t ours = find_frame(page), theirs = find_frame(other), own_number = page->dir->number;
    if (page->dir->kind != TIFF_DIR_PAGE || ours == 0 || theirs == 0)
        return false;
    const struct tiff_layout *layout = &page->layout;
    uint64_t frame_size = tiff_mul(tiff_layout_row_size(layout, 0, layout->width),
                                   (uint64_t)layout->height * (layout->planar ? layout->samples : 1));
    return number < own_number ? ours == tiff_add(theirs, tiff_mul(own_number - number, frame_size))
                               : theirs == tiff_add(ours, tiff_mul(number - own_number, frame_size));
}

const struct tiff_dialect *tiff_stack_described_by(struct tiff_image *page)
{
    char description[TIFF_DESCRIPTION_SIZE];
    tiff_description_of(page->ifd, description);
    TIFF_EACH_DIALECT (dialect, tiff_dialects_of(page))
        if (dialect->describes_stack &&
            dialect->describes_stack(page, TIFF_TAG_IMAGE_DESCRIPTION, description))
            return dialect;
    return NULL;
}
