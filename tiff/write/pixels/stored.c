#include "tiff/write/pixels/stored.h"

#include <string.h>

#include "tiff/checked.h"
#include "tiff/codec/jpeg/encode.h"
#include "tiff/codec/lzw.h"
#include "tiff/decode.h"
#include "tiff/segments.h"
#include "tiff/stack.h"
#include "tiff/value.h"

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
    return first && number - start < tiff_stack_shaped_frames(first) && is_in_line_with(first, number);
}

bool tiff_stored_check_movable(struct tiff_image *image, struct tiff_error *error)
{
    struct tiff_stack stack;
    if (tiff_stack_find(image, &stack))
        return tiff_fail(error, EPERM,
                         "further frames of this %s stack follow its strips, and would be cut off if those "
                         "moved; save the stack with a directory for each frame, and edit that",
                         stack.writer);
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
    if (tiff_ifd_integer(image->ifd, TIFF_TAG_IMAGE_DEPTH, 1) > 1)
        return tiff_fail(error, EPERM,
                         "this is the first slice of a volume, whose other slices an edit would lose; save "
                         "the volume with a directory for each slice, and edit that");
    if (tiff_ifd_find(image->ifd, TIFF_TAG_NDPI_FORMAT))
        return tiff_fail(error, EPERM,
                         "the tags of an NDPI slide point into its strips, so those cannot be replaced; "
                         "convert the slide to a plain TIFF, and edit that");
    const struct tiff_segments *segments = tiff_segments_of(image, error);
    if (!segments)
        return false;
    if (segments->count < image->layout.segment_count && !image->layout.codec->finds_own_data)
        return tiff_fail(error, EIO,
                         "the image is damaged: it needs %ju %s, and lists %ju; mount with -o rw,repair to "
                         "correct the tag that is wrong",
                         (uintmax_t)image->layout.segment_count, tiff_segments_folder(image->ifd),
                         (uintmax_t)segments->count);
    return true;
}

bool tiff_stored_check_encodable(struct tiff_image *image, struct tiff_error *error)
{
    const struct tiff_codec *codec = image->layout.codec;
    struct tiff_error cause;
    if (!codec->encode)
        return tiff_fail(error, ENOTSUP, "%s has no encoder; change Compression first, to Deflate for one",
                         codec->name);
    if (codec->encode == tiff_jpeg_encode && tiff_jpeg_is_lossless(image->ifd))
        return tiff_fail(error, ENOTSUP,
                         "lossless JPEG has no encoder; change Compression first, to Deflate for one");
    if (codec->can_encode && !codec->can_encode(&image->layout, &cause))
        return tiff_fail(error, ENOTSUP, "there is no encoder for this image as it is stored: %s",
                         cause.message);
    return tiff_stored_check_movable(image, error);
}

bool tiff_stored_check_replaceable(struct tiff_image *image, struct tiff_error *error)
{
    if (!tiff_stored_check_movable(image, error))
        return false;
    if (image->layout.codec->finds_own_data)
        return true;
    const struct tiff_segments *segments = tiff_segments_of(image, error);
    for (uint64_t index = image->layout.segment_count; segments && index < segments->count; index++)
        if (tiff_segment_place(segments, index).length > 0)
            return tiff_fail(error, EIO,
                             "the image lists %ju %s and uses only %ju, so encoding it anew would lose the "
                             "rest; mount with -o rw,repair to correct the tag that is wrong",
                             (uintmax_t)segments->count, tiff_segments_folder(image->ifd),
                             (uintmax_t)image->layout.segment_count);
    return segments != NULL;
}

enum tiff_lzw_style tiff_lzw_style_of(const struct tiff_layout *layout, const uint8_t *bytes, size_t size)
{
    if (layout->compression != TIFF_COMPRESSION_LZW || size < 2)
        return TIFF_LZW_NO_STYLE;
    uint8_t start[] = {bytes[0], bytes[1]};
    if (layout->reversed_bits)
        tiff_reverse_bits(start, sizeof start);
    return tiff_lzw_is_old_style(start, sizeof start) ? TIFF_LZW_OLD_STYLE : TIFF_LZW_NEW_STYLE;
}

/* Has nothing readable if there is none. */
static struct tiff_place first_stored(const struct tiff_segments *segments, uint64_t except)
{
    for (uint64_t index = 0; index < segments->image->layout.segment_count && index < segments->count;
         index++) {
        struct tiff_place place = tiff_segment_place(segments, index);
        if (index != except && place.readable > 0)
            return place;
    }
    return (struct tiff_place){0};
}

bool tiff_stored_lzw_style(struct tiff_image *image, uint64_t except, enum tiff_lzw_style *style,
                           struct tiff_error *error)
{
    *style = TIFF_LZW_NO_STYLE;
    if (image->layout.compression != TIFF_COMPRESSION_LZW)
        return true;
    const struct tiff_segments *segments = tiff_segments_of(image, error);
    if (!segments)
        return false;
    struct tiff_place place = first_stored(segments, except);
    uint8_t start[2];
    if (place.readable < sizeof start)
        return true;
    if (!tiff_source_read(image->file->source, place.offset, start, sizeof start, error))
        return false;
    *style = tiff_lzw_style_of(&image->layout, start, sizeof start);
    return true;
}

bool tiff_stored_model(struct tiff_image *image, uint64_t index, struct tiff_buffer *out,
                       struct tiff_error *error)
{
    if (!image->layout.codec->lossy)
        return true;
    const struct tiff_segments *segments = tiff_segments_of(image, error);
    if (!segments)
        return false;
    struct tiff_place place =
        index < segments->count ? tiff_segment_place(segments, index) : first_stored(segments, index);
    uint64_t size = tiff_min(place.readable, image->file->options.max_segment);
    return size == 0 || tiff_source_append_to(image->file->source, place.offset, size, out, error);
}
