/* The segments of a copy for publishing. Each is cleared once to learn its size, and again when it is read.
 */
#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/base/pool.h"
#include "tiff/base/progress.h"
#include "tiff/codec/jpeg/bare.h"
#include "tiff/codec/jpeg/encode.h"
#include "tiff/export/forms.h"
#include "tiff/write/pixels/piece.h"
#include "tiff/write/pixels/stored.h"

bool tiff_bare_choose_clearing(struct tiff_image *image, enum tiff_clearing *clearing,
                               struct tiff_error *error)
{
    const struct tiff_layout *layout = &image->layout;
    char path[TIFF_PATH_SIZE];
    enum tiff_lzw_style style;
    struct tiff_error cause;
    if (!image->has_pixels)
        return tiff_fail(error, ENOTSUP, "%s cannot be decoded, and so not cleared: %s",
                         tiff_dir_path(image->dir, path), image->no_pixels.message);
    if (layout->photometric == TIFF_PHOTOMETRIC_LOG_L || layout->photometric == TIFF_PHOTOMETRIC_LOG_LUV)
        return tiff_fail(error, ENOTSUP,
                         "%s has SGILog samples, which tifffs cannot write; convert it with another program",
                         tiff_dir_path(image->dir, path));
    if (!tiff_stored_lzw_style(image, TIFF_ANY_SEGMENT, &style, error))
        return false;
    if (layout->codec->encode == tiff_jpeg_encode)
        *clearing = tiff_jpeg_can_encode(layout, &cause) && !tiff_jpeg_is_lossless(image->ifd)
                        ? TIFF_CLEAR_JPEG
                        : TIFF_CLEAR_TO_DEFLATE;
    else if (!layout->codec->encode ||
             (layout->codec->can_encode && !layout->codec->can_encode(layout, &cause)))
        *clearing = TIFF_CLEAR_TO_DEFLATE;
    else
        *clearing = style == TIFF_LZW_OLD_STYLE ? TIFF_CLEAR_ALL : TIFF_CLEAR_LOSSLESS;
    return true;
}

static bool is_cut_by_edge(const struct tiff_layout *layout, uint64_t index)
{
    const struct tiff_rect area = tiff_rect_of_segment(layout, index);
    return area.width < layout->segment_width || area.height < layout->segment_height;
}

static bool clear_jpeg(struct tiff_image *image, uint64_t index, struct tiff_buffer *out, uint64_t *kept,
                       struct tiff_error *error)
{
    const struct tiff_layout *layout = &image->layout;
    const struct tiff_piece piece = tiff_piece_at(layout, index, 0);
    const bool is_chroma = layout->planar && (piece.shape.plane == 1 || piece.shape.plane == 2);
    TIFF_AUTO_BUFFER stored = {0};
    TIFF_AUTO_BUFFER flat = {0};
    if (!tiff_stored_model(image, index, &stored, error))
        return false;
    if (stored.size >= image->file->options.max_segment)
        return tiff_fail(error, EFBIG, "it is larger than max_segment allows; mount with a larger one");
    const struct tiff_encoding job = {layout, image->ifd, piece.shape, NULL, stored.data, stored.size, &flat};
    if (is_cut_by_edge(layout, index) &&
        !tiff_jpeg_clear_padding(&job, tiff_div_up(piece.area.width, is_chroma ? layout->block_width : 1),
                                 tiff_div_up(piece.area.height, is_chroma ? layout->block_height : 1), error))
        return false;
    const struct tiff_buffer *stream = flat.size > 0 ? &flat : &stored;
    if (!tiff_jpeg_strip(stream->data, stream->size, out, error))
        return false;
    if (out->size <= stored.size && memcmp(out->data, stored.data, out->size) == 0)
        *kept = out->size;
    return true;
}

bool tiff_bare_clear(struct tiff_image *image, enum tiff_clearing clearing, uint64_t index,
                     struct tiff_buffer *out, uint64_t *kept, struct tiff_error *error)
{
    struct tiff_layout layout = image->layout;
    struct tiff_piece piece = tiff_piece_at(&layout, index, 0);
    const bool is_padded = layout.tiled && is_cut_by_edge(&layout, index);
    struct tiff_place place;
    *kept = 0;
    if (clearing == TIFF_CLEAR_JPEG)
        return clear_jpeg(image, index, out, kept, error);
    if (layout.compression == TIFF_COMPRESSION_NONE && !is_padded) {
        if (!tiff_segment_find(image, index, &place, error))
            return false;
        *kept = piece.segment_size;
        return place.readable >= *kept || tiff_fail(error, EIO, "it has too few bytes for its rows");
    }
    if (!tiff_decode_check_limit(image, index, error))
        return false;
    if (clearing == TIFF_CLEAR_TO_DEFLATE) {
        layout.codec = tiff_codec_find(layout.compression = TIFF_COMPRESSION_DEFLATE);
        layout.predictor = TIFF_PREDICTOR_NONE;
        layout.reversed_bits = false;
    }
    do {
        TIFF_AUTO_FREE uint8_t *decoded = tiff_piece_allocate(image->file, &piece, error);
        TIFF_AUTO_BUFFER encoded = {0};
        struct tiff_outcome outcome;
        if (!decoded || !tiff_piece_decode_as_is(image, &piece, decoded, &outcome, error))
            return false;
        if (clearing == TIFF_CLEAR_LOSSLESS && !is_padded && outcome.consumed > 0 && outcome.surplus == 0 &&
            !outcome.warning[0]) {
            *kept = outcome.consumed;
            return true;
        }
        if (!tiff_piece_encode(&layout, image->ifd, &piece, decoded, &(struct tiff_buffer){0}, &encoded,
                               error))
            return false;
        tiff_buffer_add(out, encoded.data, encoded.size);
    } while (tiff_piece_advance(&image->layout, &piece));
    return tiff_buffer_check(out, error);
}

struct measuring {
    struct tiff_image *image;
    enum tiff_clearing clearing;
    struct tiff_planned_segment *segments;
    struct tiff_progress *progress;
};

static bool measure(uint64_t number, void *context, struct tiff_error *error)
{
    const struct measuring *self = context;
    struct tiff_planned_segment *segment = &self->segments[number];
    char path[TIFF_PATH_SIZE], name[TIFF_SEGMENT_NAME_SIZE];
    TIFF_AUTO_BUFFER cleared = {0};
    struct tiff_error cause;
    uint64_t kept;
    if (!tiff_bare_clear(self->image, self->clearing, segment->index, &cleared, &kept, &cause))
        return tiff_fail(error, cause.code == EIO || cause.code == EINVAL ? ENOTSUP : cause.code,
                         "%s/%s cannot be cleared (%s); replace it, or delete its page",
                         tiff_dir_path(self->image->dir, path),
                         tiff_segment_name(self->image->ifd, segment->index, name), cause.message);
    segment->is_cleared = kept == 0;
    segment->length = kept ? kept : cleared.size;
    self->progress->done++;
    return true;
}

bool tiff_bare_list(struct tiff_export *plan, struct tiff_error *error)
{
    uint64_t total = 0;
    for (size_t dir = 0; dir < plan->dirs.count; dir++)
        total += plan->dirs.items[dir].own_segments->count;
    TIFF_PROGRESS(progress, "measuring bare.tif", "segments", total);
    for (size_t dir = 0; dir < plan->dirs.count; dir++) {
        const struct tiff_planned_dir *planned = &plan->dirs.items[dir];
        const size_t first = plan->segments.count;
        TIFF_AUTO_IMAGE *image = tiff_may_continue(error) ? tiff_image_load(planned->dir, error) : NULL;
        if (!image)
            return false;
        for (uint64_t i = 0; i < planned->own_segments->count; i++) {
            const struct tiff_extent place = planned->own_segments->places[i];
            if (place.length == 0 && !image->layout.codec->finds_own_data)
                progress.done++;
            else if (!tiff_vector_add(
                         &plan->segments,
                         ((struct tiff_planned_segment){.from = place.offset, .index = i, .dir = dir}),
                         error))
                return false;
        }
        if (plan->segments.count > first &&
            !tiff_pool_for_each(
                plan->file->pool, plan->segments.count - first, measure,
                &(struct measuring){image, planned->clearing, plan->segments.items + first, &progress},
                error))
            return false;
    }
    return true;
}
