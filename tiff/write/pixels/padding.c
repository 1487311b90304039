#include "tiff/write/pixels/padding.h"

#include <math.h>
#include <string.h>

#include "tiff/base/pool.h"
#include "tiff/codec/jpeg/encode.h"
#include "tiff/pixels/unpack.h"
#include "tiff/write/pixels/batch.h"
#include "tiff/write/pixels/stored.h"

/* A JPEG's blocks reach at most this far past the image's edge. */
enum { JPEG_REACH = 16 };
/* After a lossy codec, flat padding may still vary by this share of a sample's range. */
static const double lossy_noise = 0.125;

enum verdict {
    CLEAN,
    CLEARABLE,
    DAMAGED,    /* it does not decode, or only with a warning */
    NO_ENCODER, /* it holds pixels, and cannot be written */
    AT_EDGE,    /* the JPEG blocks that the edge cuts may hold replaced pixels */
    VERDICTS,
};

struct edge {
    uint64_t index;
    enum verdict verdict;
    bool at_edge;
};

struct padding {
    struct tiff_image *image;
    const struct tiff_segments *segments;
    bool encodable, is_jpeg;
    bool changed_at_right, changed_at_bottom; /* at the place in a tile where the JPEG_REACH lies */
    uint8_t fill[TIFF_MAX_SAMPLE_SIZE];
    TIFF_VECTOR(struct edge) edges;
};

static void padding_free(struct padding *padding)
{
    tiff_image_release(padding->image);
    free(padding->edges.items);
}

static bool list_edges(struct padding *padding, uint64_t except, struct tiff_error *error)
{
    const struct tiff_layout *layout = &padding->image->layout;
    bool right = layout->width % layout->segment_width, bottom = layout->height % layout->segment_height;
    uint64_t count = tiff_min(layout->segment_count, padding->segments->count);
    for (uint64_t first = 0, row = 1; first < count; first += layout->across, row++) {
        bool whole_row = bottom && row % layout->down == 0;
        uint64_t end = tiff_min(first + layout->across, count);
        for (uint64_t index = whole_row ? first : first + layout->across - right; index < end; index++)
            if (index != except && tiff_segment_place(padding->segments, index).readable > 0 &&
                !tiff_vector_add(&padding->edges, (struct edge){.index = index}, error))
                return false;
    }
    return true;
}

/* Writers copy each tile through one buffer, so a leftover pixel keeps its place within the tile. This asks,
 * on one axis, whether a change lies at the place just past the image's `size`. */
static bool lies_past_edge(uint32_t start, uint32_t length, uint32_t size, uint32_t period)
{
    uint32_t edge = size % period, reach = tiff_min(JPEG_REACH, period - edge);
    uint32_t distance = ((uint64_t)start % period + period - edge) % period;
    return edge != 0 && start < size - edge && (distance < reach || (uint64_t)distance + length > period);
}

/* Whether a decoded piece has anything but zeros and the no-data value outside the image. */
static bool holds_pixels(const struct padding *padding, const struct tiff_piece *piece,
                         const uint8_t *decoded, bool *holds, struct tiff_error *error)
{
    static const uint8_t zero[TIFF_MAX_SAMPLE_SIZE];
    const struct tiff_layout *layout = &padding->image->layout;
    TIFF_AUTO_FREE uint8_t *cleared = tiff_piece_allocate(padding->image->file, piece, error);
    if (!cleared)
        return false;
    memcpy(cleared, decoded, piece->shape.size);
    tiff_piece_zero_padding(layout, piece, cleared);
    if (memcmp(cleared, decoded, piece->shape.size) == 0)
        return true;
    size_t size = layout->sample_size;
    *holds = !tiff_unpack_is_copy(layout) || memcmp(padding->fill, zero, size) == 0;
    for (size_t at = 0; !*holds && at < piece->shape.size; at += size)
        *holds =
            memcmp(cleared + at, decoded + at, size) != 0 && memcmp(decoded + at, padding->fill, size) != 0;
    return true;
}

/* Compares the pixel at the rectangle's start with the one at its end. */
static bool differs(const struct tiff_layout *layout, const struct tiff_piece *piece, const uint8_t *decoded,
                    struct tiff_rect from_to)
{
    double limit = layout->format == TIFF_SAMPLE_FLOAT ? 0 : ldexp(lossy_noise, layout->bits);
    for (int sample = 0; sample < piece->shape.samples; sample++) {
        uint8_t a[TIFF_MAX_SAMPLE_SIZE], b[TIFF_MAX_SAMPLE_SIZE];
        int which = layout->planar ? TIFF_ALL_SAMPLES : sample;
        tiff_unpack(layout, &piece->shape, decoded, from_to.x, from_to.y, 1, which, a, sizeof a);
        tiff_unpack(layout, &piece->shape, decoded, from_to.x + from_to.width, from_to.y + from_to.height, 1,
                    which, b, sizeof b);
        if (fabs(tiff_sample_get(layout, a) - tiff_sample_get(layout, b)) > limit)
            return true;
    }
    return false;
}

/* For a lossy codec: whether the padding varies, within so many pixels of the right and the bottom edge, as a
 * flat colour or a repeated edge would not. */
static bool shows_picture(const struct tiff_layout *layout, const struct tiff_piece *piece,
                          const uint8_t *decoded, uint32_t right, uint32_t bottom)
{
    uint32_t width = piece->area.width, height = piece->area.height;
    right = layout->tiled ? tiff_min(right, layout->segment_width - width) : 0;
    bottom = layout->tiled ? tiff_min(bottom, layout->segment_height - height) : 0;
    for (uint32_t y = 0; y < height; y++)
        for (uint32_t x = 1; x < right; x++)
            if (differs(layout, piece, decoded, (struct tiff_rect){width, y, x, 0}))
                return true;
    for (uint32_t y = 1; y < bottom; y++)
        for (uint32_t x = 0; x < width; x++)
            if (differs(layout, piece, decoded, (struct tiff_rect){x, height, 0, y}))
                return true;
    return false;
}

/* A count that goes past a whole strip is simply wrong, and may cover other data. */
static bool has_surplus_rows(const struct padding *padding, uint64_t index)
{
    const struct tiff_layout *layout = &padding->image->layout;
    struct tiff_shape shape = tiff_layout_shape(layout, index);
    struct tiff_place place = tiff_segment_place(padding->segments, index);
    return !place.guessed && place.length >= shape.size + shape.row_size &&
           place.length <= tiff_layout_shape(layout, index - index % layout->down).size;
}

/* Leaves `out` empty if the blocks hold no picture. */
static bool clear_jpeg(const struct padding *padding, const struct tiff_piece *piece, struct tiff_buffer *out,
                       struct tiff_error *error)
{
    struct tiff_image *image = padding->image;
    const struct tiff_layout *layout = &image->layout;
    TIFF_AUTO_BUFFER stored = {0};
    if (!tiff_stored_model(image, piece->index, &stored, error))
        return false;
    struct tiff_encoding job = {layout, image->ifd, piece->shape, NULL, stored.data, stored.size, out};
    bool is_chroma = layout->planar && (piece->shape.plane == 1 || piece->shape.plane == 2);
    return tiff_jpeg_clear_padding(&job, tiff_div_up(piece->area.width, is_chroma ? layout->block_width : 1),
                                   tiff_div_up(piece->area.height, is_chroma ? layout->block_height : 1),
                                   error);
}

static bool examine_piece(const struct padding *padding, const struct tiff_piece *piece, struct edge *edge,
                          struct tiff_error *error)
{
    const struct tiff_layout *layout = &padding->image->layout;
    TIFF_AUTO_FREE uint8_t *decoded = tiff_piece_allocate(padding->image->file, piece, error);
    struct tiff_outcome outcome;
    if (!decoded || !tiff_piece_decode_as_is(padding->image, piece, decoded, &outcome, error))
        return false;
    bool holds = !layout->tiled && outcome.surplus >= piece->shape.row_size;
    bool in_doubt = tiff_outcome_is_in_doubt(&outcome);
    if (padding->is_jpeg && !in_doubt) {
        TIFF_AUTO_BUFFER cleared = {0};
        if ((layout->tiled || holds) && !clear_jpeg(padding, piece, &cleared, error))
            return false;
        holds = cleared.size > 0;
        edge->at_edge = layout->tiled
                            ? shows_picture(layout, piece, decoded, padding->changed_at_right * JPEG_REACH,
                                            padding->changed_at_bottom * JPEG_REACH)
                            : holds && padding->changed_at_bottom && piece->area.height % JPEG_REACH;
    } else if (layout->codec->lossy) {
        holds |= shows_picture(layout, piece, decoded, UINT32_MAX, UINT32_MAX);
    } else if (layout->tiled && !holds_pixels(padding, piece, decoded, &holds, error)) {
        return false;
    }
    if (holds)
        edge->verdict = in_doubt ? DAMAGED : padding->encodable ? CLEARABLE : NO_ENCODER;
    return true;
}

static bool examine(uint64_t number, void *context, struct tiff_error *error)
{
    const struct padding *padding = context;
    const struct tiff_layout *layout = &padding->image->layout;
    struct edge *edge = &padding->edges.items[number];
    if (!layout->tiled && layout->compression == TIFF_COMPRESSION_NONE) {
        edge->verdict = has_surplus_rows(padding, edge->index) ? CLEARABLE : CLEAN;
        return true;
    }
    struct tiff_piece piece = tiff_piece_at(layout, edge->index, 0);
    struct tiff_error cause;
    do {
        if (examine_piece(padding, &piece, edge, &cause))
            continue;
        if (cause.code == ENOMEM || cause.code == EINTR)
            return tiff_fail_as(error, &cause);
        edge->verdict = cause.code == EIO ? DAMAGED : NO_ENCODER;
        break;
    } while (tiff_piece_advance(layout, &piece));
    return true;
}

static bool clear_piece(void *context, struct tiff_task *task, struct tiff_error *error)
{
    const struct padding *padding = context;
    struct tiff_image *image = padding->image;
    if (padding->is_jpeg)
        return clear_jpeg(padding, &task->piece, &task->stored, error);
    TIFF_AUTO_FREE uint8_t *decoded = tiff_piece_allocate(image->file, &task->piece, error);
    return decoded && tiff_piece_decode(image, &task->piece, false, decoded, error) &&
           tiff_piece_encode(&image->layout, image->ifd, &task->piece, decoded, &(struct tiff_buffer){0},
                             &task->stored, error);
}

static void report(struct tiff_edit *edit, const struct padding *padding, enum verdict verdict)
{
    static const char *const causes[VERDICTS] = {
        [DAMAGED] = "it is damaged; replace it with valid bytes",
        [NO_ENCODER] = "it cannot be encoded as it is stored; change Compression, which clears all padding",
        [AT_EDGE] = "the edge cuts JPEG blocks that must stay; change Compression, which clears all padding",
    };
    size_t count = 0;
    uint64_t first = 0;
    for (size_t i = 0; i < padding->edges.count; i++) {
        const struct edge *edge = &padding->edges.items[i];
        if ((verdict == AT_EDGE ? edge->at_edge : edge->verdict == verdict) && count++ == 0)
            first = edge->index;
    }
    char name[TIFF_SEGMENT_NAME_SIZE];
    if (count > 0)
        tiff_edit_report(
            edit, padding->image->dir, tiff_segment_name(padding->image->ifd, first, name),
            "its padding outside the image (%zu such in all) may still hold replaced pixels, since %s", count,
            causes[verdict]);
}

static bool start(struct padding *padding, const tiff_areas *changed, struct tiff_error *error)
{
    struct tiff_image *image = padding->image;
    const struct tiff_layout *layout = &image->layout;
    enum tiff_lzw_style style;
    struct tiff_error cause;
    if (!tiff_stored_lzw_style(image, TIFF_ANY_SEGMENT, &style, error))
        return false;
    padding->encodable = tiff_stored_check_encodable(image, &cause) && style != TIFF_LZW_OLD_STYLE;
    padding->is_jpeg = padding->encodable && layout->codec->encode == tiff_jpeg_encode;
    tiff_sparse_fill(image, padding->fill);
    for (size_t i = 0; i < changed->count; i++) {
        struct tiff_rect rect = changed->items[i];
        padding->changed_at_right |= lies_past_edge(rect.x, rect.width, layout->width, layout->segment_width);
        padding->changed_at_bottom |=
            lies_past_edge(rect.y, rect.height, layout->height, layout->segment_height);
    }
    return true;
}

bool tiff_padding_clear(struct tiff_edit *edit, struct tiff_dir *dir, const tiff_areas *changed,
                        uint64_t except, struct tiff_error *error)
{
    TIFF_CLEANUP(padding_free) struct padding padding = {.image = tiff_edit_load(edit, dir, error)};
    padding.segments = padding.image ? tiff_segments_of(padding.image, error) : NULL;
    if (!padding.segments || !list_edges(&padding, except, error) || !start(&padding, changed, error) ||
        !tiff_pool_for_each(dir->file->pool, padding.edges.count, examine, &padding, error))
        return false;
    TIFF_AUTO_BATCH batch = {
        .edit = edit, .dir = dir, .layout = &padding.image->layout, .context = &padding, .work = clear_piece};
    for (size_t i = 0; i < padding.edges.count; i++)
        if (padding.edges.items[i].verdict == CLEARABLE &&
            !tiff_batch_add(&batch, padding.edges.items[i].index, error))
            return false;
    for (enum verdict verdict = DAMAGED; verdict < VERDICTS; verdict++)
        report(edit, &padding, verdict);
    return tiff_batch_run(&batch, error);
}
