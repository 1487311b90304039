#include "tiff/write/pixels/edited.h"

#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/pixels/region.h"
#include "tiff/write/pixels/piece.h"

bool tiff_edited_start(struct tiff_edited *edited, struct tiff_image *image, const struct tiff_patch *patch,
                       struct tiff_error *error)
{
    *edited = (struct tiff_edited){.image = image, .patch = patch};
    if (!image->file->options.salvage)
        return true;
    edited->verified = tiff_allocate_zeroed(image->layout.segment_count, sizeof *edited->verified, error);
    return edited->verified != NULL;
}

void tiff_edited_free(struct tiff_edited *edited)
{
    tiff_areas_free(&edited->changed);
    free(edited->verified);
}

/* Zeros that stand in for damage must not be saved as if they were pixels. */
static bool verify_planes(const struct tiff_edited *edited, int sample, uint32_t column, uint32_t row,
                          struct tiff_error *error)
{
    const struct tiff_layout *layout = &edited->image->layout;
    struct tiff_extent planes = tiff_planes_of(layout, sample);
    for (unsigned plane = planes.offset; plane < planes.offset + planes.length; plane++) {
        uint64_t index = tiff_layout_index(layout, plane, column, row);
        if (!edited->verified[index] && !tiff_piece_check_segment(edited->image, index, false, error))
            return false;
        edited->verified[index] = true;
    }
    return true;
}

static bool is_covered(const struct tiff_patch *patch, int sample, struct tiff_rect rect)
{
    return (patch->sample == TIFF_ALL_SAMPLES || patch->sample == sample) && patch->covers &&
           patch->covers(patch, rect);
}

/* Segment by segment, since one that is wholly replaced may be damaged. */
static bool read_uncovered(const struct tiff_edited *edited, int sample, struct tiff_rect rect, uint8_t *out,
                           struct tiff_error *error)
{
    const struct tiff_layout *layout = &edited->image->layout;
    size_t pixel_size = tiff_pixel_size(layout, sample), row_size = rect.width * pixel_size;
    struct tiff_rect grid = tiff_rect_in_segments(layout, rect);
    for (uint32_t row = grid.y; row < grid.y + grid.height; row++) {
        for (uint32_t column = grid.x; column < grid.x + grid.width; column++) {
            struct tiff_rect cell = {column * layout->segment_width, row * layout->segment_height,
                                     layout->segment_width, layout->segment_height};
            cell = tiff_rect_overlap(cell, rect);
            if (is_covered(edited->patch, sample, cell))
                continue;
            uint8_t *to = out + (cell.y - rect.y) * row_size + (cell.x - rect.x) * pixel_size;
            if ((edited->verified && !verify_planes(edited, sample, column, row, error)) ||
                !tiff_region_read(edited->image, sample, cell, to, row_size, error))
                return false;
        }
    }
    return true;
}

/* Applies a patch of one sample to pixels that have all. */
static bool apply_one_sample(const struct tiff_edited *edited, struct tiff_rect rect, uint8_t *pixels,
                             struct tiff_error *error)
{
    const struct tiff_patch *patch = edited->patch;
    size_t size = edited->image->layout.sample_size, step = size * edited->image->layout.samples;
    size_t count = (size_t)rect.width * rect.height;
    TIFF_AUTO_FREE uint8_t *plane = tiff_allocate(count, size, error);
    if (!plane)
        return false;
    pixels += patch->sample * size;
    for (size_t i = 0; i < count; i++)
        memcpy(plane + i * size, pixels + i * step, size);
    if (!patch->apply(patch, patch->sample, rect, plane, error))
        return false;
    for (size_t i = 0; i < count; i++)
        memcpy(pixels + i * step, plane + i * size, size);
    return true;
}

bool tiff_edited_read(const struct tiff_edited *edited, int sample, struct tiff_rect rect, uint8_t *out,
                      struct tiff_error *error)
{
    const struct tiff_patch *patch = edited->patch;
    if (!tiff_may_continue(error) ||
        (!is_covered(patch, sample, rect) && !read_uncovered(edited, sample, rect, out, error)))
        return false;
    if (patch->sample == TIFF_ALL_SAMPLES || patch->sample == sample)
        return patch->apply(patch, sample, rect, out, error);
    return sample != TIFF_ALL_SAMPLES || apply_one_sample(edited, rect, out, error);
}
