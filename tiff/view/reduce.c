/* Each pixel of the result is the mean of a few points, on a grid that is spread evenly over the image. */
#include "tiff/view/reduce.h"

#include <string.h>

#include "tiff/base/bytes.h"
#include "tiff/base/interrupt.h"
#include "tiff/dialect/mask.h"
#include "tiff/pixels/region.h"
#include "tiff/pixels/uncompressed.h"
#include "tiff/view/colour/convert.h"
#include "tiff/view/colour/profile.h"
#include "tiff/view/colour/scale.h"
#include "tiff/view/frames.h"

enum { POINTS_A_SIDE = 4, BLOCK_SIZE = 4 << 20, LARGEST_PIXEL = 8 };

/* The grid, in one direction. */
struct axis {
    uint64_t points, reduced;
    struct {
        uint32_t pixel, reduced;
    } at[POINTS_A_SIDE * TIFF_REDUCED_SIDE]; /* where each point lies, in the image and in the result */
};

/* The points from `first` up to `end`. */
struct span {
    uint64_t first, end;
};

struct job {
    const struct tiff_reduction *reduction;
    struct tiff_converter *converter;
    struct axis x, y;
    int sample; /* that is read */
    size_t pixel_size, mask_size;
    uint8_t *block, *mask_block;
    uint8_t *row, *mask_row, *converted; /* the points of one row of a block */
    uint32_t *sums;                      /* of each colour times its 8-bit alpha, and then of the alphas */
};

static void lay_out(struct axis *axis, uint64_t pixels, uint64_t reduced)
{
    axis->points = tiff_min(pixels, POINTS_A_SIDE * reduced);
    axis->reduced = reduced;
    for (uint64_t i = 0; i < axis->points; i++) {
        axis->at[i].pixel = (2 * i + 1) * pixels / (2 * axis->points);
        axis->at[i].reduced = i * reduced / axis->points;
    }
}

static uint64_t points_in(const struct axis *axis, uint64_t reduced)
{
    return tiff_div_up((reduced + 1) * axis->points, axis->reduced) -
           tiff_div_up(reduced * axis->points, axis->reduced);
}

/* The points from `first` on, up to `end`, that lie in the same block of `length` pixels. */
static struct span span_from(const struct axis *axis, uint64_t first, uint64_t end, uint64_t length)
{
    struct span span = {first, first};
    while (span.end < end && axis->at[span.end].pixel / length == axis->at[first].pixel / length)
        span.end++;
    return span;
}

static unsigned value_at(const uint8_t *pixel, size_t channel, bool deep)
{
    return deep ? tiff_load(pixel + 2 * channel, 2, true) : pixel[channel] * 257U;
}

static void add_row(const struct job *job, struct span columns, uint64_t row)
{
    const struct tiff_reduction *reduction = job->reduction;
    size_t count = columns.end - columns.first, colours = reduction->colours;
    bool deep = reduction->colour.png_depth == 16;
    tiff_convert(job->converter, job->row, job->converted, count);
    if (reduction->hiding)
        tiff_hide(&(struct tiff_hide_job){reduction->hiding, &reduction->colour, &reduction->no_data,
                                          job->row, reduction->mask ? job->mask_row : NULL, job->mask_size,
                                          count},
                  job->converted);
    const uint8_t *pixel = job->converted;
    uint32_t *sums = job->sums + job->y.at[row].reduced * job->x.reduced * (colours + 1);
    for (uint64_t point = columns.first; point < columns.end; point++) {
        uint32_t *sum = sums + job->x.at[point].reduced * (colours + 1);
        unsigned alpha = reduction->has_alpha ? value_at(pixel, colours, deep) >> 8 : UINT8_MAX;
        for (size_t i = 0; i < colours; i++)
            sum[i] += value_at(pixel, i, deep) * alpha;
        sum[colours] += alpha;
        pixel += (colours + reduction->has_alpha) << deep;
    }
}

static void pick_points(const struct job *job, struct span columns, const uint8_t *row, size_t size,
                        uint8_t *out)
{
    uint64_t left = job->x.at[columns.first].pixel;
    for (uint64_t point = columns.first; point < columns.end; point++, out += size)
        memcpy(out, row + (job->x.at[point].pixel - left) * size, size);
}

static struct tiff_rect rect_of(const struct job *job, struct span columns, struct span rows)
{
    uint64_t left = job->x.at[columns.first].pixel, top = job->y.at[rows.first].pixel;
    return (struct tiff_rect){left, top, job->x.at[columns.end - 1].pixel - left + 1,
                              job->y.at[rows.end - 1].pixel - top + 1};
}

static bool add_block(const struct job *job, struct span columns, struct span rows, struct tiff_error *error)
{
    const struct tiff_reduction *reduction = job->reduction;
    struct tiff_rect rect = rect_of(job, columns, rows);
    size_t stride = rect.width * job->pixel_size, mask_stride = rect.width * job->mask_size;
    if (!tiff_may_continue(error) ||
        !tiff_frame_region_read(reduction->image, reduction->frame, job->sample, rect, job->block, stride,
                                error) ||
        (reduction->mask &&
         !tiff_region_read(reduction->mask, TIFF_ALL_SAMPLES, rect, job->mask_block, mask_stride, error)))
        return false;
    for (uint64_t row = rows.first; row < rows.end; row++) {
        uint64_t y = job->y.at[row].pixel - rect.y;
        pick_points(job, columns, job->block + y * stride, job->pixel_size, job->row);
        if (reduction->mask)
            pick_points(job, columns, job->mask_block + y * mask_stride, job->mask_size, job->mask_row);
        add_row(job, columns, row);
    }
    return true;
}

static uint64_t round_down(uint64_t length, uint64_t unit)
{
    return tiff_max(length < unit || unit == 0 ? length : length - length % unit, 1);
}

/* Each segment is finished before the next is begun, so it is decoded once however small the cache is. */
static bool add_blocks(const struct job *job, uint64_t room, struct tiff_error *error)
{
    struct tiff_image *image = tiff_image_in_pieces(job->reduction->image);
    const struct tiff_layout *layout = &image->layout;
    uint64_t widest = tiff_max(room / layout->segment_height, tiff_min(layout->segment_width, room));
    uint64_t width = tiff_max(tiff_min(round_down(widest, layout->segment_width), layout->width), 1);
    uint64_t height = round_down(room / width, layout->segment_height);
    /* Uncompressed rows between the points need not be read at all. */
    if (tiff_uncompressed_applies(image) && layout->height >= 2 * job->y.points)
        height = 1;
    uint64_t band_height = tiff_max(height, layout->segment_height);
    bool is_large = tiff_mul((uint64_t)layout->width * layout->height, job->pixel_size) >
                    image->file->options.cache_size / 8;
    for (struct span band = {0}; band.end < job->y.points;) {
        band = span_from(&job->y, band.end, job->y.points, band_height);
        for (struct span columns = {0}; columns.end < job->x.points;) {
            columns = span_from(&job->x, columns.end, job->x.points, width);
            for (struct span rows = {0, band.first}; rows.end < band.end;) {
                rows = span_from(&job->y, rows.end, band.end, height);
                if (!add_block(job, columns, rows, error))
                    return false;
            }
            if (is_large)
                tiff_region_demote(image, job->sample, rect_of(job, columns, band));
            if (is_large && job->reduction->mask)
                tiff_region_demote(job->reduction->mask, TIFF_ALL_SAMPLES, rect_of(job, columns, band));
        }
    }
    return true;
}

static uint16_t *take_means(const struct job *job, struct tiff_error *error)
{
    size_t colours = job->reduction->colours, at = 0;
    uint16_t *pixels = tiff_allocate(job->x.reduced * job->y.reduced, (colours + 1) * sizeof *pixels, error);
    for (uint64_t y = 0; pixels && y < job->y.reduced; y++) {
        for (uint64_t x = 0; x < job->x.reduced; x++, at += colours + 1) {
            uint32_t alphas = job->sums[at + colours];
            for (size_t i = 0; i < colours; i++)
                pixels[at + i] = alphas ? (job->sums[at + i] + alphas / 2) / alphas : 0;
            pixels[at + colours] =
                alphas * UINT64_C(257) / tiff_max(points_in(&job->x, x) * points_in(&job->y, y), 1);
        }
    }
    return pixels;
}

static bool find_range(const struct tiff_reduction *reduction, struct tiff_range *range,
                       struct tiff_error *error)
{
    unsigned colours = reduction->colour.colours;
    if (reduction->frame == 0)
        return tiff_range_of_image(reduction->image, reduction->mask,
                                   reduction->sample == TIFF_ALL_SAMPLES ? 0 : reduction->sample, colours,
                                   range, error);
    struct tiff_layout layout = reduction->image->layout;
    layout.samples = reduction->colour.stride;
    TIFF_AUTO_VIEW *samples = tiff_view_frame(reduction->image, reduction->frame, reduction->sample, error);
    return samples && tiff_range_of_view(&layout, samples, colours, range, error);
}

struct tiff_converter *tiff_reduction_converter(const struct tiff_reduction *reduction,
                                                struct tiff_error *error)
{
    struct tiff_colour colour = reduction->colour;
    struct tiff_range range;
    if (colour.stretched) {
        if (!find_range(reduction, &range, error))
            return NULL;
        tiff_colour_stretch(&colour, range);
    }
    if (tiff_colour_has_deep_alpha(&colour)) {
        if (!tiff_range_of_alpha(reduction->image, colour.channels[colour.colours].sample, &range, error))
            return NULL;
        tiff_colour_fit_alpha(&colour, range);
    }
    return tiff_converter_new(&colour, error);
}

static void free_job(struct job *job)
{
    if (job->converter)
        tiff_converter_free(job->converter);
    free(job->block);
    free(job->mask_block);
    free(job->row);
    free(job->mask_row);
    free(job->converted);
    free(job->sums);
}

uint16_t *tiff_reduce(const struct tiff_reduction *reduction, uint32_t width, uint32_t height,
                      struct tiff_error *error)
{
    const struct tiff_layout *layout = &reduction->image->layout;
    TIFF_CLEANUP(free_job)
    struct job job = {.reduction = reduction,
                      .sample = reduction->sample,
                      .pixel_size = tiff_pixel_size(layout, reduction->sample),
                      .mask_size = reduction->mask ? reduction->mask->layout.sample_size : 0};
    lay_out(&job.x, reduction->width, width);
    lay_out(&job.y, reduction->height, height);
    uint64_t room = tiff_min(BLOCK_SIZE / job.pixel_size, (uint64_t)layout->width * layout->height);
    uint64_t points = tiff_min(job.x.points, room);
    job.block = tiff_allocate(room, job.pixel_size, error);
    job.mask_block = tiff_allocate(room * job.mask_size + 1, 1, error);
    job.row = tiff_allocate(points, job.pixel_size, error);
    job.mask_row = tiff_allocate(points * job.mask_size + 1, 1, error);
    job.converted = tiff_allocate(points, LARGEST_PIXEL, error);
    job.sums =
        tiff_allocate_zeroed((uint64_t)width * height, (reduction->colours + 1) * sizeof *job.sums, error);
    if (!job.block || !job.mask_block || !job.row || !job.mask_row || !job.converted || !job.sums)
        return NULL;
    job.converter = tiff_reduction_converter(reduction, error);
    return job.converter && add_blocks(&job, room, error) ? take_means(&job, error) : NULL;
}

bool tiff_reduction_init(struct tiff_reduction *reduction, struct tiff_image *image, uint64_t frame,
                         int sample, struct tiff_error *error)
{
    *reduction = (struct tiff_reduction){.image = tiff_image_retain(image),
                                         .width = image->layout.width,
                                         .height = image->layout.height,
                                         .frame = frame,
                                         .sample = sample};
    struct tiff_colour *colour = &reduction->colour;
    if (sample == TIFF_ALL_SAMPLES) {
        *colour = tiff_colour_of_image(&image->layout, image->ifd, false);
        tiff_colour_find_profile(colour, image->ifd);
    } else {
        *colour = tiff_colour_of_sample(&image->layout, sample);
        colour->channels[0].sample = 0;
        colour->stride = 1;
    }
    if (colour->model == TIFF_COLOUR_INDEXED) { /* indexes have no mean */
        colour->model = TIFF_COLOUR_PALETTE;
        colour->png_channels = 3;
    }
    if (!tiff_no_data_read(image, &reduction->no_data, error) ||
        !tiff_mask_find(image, &reduction->mask, error))
        return false;
    reduction->hiding = tiff_hiding_choose(colour, false, &reduction->no_data, reduction->mask != NULL);
    if (reduction->hiding == TIFF_HIDE_BY_KEY)
        reduction->hiding = TIFF_HIDE_BY_NEW_ALPHA;
    reduction->colours = colour->png_channels - (colour->alpha != TIFF_ALPHA_NONE);
    reduction->has_alpha = colour->alpha || reduction->hiding;
    return true;
}

void tiff_reduction_free(struct tiff_reduction *reduction)
{
    tiff_image_release(tiff_steal(&reduction->image));
    tiff_image_release(tiff_steal(&reduction->mask));
}
