#include "tiff/write/pixels/recode.h"

#include "tiff/base/interrupt.h"
#include "tiff/base/pool.h"
#include "tiff/base/progress.h"
#include "tiff/image/segments.h"
#include "tiff/pixels/pack.h"
#include "tiff/write/pixels/batch.h"
#include "tiff/write/pixels/contiguous_stack.h"
#include "tiff/write/pixels/recode_input.h"
#include "tiff/write/pixels/recode_plan.h"
#include "tiff/write/pixels/statistics.h"

/* tiff_recode_try() may run for each line that is written, so it decodes no more than this. */
enum { TRIAL_SIZE = 64 << 20 };

struct recoding {
    struct tiff_image *image;
    const struct tiff_recode_plan *plan;
    const struct tiff_segments *segments;
    struct tiff_recode_input input;
};

bool tiff_recode_governs(uint16_t code)
{
    switch (code) {
    case TIFF_TAG_COMPRESSION:
    case TIFF_TAG_PREDICTOR:
    case TIFF_TAG_ROWS_PER_STRIP:
    case TIFF_TAG_TILE_WIDTH:
    case TIFF_TAG_TILE_LENGTH:
    case TIFF_TAG_PLANAR_CONFIGURATION:
    case TIFF_TAG_FILL_ORDER:
    case TIFF_TAG_T4_OPTIONS:
        return true;
    default:
        return false;
    }
}

static int sample_of(const struct tiff_layout *layout, unsigned plane)
{
    return layout->planar ? (int)plane : TIFF_ALL_SAMPLES;
}

/* A new segment is sparse if all the old segments under it are. */
static bool stays_sparse(const struct recoding *recoding, uint64_t index)
{
    const struct tiff_layout *old = &recoding->image->layout, *new = &recoding->plan->layout;
    if (old->codec->finds_own_data)
        return false;
    struct tiff_rect grid = tiff_rect_in_segments(old, tiff_rect_of_segment(new, index));
    struct tiff_extent planes = tiff_planes_of(old, sample_of(new, tiff_layout_shape(new, index).plane));
    for (unsigned plane = planes.offset; plane < planes.offset + planes.length; plane++)
        for (uint32_t row = grid.y; row < grid.y + grid.height; row++)
            for (uint32_t column = grid.x; column < grid.x + grid.width; column++)
                if (!tiff_segment_place(recoding->segments, tiff_layout_index(old, plane, column, row))
                         .sparse)
                    return false;
    return true;
}

static bool load_sources(void *context, const struct tiff_task *tasks, size_t count, struct tiff_error *error)
{
    struct recoding *recoding = context;
    for (size_t i = 0; i < count; i++) {
        const struct tiff_piece *piece = &tasks[i].piece;
        if (!tiff_recode_input_want(&recoding->input, sample_of(&recoding->plan->layout, piece->shape.plane),
                                    piece->area, error))
            return false;
    }
    return tiff_recode_input_load(&recoding->input, error);
}

static bool encode_piece(void *context, struct tiff_task *task, struct tiff_error *error)
{
    const struct recoding *recoding = context;
    const struct tiff_layout *layout = &recoding->plan->layout;
    const struct tiff_piece *piece = &task->piece;
    int sample = sample_of(layout, piece->shape.plane);
    size_t pixel_size = tiff_pixel_size(layout, sample);
    TIFF_AUTO_FREE uint8_t *decoded = tiff_piece_allocate(recoding->image->file, piece, error);
    TIFF_AUTO_FREE uint8_t *row = decoded ? tiff_allocate(piece->area.width, pixel_size, error) : NULL;
    if (!row)
        return false;
    for (uint32_t y = 0; y < piece->area.height; y++) {
        tiff_recode_input_read_row(&recoding->input, sample, piece->area.x, piece->area.y + y,
                                   piece->area.width, row);
        if (!tiff_may_continue(error) || !tiff_pack(layout, &piece->shape, decoded, 0, y, piece->area.width,
                                                    sample, row, pixel_size, error))
            return false;
    }
    const struct tiff_buffer no_model = {0};
    return tiff_piece_encode(layout, recoding->plan->ifd, piece, decoded, &no_model, &task->stored, error);
}

/* When chunky segments are split into planes, the planes are interleaved so that each old segment is decoded
 * only once. */
static uint64_t index_in_turn(const struct recoding *recoding, uint64_t turn)
{
    const struct tiff_layout *new = &recoding->plan->layout;
    if (!new->planar || recoding->image->layout.planar)
        return turn;
    return turn % new->samples *(new->segment_count / new->samples) + turn / new->samples;
}

/* Readers that find one page's uncompressed strips in one run expect that of the other pages too. */
static bool needs_one_run(const struct recoding *recoding)
{
    const struct tiff_layout *new = &recoding->plan->layout;
    bool needed = tiff_layout_can_be_one_run(new);
    for (uint64_t index = 0; needed && index < new->segment_count; index++)
        needed = !stays_sparse(recoding, index);
    return needed;
}

static bool stage_segments(struct tiff_edit *edit, struct recoding *recoding, struct tiff_error *error)
{
    const struct tiff_layout *new = &recoding->plan->layout;
    TIFF_AUTO_BATCH batch = {.edit = edit,
                             .dir = recoding->image->dir,
                             .layout = new,
                             .context = recoding,
                             .prepare = load_sources,
                             .work = encode_piece};
    if (!tiff_edit_reset_segments(edit, batch.dir, new->segment_count, new->tiled, error) ||
        (needs_one_run(recoding) && !tiff_edit_reserve_run(edit, batch.dir, new, error)))
        return false;
    TIFF_PROGRESS(progress, "re-encoding", "segments", new->segment_count);
    for (uint64_t turn = 0; turn < new->segment_count; progress.done = ++turn) {
        uint64_t index = index_in_turn(recoding, turn);
        if (!tiff_may_continue(error) ||
            (!stays_sparse(recoding, index) && !tiff_batch_add(&batch, index, error)))
            return false;
    }
    return tiff_batch_run(&batch, error);
}

static bool make_plan(struct tiff_recode_plan *plan, struct tiff_image *image,
                      const struct tiff_change *changes, size_t count, struct tiff_error *error)
{
    for (size_t i = 0; i < count; i++)
        if (!tiff_recode_governs(changes[i].code))
            return tiff_fail(error, EINVAL, "tag %u does not say how an image is stored", changes[i].code);
    if (!image->has_pixels)
        return tiff_fail(error, EPERM,
                         "this tag says how the pixels are stored, and they cannot be re-encoded (%s); mount "
                         "with -o rw,repair to change the tag alone",
                         image->no_pixels.message);
    return tiff_recode_plan_make(plan, image, changes, count, error);
}

bool tiff_recode_check(struct tiff_image *image, const struct tiff_change *changes, size_t count,
                       struct tiff_error *error)
{
    TIFF_AUTO_RECODE_PLAN plan = {0};
    return make_plan(&plan, image, changes, count, error);
}

static bool try_segment(uint64_t index, void *image, struct tiff_error *error)
{
    return tiff_piece_check_segment(image, index, true, error);
}

bool tiff_recode_try(struct tiff_image *image, const struct tiff_change *changes, size_t count,
                     struct tiff_error *error)
{
    TIFF_AUTO_RECODE_PLAN plan = {0};
    if (!make_plan(&plan, image, changes, count, error))
        return false;
    const struct tiff_layout *layout = &image->layout;
    uint64_t tried = tiff_min(layout->segment_count, TRIAL_SIZE / tiff_layout_shape(layout, 0).size);
    return !plan.encodes || tiff_pool_for_each(image->file->pool, tried, try_segment, image, error);
}

bool tiff_recode(struct tiff_edit *edit, struct tiff_image *image, const struct tiff_change *changes,
                 size_t count, struct tiff_error *error)
{
    TIFF_AUTO_RECODE_PLAN plan = {0};
    if (!make_plan(&plan, image, changes, count, error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (changes[i].repeat > 0 && !tiff_edit_change(edit, image->dir, &changes[i], error))
            return false;
    if (!tiff_recode_plan_stage_tags(&plan, edit, error))
        return false;
    if (!plan.encodes)
        return true;
    struct recoding recoding = {image, &plan, tiff_segments_of(image, error), {.image = image}};
    bool staged = recoding.segments && stage_segments(edit, &recoding, error);
    tiff_recode_input_free(&recoding.input);
    return staged && (!plan.layout.codec->lossy || tiff_statistics_remove(edit, image->dir, error));
}
