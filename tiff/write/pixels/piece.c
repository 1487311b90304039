#include "tiff/write/pixels/piece.h"

#include <stdio.h>
#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/codec/predictor.h"
#include "tiff/pixels/pack.h"

enum { SLICE_SIZE = 1 << 20 };

uint32_t tiff_piece_height(const struct tiff_layout *layout)
{
    if (layout->compression != TIFF_COMPRESSION_NONE)
        return layout->segment_height;
    uint64_t rows = tiff_div_up(SLICE_SIZE, tiff_layout_shape(layout, 0).row_size);
    return tiff_min(rows * layout->block_height, layout->segment_height);
}

bool tiff_pieces_are_slices(const struct tiff_layout *layout)
{
    return tiff_piece_height(layout) < layout->segment_height;
}

struct tiff_piece tiff_piece_at(const struct tiff_layout *layout, uint64_t index, uint32_t row)
{
    struct tiff_shape shape = tiff_layout_shape(layout, index);
    uint32_t height = tiff_piece_height(layout), first = row - row % height;
    struct tiff_piece piece = {.index = index, .segment_size = shape.size, .shape = shape};
    piece.area = tiff_rect_of_segment(layout, index);
    if (height == layout->segment_height)
        return piece;

    unsigned step = tiff_layout_row_height(layout, shape.plane);
    piece.at = first / step * shape.row_size;
    piece.shape.y += first;
    piece.shape.rows = tiff_clip(first / step, height / step, shape.rows);
    piece.shape.height = layout->planar ? piece.shape.rows : tiff_clip(first, height, shape.height);
    piece.shape.size = piece.shape.rows * shape.row_size;
    piece.area.y += first;
    piece.area.height = tiff_clip(first, height, piece.area.height);
    return piece;
}

bool tiff_piece_advance(const struct tiff_layout *layout, struct tiff_piece *piece)
{
    if (piece->at + piece->shape.size >= piece->segment_size)
        return false;
    uint32_t first = piece->shape.y - tiff_layout_shape(layout, piece->index).y;
    *piece = tiff_piece_at(layout, piece->index, first + tiff_piece_height(layout));
    return true;
}

uint8_t *tiff_piece_allocate(const struct tiff_file *file, const struct tiff_piece *piece,
                             struct tiff_error *error)
{
    bool is_short = piece->shape.size <= 2 * SLICE_SIZE && piece->shape.size < piece->segment_size;
    if (piece->shape.size > file->options.max_segment && !is_short)
        return tiff_fail_null(
            error, EFBIG, "a segment of %ju bytes is more than max_segment allows; mount with a larger one",
            (uintmax_t)piece->shape.size);
    return tiff_allocate_zeroed(tiff_add(piece->shape.size, TIFF_CODEC_SLACK), 1, error);
}

static void apply_fill_order(const struct tiff_layout *layout, uint8_t *bytes, size_t size)
{
    if (layout->reversed_bits && !layout->codec->ignores_fill_order)
        tiff_reverse_bits(bytes, size);
}

void tiff_piece_decode_uncompressed(const struct tiff_layout *layout, const struct tiff_piece *piece,
                                    uint8_t *bytes)
{
    apply_fill_order(layout, bytes, piece->shape.size);
    tiff_swap_samples(layout, piece->shape.plane, bytes, piece->shape.size);
}

static bool fill_slice(const struct tiff_image *image, const struct tiff_piece *piece, uint8_t *out,
                       struct tiff_error *error)
{
    uint8_t fill[TIFF_MAX_SAMPLE_SIZE];
    tiff_sparse_fill(image, fill);
    for (uint32_t y = 0; y < piece->area.height; y++)
        for (int i = 0; i < piece->shape.samples; i++)
            if (!tiff_pack(&image->layout, &piece->shape, out, 0, y, piece->area.width,
                           piece->shape.plane + i, fill, 0, error))
                return false;
    return true;
}

static bool decode_slice(struct tiff_image *image, const struct tiff_piece *piece, uint8_t *out,
                         struct tiff_outcome *outcome, struct tiff_error *error)
{
    struct tiff_place place;
    if (!tiff_segment_find(image, piece->index, &place, error))
        return false;
    if (place.sparse)
        return fill_slice(image, piece, out, error);
    size_t present = tiff_clip(piece->at, piece->shape.size, place.readable);
    if (present < piece->shape.size && !tiff_segment_has_its_rows(image, piece->index, &place))
        return tiff_fail(error, EIO, "it has %ju bytes, and its rows need %ju", (uintmax_t)place.readable,
                         (uintmax_t)piece->segment_size);
    if (present && !tiff_source_read(image->file->source, place.offset + piece->at, out, present, error))
        return false;
    memset(out + present, 0, piece->shape.size - present);
    if (place.guessed)
        snprintf(outcome->warning, sizeof outcome->warning, "%s", tiff_decode_guess_warning(&place));
    tiff_piece_decode_uncompressed(&image->layout, piece, out);
    return true;
}

bool tiff_piece_decode_as_is(struct tiff_image *image, const struct tiff_piece *piece, uint8_t *out,
                             struct tiff_outcome *outcome, struct tiff_error *error)
{
    *outcome = (struct tiff_outcome){0};
    if (!tiff_may_continue(error))
        return false;
    return tiff_pieces_are_slices(&image->layout)
               ? decode_slice(image, piece, out, outcome, error)
               : tiff_decode_segment(image, piece->index, out, outcome, error);
}

bool tiff_piece_decode(struct tiff_image *image, const struct tiff_piece *piece, bool strict, uint8_t *out,
                       struct tiff_error *error)
{
    struct tiff_outcome outcome;
    struct tiff_error cause;
    char name[TIFF_SEGMENT_NAME_SIZE];
    bool decoded = tiff_piece_decode_as_is(image, piece, out, &outcome, &cause);
    if (decoded && !(strict && tiff_outcome_is_in_doubt(&outcome)))
        return true;
    tiff_segment_name(image->ifd, piece->index, name);
    if (decoded)
        return tiff_fail(error, EIO,
                         "%s decodes only with a warning (%s), so it is not re-encoded; if a tag is wrong, "
                         "mount with -o rw,repair to correct it",
                         name, outcome.warning);
    if (cause.code != EIO)
        return tiff_fail(error, cause.code, "%s: %s", name, cause.message);
    return tiff_fail(error, EIO,
                     "the edit needs %s, which is damaged (%s); replace it with valid bytes first, or "
                     "correct a wrong tag under -o rw,repair",
                     name, cause.message);
}

bool tiff_piece_check_segment(struct tiff_image *image, uint64_t index, bool strict, struct tiff_error *error)
{
    struct tiff_piece piece = tiff_piece_at(&image->layout, index, 0);
    do {
        TIFF_AUTO_FREE uint8_t *decoded = tiff_piece_allocate(image->file, &piece, error);
        if (!decoded || !tiff_piece_decode(image, &piece, strict, decoded, error))
            return false;
    } while (tiff_piece_advance(&image->layout, &piece));
    return true;
}

void tiff_piece_unpack(const struct tiff_layout *layout, const struct tiff_piece *piece,
                       const uint8_t *decoded, int sample, struct tiff_rect rect, uint8_t *out,
                       size_t pixel_stride, size_t row_stride)
{
    struct tiff_rect part = tiff_rect_overlap(rect, piece->area);
    for (uint32_t y = part.y; y - part.y < part.height; y++)
        tiff_unpack(layout, &piece->shape, decoded, part.x - piece->area.x, y - piece->area.y, part.width,
                    sample, out + (y - rect.y) * row_stride + (part.x - rect.x) * pixel_stride, pixel_stride);
}

/* Fills a tile's padding from its edge: a lossy codec would smear the padding into the image, and it may hold
 * copies of replaced pixels. Lossy codecs only take samples of whole bytes. */
static void repeat_edges(const struct tiff_piece *piece, uint8_t *decoded)
{
    const struct tiff_shape *shape = &piece->shape;
    size_t pixel = shape->row_size / shape->width, used = piece->area.width * pixel;
    for (uint32_t y = 0; y < shape->rows; y++) {
        uint8_t *row = decoded + y * shape->row_size;
        if (y >= piece->area.height)
            memcpy(row, row - shape->row_size, shape->row_size);
        else
            for (size_t i = used; i < shape->row_size; i++)
                row[i] = row[i - pixel];
    }
}

/* The blocks of subsampled YCbCr that the image's edge cuts hold some luma from outside it. */
static void zero_outer_luma(const struct tiff_layout *layout, const struct tiff_piece *piece,
                            uint8_t *decoded)
{
    static const uint8_t zero[TIFF_MAX_SAMPLE_SIZE];
    struct tiff_rect area = piece->area;
    uint32_t width =
        tiff_min(tiff_div_up(area.width, layout->block_width) * layout->block_width, piece->shape.width);
    uint32_t height =
        tiff_min(tiff_div_up(area.height, layout->block_height) * layout->block_height, piece->shape.height);
    for (uint32_t y = 0; y < height; y++) {
        uint32_t x = y < area.height ? area.width : 0;
        if (x < width)
            tiff_pack(layout, &piece->shape, decoded, x, y, width - x, 0, zero, 0, NULL);
    }
}

void tiff_piece_zero_padding(const struct tiff_layout *layout, const struct tiff_piece *piece,
                             uint8_t *decoded)
{
    const struct tiff_shape *shape = &piece->shape;
    if (!layout->tiled)
        return;
    uint32_t rows = tiff_div_up(piece->area.height, tiff_layout_row_height(layout, shape->plane));
    uint64_t used = tiff_layout_row_size(layout, shape->plane, piece->area.width);
    bool subsampled = tiff_layout_is_subsampled(layout);
    unsigned spare_bits =
        subsampled ? 0 : 8 * used - piece->area.width * tiff_layout_pixel_bits(layout, shape);
    for (uint32_t y = 0; piece->area.width < layout->segment_width && y < rows; y++) {
        uint8_t *row = decoded + y * shape->row_size;
        row[used - 1] &= 0xFF << spare_bits;
        memset(row + used, 0, shape->row_size - used);
    }
    memset(decoded + rows * shape->row_size, 0, (shape->rows - rows) * shape->row_size);
    if (subsampled && !layout->planar)
        zero_outer_luma(layout, piece, decoded);
}

bool tiff_piece_encode(const struct tiff_layout *layout, const struct tiff_ifd *ifd,
                       const struct tiff_piece *piece, uint8_t *decoded, const struct tiff_buffer *model,
                       struct tiff_buffer *out, struct tiff_error *error)
{
    const struct tiff_codec *codec = layout->codec;
    const struct tiff_shape *shape = &piece->shape;
    bool predicts = codec->takes_predictor && layout->predictor != TIFF_PREDICTOR_NONE;
    if (codec->lossy && !tiff_layout_is_subsampled(layout))
        repeat_edges(piece, decoded);
    else if (!codec->lossy)
        tiff_piece_zero_padding(layout, piece, decoded);
    if (predicts && !tiff_predictor_apply(layout, shape, decoded, shape->rows, error))
        return false;
    if (!codec->orders_samples && !(predicts && tiff_predictor_orders_samples(layout)))
        tiff_swap_samples(layout, shape->plane, decoded, shape->size);
    struct tiff_encoding job = {layout, ifd, *shape, decoded, model->data, model->size, out};
    if (!codec->encode(&job, error))
        return false;
    apply_fill_order(layout, out->data, out->size);
    return true;
}
