#include "tiff/pixels/uncompressed.h"

#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/pixels/decode.h"

enum {
    LARGEST_CACHED_TILE = 4 << 20,
    PIECE_SIZE = 256 << 10,
    ALIGNED_PIXELS = 32, /* end on a whole byte and a whole block, at any depth */
};

bool tiff_uncompressed_applies(const struct tiff_image *image)
{
    const struct tiff_layout *layout = &image->layout;
    if (layout->compression != TIFF_COMPRESSION_NONE || !layout->tiled)
        return layout->compression == TIFF_COMPRESSION_NONE;
    return tiff_mul((uint64_t)layout->segment_width * layout->segment_height,
                    tiff_pixel_size(layout, layout->planar ? 0 : TIFF_ALL_SAMPLES)) >
           tiff_min(LARGEST_CACHED_TILE, image->file->options.max_segment);
}

bool tiff_uncompressed_is_verbatim(const struct tiff_layout *layout)
{
    return layout->compression == TIFF_COMPRESSION_NONE && tiff_unpack_is_copy(layout) &&
           !layout->reversed_bits && (!layout->big_endian || layout->bits == 8);
}

static bool try_salvage(const struct tiff_uncompressed *segment, struct tiff_error *cause,
                        struct tiff_error *error)
{
    return tiff_decode_try_salvage(segment->image, segment->index, cause) || tiff_fail_as(error, cause);
}

bool tiff_uncompressed_open(struct tiff_uncompressed *segment, struct tiff_image *image, uint64_t index,
                            struct tiff_error *error)
{
    *segment = (struct tiff_uncompressed){
        .image = image, .index = index, .shape = tiff_layout_shape(&image->layout, index)};
    struct tiff_place place;
    struct tiff_error cause;
    if (!tiff_segment_find(image, index, &place, &cause))
        return try_salvage(segment, &cause, error);
    segment->offset = place.offset;
    segment->available = place.readable;
    if (!tiff_segment_has_its_rows(image, index, &place)) {
        segment->available -=
            place.readable % tiff_div_up(tiff_layout_depth(&image->layout, segment->shape.plane), 8);
        bool cut_short = place.offset + place.readable == image->file->source->size;
        tiff_error_set(&cause, EIO, "it has %ju bytes%s, and its rows need %ju", (uintmax_t)place.readable,
                       cut_short ? " before the file ends" : "", (uintmax_t)segment->shape.size);
        return try_salvage(segment, &cause, error);
    }
    char name[TIFF_SEGMENT_NAME_SIZE];
    if (place.guessed)
        tiff_report(image->dir, tiff_segment_name(image->ifd, index, name), "%s",
                    tiff_decode_guess_warning(&place));
    return true;
}

bool tiff_uncompressed_read(const struct tiff_uncompressed *segment, uint64_t offset, uint8_t *out,
                            size_t size, struct tiff_error *error)
{
    const struct tiff_layout *layout = &segment->image->layout;
    size_t present = tiff_clip(offset, size, segment->available);
    struct tiff_error cause;
    if (present &&
        !tiff_source_read(segment->image->file->source, segment->offset + offset, out, present, &cause)) {
        if (!try_salvage(segment, &cause, error))
            return false;
        present = 0;
    }
    memset(out + present, 0, size - present);
    if (layout->reversed_bits)
        tiff_reverse_bits(out, present);
    tiff_swap_samples(layout, segment->shape.plane, out, present);
    return true;
}

/* Reads the stored rows under `rect` at once: whole ones, or else the part of one that is needed. */
static bool unpack_piece(const struct tiff_uncompressed *segment, struct tiff_rect rect, bool whole_rows,
                         int sample, struct tiff_target target, struct tiff_buffer *piece,
                         struct tiff_error *error)
{
    const struct tiff_layout *layout = &segment->image->layout;
    struct tiff_shape shape = segment->shape;
    unsigned row_height = tiff_layout_row_height(layout, shape.plane);
    uint32_t left = whole_rows ? 0 : rect.x - rect.x % ALIGNED_PIXELS, first_row = rect.y / row_height;
    uint64_t offset = first_row * shape.row_size + tiff_layout_row_size(layout, shape.plane, left);
    if (!whole_rows)
        shape.row_size = tiff_layout_row_size(layout, shape.plane, rect.x + rect.width - left);
    size_t size = shape.row_size * (tiff_div_up(rect.y + rect.height, row_height) - first_row);
    uint8_t *bytes = tiff_buffer_room(piece, size + TIFF_CODEC_SLACK);
    if (!bytes)
        return tiff_no_memory(error);
    if (!tiff_uncompressed_read(segment, offset, bytes, size, error))
        return false;
    for (uint32_t y = 0; y < rect.height; y++)
        tiff_unpack(layout, &shape, bytes, rect.x - left, rect.y % row_height + y, rect.width, sample,
                    target.out + y * target.row_stride, target.pixel_stride);
    return true;
}

bool tiff_uncompressed_unpack(const struct tiff_uncompressed *segment, struct tiff_rect rect, int sample,
                              struct tiff_target target, struct tiff_error *error)
{
    const struct tiff_layout *layout = &segment->image->layout;
    uint64_t row_size = segment->shape.row_size,
             pixel_size = (uint64_t)segment->shape.samples * layout->sample_size;
    bool in_one_run =
        rect.height == 1 || (rect.width == layout->segment_width && target.row_stride == row_size);
    if (tiff_unpack_is_copy(layout) && target.pixel_stride == pixel_size && in_one_run)
        return tiff_uncompressed_read(segment, rect.y * row_size + rect.x * pixel_size, target.out,
                                      rect.width * pixel_size * rect.height, error);

    bool whole_rows = row_size <= PIECE_SIZE && (row_size <= 4096 || rect.width >= layout->segment_width / 2);
    uint64_t rows = whole_rows ? PIECE_SIZE / row_size : 1;
    uint64_t columns = whole_rows ? rect.width : tiff_max(PIECE_SIZE / pixel_size, 1);
    TIFF_AUTO_BUFFER piece = {0};
    for (uint64_t y = 0; y < rect.height; y += rows) {
        for (uint64_t x = 0; x < rect.width; x += columns) {
            struct tiff_rect part = {rect.x + x, rect.y + y, tiff_min(columns, rect.width - x),
                                     tiff_min(rows, rect.height - y)};
            struct tiff_target place = target;
            place.out += y * target.row_stride + x * target.pixel_stride;
            if (!unpack_piece(segment, part, whole_rows, sample, place, &piece, error))
                return false;
        }
    }
    return true;
}
