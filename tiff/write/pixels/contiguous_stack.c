#include "tiff/write/pixels/contiguous_stack.h"

#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/dialect/frame_stack.h"
#include "tiff/ifd/value.h"
#include "tiff/image/segments.h"

/* Where an uncompressed page's strips start; 0 for any other. */
static uint64_t find_frame(struct tiff_image *page)
{
    bool is_plain = page && page->has_pixels && page->layout.compression == TIFF_COMPRESSION_NONE;
    const struct tiff_segments *segments = is_plain ? tiff_segments_of(page, NULL) : NULL;
    return segments ? tiff_segment_place(segments, 0).offset : 0;
}

static struct tiff_image *load_page(struct tiff_file *file, uint64_t number)
{
    struct tiff_dir *dir = tiff_tree_page(file, number, NULL);
    return dir ? tiff_image_load(dir, NULL) : NULL;
}

/* Whether page `number` lies where it would if its frame and `page`'s were in one block. */
static bool is_in_line_with(struct tiff_image *page, uint64_t number)
{
    const struct tiff_layout *layout = &page->layout;
    uint64_t frame_size = tiff_mul(tiff_layout_row_size(layout, 0, layout->width),
                                   (uint64_t)layout->height * (layout->planar ? layout->samples : 1));
    TIFF_AUTO_IMAGE *other = load_page(page->file, number);
    uint64_t ours = find_frame(page), theirs = find_frame(other), own_number = page->dir->number;
    if (ours == 0 || theirs == 0)
        return false;
    return number < own_number ? ours == tiff_add(theirs, tiff_mul(own_number - number, frame_size))
                               : theirs == tiff_add(ours, tiff_mul(number - own_number, frame_size));
}

/* ImageJ reads its frames as one block from the first strip on, even where each has a directory. */
static bool is_in_imagej_block(struct tiff_image *image)
{
    if (image->dir->kind != TIFF_DIR_PAGE || find_frame(image) == 0)
        return false;
    TIFF_AUTO_IMAGE *first = load_page(image->file, 0);
    if (find_frame(first) == 0)
        return false;
    char text[512];
    tiff_ifd_text(first->ifd, TIFF_TAG_IMAGE_DESCRIPTION, text, sizeof text);
    if (strncmp(text, "ImageJ=", strlen("ImageJ=")) != 0 || !strstr(text, "\nimages="))
        return false;
    return is_in_line_with(first, tiff_max(image->dir->number, 1));
}

/* The first page of the block that `image` is in, found by halving so that editing every page stays cheap. */
static uint64_t find_start_of_block(struct tiff_image *image)
{
    uint64_t low = 0, high = image->dir->number;
    while (low < high) {
        uint64_t middle = low + (high - low) / 2;
        if (is_in_line_with(image, middle))
            high = middle;
        else
            low = middle + 1;
    }
    return high;
}

/* So does tifffile, where the block's first page states a shape. */
static bool is_in_tifffile_block(struct tiff_image *image)
{
    if (image->dir->kind != TIFF_DIR_PAGE || find_frame(image) == 0)
        return false;
    uint64_t start = find_start_of_block(image), number = tiff_max(image->dir->number, start + 1);
    TIFF_AUTO_IMAGE *first = load_page(image->file, start);
    return first && number - start < tiff_frame_stack_shaped_frames(first) && is_in_line_with(first, number);
}

bool tiff_contiguous_stack_check_free(struct tiff_image *image, struct tiff_error *error)
{
    if (is_in_imagej_block(image))
        return tiff_fail(
            error, EPERM,
            "ImageJ reads this stack's frames as one block, and would not find one that has moved; delete "
            "the line images= from the first page's ImageDescription, so that it goes by the directories");
    if (is_in_tifffile_block(image))
        return tiff_fail(
            error, EPERM,
            "tifffile reads this stack's frames as one block, and would not find one that has moved; delete "
            "the ImageDescription of the stack's first page, so that it goes by the directories");
    return true;
}

static bool move_back(struct tiff_editor *editor, struct tiff_image *before, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(before->dir, error);
    const struct tiff_segments *old = image ? tiff_segments_of(before, error) : NULL;
    const struct tiff_segments *now = old ? tiff_segments_of(image, error) : NULL;
    TIFF_AUTO_EDIT *edit = now ? tiff_edit_begin(editor, error) : NULL;
    for (uint64_t i = 0; edit && i < tiff_min(old->count, now->count); i++)
        if (now->offsets[i] != old->offsets[i] &&
            !tiff_edit_move_segment(edit, image->dir, i, old->offsets[i], error))
            return false;
    return edit && tiff_edit_commit(edit, error);
}

bool tiff_contiguous_stack_prepare(struct tiff_editor *editor, struct tiff_image *image, bool *is_frame,
                                   struct tiff_error *error)
{
    struct tiff_error refusal;
    struct tiff_edit_options options = tiff_editor_options(editor);
    *is_frame = !tiff_contiguous_stack_check_free(image, &refusal);
    if (*is_frame && (options.keep_old || options.repair))
        return tiff_fail(error, refusal.code, "%s; or mount without keep_old", refusal.message);
    /* The old places are read now, while the file still lists them. */
    return tiff_segments_of(image, error) != NULL;
}

void tiff_contiguous_stack_restore(struct tiff_editor *editor, struct tiff_image *before)
{
    struct tiff_error cause;
    if (!move_back(editor, before, &cause))
        tiff_report(
            before->dir, NULL,
            "saved, but its strips could not go back into the stack's block (%s); delete the "
            "ImageDescription of the stack's first page, so that ImageJ and tifffile go by the directories",
            cause.message);
}
