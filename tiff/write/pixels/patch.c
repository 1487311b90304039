#include "tiff/write/pixels/patch.h"

#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/base/progress.h"
#include "tiff/pixels/pack.h"
#include "tiff/write/pixels/batch.h"
#include "tiff/write/pixels/stored.h"

enum { CHUNK_SIZE = 256 << 10 };

enum segment_state { UNTOUCHED, TOUCHED, CHANGED };

enum pass {
    COMPARE,        /* encodes nothing */
    ENCODE_CHANGED, /* encodes the pieces that differ */
    ENCODE_ALL,     /* encodes every piece, changed or not */
};

struct patching {
    struct tiff_image *image;
    const struct tiff_patch *patch;
    tiff_areas *changed;
    struct tiff_rect hull; /* of the patch's areas */
    uint8_t *states;       /* enum segment_state, for each segment */
    enum pass pass;
    bool strict;
    struct tiff_buffer fallback_model; /* encoder settings for sparse or damaged segments */
    struct tiff_batch batch;
};

static void patching_free(struct patching *patching)
{
    free(patching->states);
    tiff_buffer_free(&patching->fallback_model);
    tiff_batch_free(&patching->batch);
}

static int sample_in(const struct patching *patching, const struct tiff_piece *piece)
{
    return patching->image->layout.planar ? piece->shape.plane : patching->patch->sample;
}

/* Never under salvage, where the saved samples may be the zeros that were shown in place of the damage. */
static bool replaces_whole(const struct patching *patching, const struct tiff_piece *piece)
{
    const struct tiff_patch *patch = patching->patch;
    bool has_all_samples = patch->sample == TIFF_ALL_SAMPLES ||
                           (piece->shape.samples == 1 && piece->shape.plane == patch->sample);
    return !patching->image->file->options.salvage && has_all_samples && patch->covers &&
           patch->covers(patch, piece->area);
}

/* The pixels of `row` from the first that differs to the last. */
static struct tiff_rect find_difference(struct tiff_rect row, const uint8_t *old, const uint8_t *new,
                                        size_t pixel_size)
{
    size_t first = 0, end = row.width * pixel_size;
    if (memcmp(old, new, end) == 0)
        return (struct tiff_rect){0};
    while (old[first] == new[first])
        first++;
    while (old[end - 1] == new[end - 1])
        end--;
    first /= pixel_size;
    return (struct tiff_rect){row.x + first, row.y, tiff_div_up(end, pixel_size) - first, 1};
}

static bool pack_differences(const struct patching *patching, struct tiff_task *task, uint8_t *decoded,
                             struct tiff_rect rect, const uint8_t *old, const uint8_t *new,
                             struct tiff_error *error)
{
    const struct tiff_layout *layout = &patching->image->layout;
    const struct tiff_piece *piece = &task->piece;
    int sample = sample_in(patching, piece);
    size_t pixel_size = tiff_pixel_size(layout, sample), row_size = rect.width * pixel_size;
    for (uint32_t i = 0; i < rect.height; i++, old += row_size, new += row_size) {
        struct tiff_rect row = {rect.x, rect.y + i, rect.width, 1};
        struct tiff_rect span = find_difference(row, old, new, pixel_size);
        if (tiff_rect_is_empty(span))
            continue;
        task->changed = tiff_rect_hull(task->changed, span);
        if (!tiff_pack(layout, &piece->shape, decoded, span.x - piece->area.x, span.y - piece->area.y,
                       span.width, sample, new + (span.x - rect.x) * pixel_size, pixel_size, error))
            return false;
    }
    return true;
}

/* Brings the patch into a decoded piece, some rows at a time, and notes where that changes it. */
static bool apply_patch(const struct patching *patching, struct tiff_task *task, uint8_t *decoded,
                        struct tiff_error *error)
{
    const struct tiff_layout *layout = &patching->image->layout;
    struct tiff_rect area = tiff_rect_overlap(task->piece.area, patching->hull);
    int sample = sample_in(patching, &task->piece), wanted = patching->patch->sample;
    if (tiff_rect_is_empty(area) || (wanted != TIFF_ALL_SAMPLES && wanted != sample))
        return true;
    size_t pixel_size = tiff_pixel_size(layout, sample), row_size = area.width * pixel_size;
    uint32_t rows = tiff_min(tiff_div_up(CHUNK_SIZE, row_size), area.height);
    TIFF_AUTO_FREE uint8_t *old = tiff_allocate(2 * (uint64_t)rows, row_size, error);
    if (!old)
        return false;
    uint8_t *new = old + rows *row_size;
    /* Bottom up: a YCbCr block's first row sets the chroma that its other rows are compared with. */
    for (uint32_t left = area.height; left > 0;) {
        uint32_t height = tiff_min(rows, left);
        left -= height;
        struct tiff_rect rect = {area.x, area.y + left, area.width, height};
        tiff_piece_unpack(layout, &task->piece, decoded, sample, rect, old, pixel_size, row_size);
        memcpy(new, old, height * row_size);
        if (!tiff_may_continue(error) || !patching->patch->apply(patching->patch, sample, rect, new, error) ||
            !pack_differences(patching, task, decoded, rect, old, new, error))
            return false;
    }
    return true;
}

static bool work(void *context, struct tiff_task *task, struct tiff_error *error)
{
    const struct patching *patching = context;
    struct tiff_image *image = patching->image;
    const struct tiff_piece *piece = &task->piece;
    TIFF_AUTO_FREE uint8_t *decoded = tiff_piece_allocate(image->file, piece, error);
    if (!decoded)
        return false;
    struct tiff_error cause;
    bool is_intact = tiff_piece_decode(image, piece, patching->strict, decoded, &cause);
    if (!is_intact) {
        if (cause.code != EIO || !replaces_whole(patching, piece))
            return tiff_fail_as(error, &cause);
        memset(decoded, 0, piece->shape.size);
        task->changed = piece->area;
    }
    if (!apply_patch(patching, task, decoded, error))
        return false;
    if (patching->pass == COMPARE || (patching->pass == ENCODE_CHANGED && tiff_rect_is_empty(task->changed)))
        return true;
    TIFF_AUTO_BUFFER model = {0};
    return (!is_intact || tiff_stored_model(image, piece->index, &model, error)) &&
           tiff_piece_encode(&image->layout, image->ifd, piece, decoded,
                             model.size ? &model : &patching->fallback_model, &task->stored, error);
}

static bool note_change(void *context, const struct tiff_task *task, struct tiff_error *error)
{
    struct patching *patching = context;
    if (patching->pass == ENCODE_ALL || tiff_rect_is_empty(task->changed))
        return true;
    patching->states[task->piece.index] = CHANGED;
    return tiff_areas_add(patching->changed, task->changed, error);
}

static void mark_touched(struct patching *patching, struct tiff_rect rect)
{
    const struct tiff_layout *layout = &patching->image->layout;
    struct tiff_extent planes = tiff_planes_of(layout, patching->patch->sample);
    struct tiff_rect grid = tiff_rect_in_segments(layout, rect);
    for (unsigned plane = planes.offset; plane < planes.offset + planes.length; plane++)
        for (uint32_t i = 0; i < grid.height; i++)
            memset(patching->states + tiff_layout_index(layout, plane, grid.x, grid.y + i), TOUCHED,
                   grid.width);
    patching->hull = tiff_rect_hull(patching->hull, rect);
}

static bool start(struct patching *patching, struct tiff_edit *edit, struct tiff_error *error)
{
    struct tiff_image *image = patching->image;
    patching->batch = (struct tiff_batch){.edit = edit,
                                          .dir = image->dir,
                                          .layout = &image->layout,
                                          .context = patching,
                                          .work = work,
                                          .done = note_change};
    patching->states = tiff_allocate_zeroed(image->layout.segment_count, 1, error);
    if (!patching->states)
        return false;
    for (size_t i = 0; i < patching->patch->areas.count; i++)
        mark_touched(patching, patching->patch->areas.items[i]);
    return true;
}

/* Runs a pass over the segments whose state is at least `least`. */
static bool run(struct patching *patching, enum pass pass, enum segment_state least, struct tiff_error *error)
{
    patching->pass = pass;
    TIFF_PROGRESS(progress, "saving pixels", "segments", patching->image->layout.segment_count);
    for (uint64_t index = 0; index < progress.total; progress.done = ++index)
        if (patching->states[index] >= least && !tiff_batch_add(&patching->batch, index, error))
            return false;
    return tiff_batch_run(&patching->batch, error);
}

bool tiff_patch_compare(struct tiff_image *image, const struct tiff_patch *patch, tiff_areas *changed,
                        struct tiff_error *error)
{
    TIFF_CLEANUP(patching_free)
    struct patching patching = {.image = image, .patch = patch, .changed = changed};
    return start(&patching, NULL, error) && run(&patching, COMPARE, TOUCHED, error);
}

/* Used where more than the changed pieces must be written: all of a large uncompressed segment, or every
 * segment of old-style LZW, since readers assume that all have the style of the first. */
static enum tiff_patch_result compare_then_stage(struct patching *patching, bool whole_image,
                                                 struct tiff_error *error)
{
    size_t before = patching->changed->count;
    if (!run(patching, COMPARE, TOUCHED, error))
        return TIFF_PATCH_INCOMPLETE;
    if (patching->changed->count == before)
        return TIFF_PATCH_STAGED;
    patching->strict = whole_image;
    return run(patching, ENCODE_ALL, whole_image ? UNTOUCHED : CHANGED, error) ? TIFF_PATCH_STAGED
                                                                               : TIFF_PATCH_FAILED;
}

enum tiff_patch_result tiff_patch_stage(struct tiff_edit *edit, struct tiff_image *image,
                                        const struct tiff_patch *patch, tiff_areas *changed,
                                        struct tiff_error *error)
{
    TIFF_CLEANUP(patching_free)
    struct patching patching = {.image = image, .patch = patch, .changed = changed};
    enum tiff_lzw_style style;
    if (!tiff_stored_check_encodable(image, error) ||
        !tiff_stored_lzw_style(image, TIFF_ANY_SEGMENT, &style, error) ||
        !tiff_stored_model(image, TIFF_ANY_SEGMENT, &patching.fallback_model, error) ||
        !start(&patching, edit, error))
        return TIFF_PATCH_INCOMPLETE;
    if (style == TIFF_LZW_OLD_STYLE || tiff_pieces_are_slices(&image->layout))
        return compare_then_stage(&patching, style == TIFF_LZW_OLD_STYLE, error);
    if (run(&patching, ENCODE_CHANGED, TOUCHED, error))
        return TIFF_PATCH_STAGED;
    return patching.batch.write_failed ? TIFF_PATCH_FAILED : TIFF_PATCH_INCOMPLETE;
}
