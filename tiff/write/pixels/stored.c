#include "tiff/write/pixels/stored.h"

#include "tiff/base/checked.h"
#include "tiff/codec/jpeg/encode.h"
#include "tiff/codec/lzw.h"
#include "tiff/dialect/frame_stack.h"
#include "tiff/ifd/value.h"
#include "tiff/image/segments.h"
#include "tiff/layout/byte_order.h"
#include "tiff/write/pixels/contiguous_stack.h"

bool tiff_stored_check_movable(struct tiff_image *image, struct tiff_error *error)
{
    struct tiff_frame_stack stack;
    if (tiff_frame_stack_find(image, &stack))
        return tiff_fail(error, EPERM,
                         "further frames of this %s stack follow its strips, and would be cut off if those "
                         "moved; save the stack with a directory for each frame, and edit that",
                         stack.dialect->name);
    if (tiff_ifd_integer(image->ifd, TIFF_TAG_IMAGE_DEPTH, 1) > 1)
        return tiff_fail(error, EPERM,
                         "this is the first slice of a volume, whose other slices an edit would lose; save "
                         "the volume with a directory for each slice, and edit that");
    TIFF_EACH_DIALECT (dialect, tiff_dialects_of(image))
        if (dialect->no_segment_moves)
            return tiff_fail(error, EPERM, "%s", dialect->no_segment_moves);
    if (image->file->quirks.wrapped_offsets)
        return tiff_fail(
            error, EPERM,
            "this file's offsets wrap around at 4 GiB, so readers find its strips by their order, "
            "and none can be replaced; save the image as a BigTIFF, and edit that");
    if (image->file->quirks.counts_are_decoded && image->layout.compression != TIFF_COMPRESSION_NONE)
        return tiff_fail(
            error, EPERM,
            "readers of this format take a compressed strip to end where the next one starts, so "
            "none can be replaced; save the image as a plain TIFF, and edit that");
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
        return tiff_fail(error, ENOTSUP,
                         "%s has no encoder; change Compression first, for example to Deflate", codec->name);
    if (codec->encode == tiff_jpeg_encode && tiff_jpeg_is_lossless(image->ifd))
        return tiff_fail(error, ENOTSUP,
                         "lossless JPEG has no encoder; change Compression first, for example to Deflate");
    if (codec->can_encode && !codec->can_encode(&image->layout, &cause))
        return tiff_fail(error, ENOTSUP, "there is no encoder for this image as it is stored: %s",
                         cause.message);
    return tiff_stored_check_movable(image, error);
}

bool tiff_stored_check_replaceable(struct tiff_image *image, struct tiff_error *error)
{
    if (!tiff_stored_check_movable(image, error) || !tiff_contiguous_stack_check_free(image, error))
        return false;
    if (image->layout.codec->finds_own_data)
        return true;
    const struct tiff_segments *segments = tiff_segments_of(image, error);
    for (uint64_t index = image->layout.segment_count; segments && index < segments->count; index++)
        if (tiff_segment_place(segments, index).length > 0)
            return tiff_fail(error, EIO,
                             "the image lists %ju %s and uses only %ju, so re-encoding it would lose the "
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

/* Its `readable` is 0 if there is none. */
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
