/* Compares each overview and thumbnail with its image. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "tiff/audit/check_pixels.h"
#include "tiff/audit/deep_budget.h"
#include "tiff/audit/grid_compare.h"
#include "tiff/audit/preview_pairs.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/progress.h"
#include "tiff/codec/codec.h"
#include "tiff/codec/jpeg/stored.h"
#include "tiff/dialect/subfile.h"
#include "tiff/pixels/no_data.h"
#include "tiff/pixels/unpack.h"
#include "tiff/view/colour/colour.h"

enum {
    THUMBNAIL_SIDE = 1024,
    LARGE_IMAGE =
        4 << 20, /* samples. Such images take turns, since each needs its grids and much of the cache */
    COST_PER_VALUE = 32, /* of a grid, as decoded bytes */
    LARGEST_GRID = 3 << 20,
};

/* An image, and the pairs that it is in. */
struct task {
    const struct tiff_preview_pair *pairs;
    size_t count;
    uint32_t side; /* of its grids: twice that of its largest preview */
};

struct job {
    struct tiff_findings *findings;
    tiff_preview_pairs pairs;
    struct tiff_rect *areas; /* for each pair: where it differs */
    TIFF_VECTOR(struct task) large, small;
    uint64_t budget;
    struct tiff_progress *progress;
};

struct subject {
    struct tiff_image *image;
    uint32_t side;
    struct tiff_pixel_grid grids[2]; /* by enum tiff_grid_values; each is made on first use */
    struct tiff_error failure;       /* to make one */
};

static void free_subject(struct subject *subject)
{
    tiff_image_release(subject->image);
    tiff_pixel_grid_free(&subject->grids[TIFF_GRID_SAMPLES]);
    tiff_pixel_grid_free(&subject->grids[TIFF_GRID_COLOURS]);
}

static const struct tiff_pixel_grid *grid_of(struct subject *subject, enum tiff_grid_values values,
                                             struct tiff_error *error)
{
    struct tiff_pixel_grid *grid = &subject->grids[values];
    if (subject->failure.code ||
        (!grid->cells &&
         !tiff_pixel_grid_of_image(grid, subject->image, values, subject->side, &subject->failure)))
        return tiff_fail_null_as(error, &subject->failure);
    return grid;
}

static struct tiff_site site_of(const struct tiff_preview_pair *pair)
{
    struct tiff_site site =
        tiff_site_in(pair->preview, pair->part, pair->part ? pair->jpeg.offset : pair->preview->offset);
    site.topic = (uintptr_t)pair->part;
    return site;
}

/* Passes on an error that says nothing about the file. */
static bool report_not_compared(struct job *job, const struct tiff_preview_pair *pair,
                                const struct tiff_error *cause, struct tiff_error *error)
{
    if (tiff_deep_must_stop(cause))
        return tiff_fail_as(error, cause);
    if (pair->is_unmarked)
        return true;
    char path[TIFF_PATH_SIZE];
    struct tiff_site site = tiff_site_of_habit(site_of(pair));
    /* The decoder's own words depend on `salvage`. */
    tiff_findings_add(job->findings, TIFF_NOTE, TIFF_FOUND_NOT_EXAMINED, &site,
                      "The preview %s was not compared with %s: %s.", site.path,
                      tiff_dir_path(pair->image, path),
                      cause->code == EIO ? "one of them does not decode" : cause->message);
    return true;
}

static void report(struct job *job, const struct tiff_preview_pair *pair,
                   const struct tiff_difference *difference, bool has_description)
{
    char path[TIFF_PATH_SIZE], others[64] = "";
    struct tiff_site site = site_of(pair);
    struct tiff_rect area = difference->area;
    if (difference->places > 1)
        snprintf(others, sizeof others, ", and in %.32s",
                 tiff_counted(difference->places - 1, "smaller place").text);
    bool may_be_photograph = difference->has_other_shape && has_description;
    if (!may_be_photograph)
        job->areas[pair - job->pairs.items] = area;
    tiff_findings_add(
        job->findings, may_be_photograph ? TIFF_NOTE : TIFF_WARNING, TIFF_FOUND_PREVIEW_DIFFERS, &site,
        "The preview %s shows something other than %s in the %" PRIu32 " x %" PRIu32
        " pixels at column %" PRIu32 " and row %" PRIu32 " of that image%s. %s.",
        site.path, tiff_dir_path(pair->image, path), area.width, area.height, area.x, area.y, others,
        may_be_photograph
            ? "It has another shape and its own description, so it may be a label or another photograph"
        : difference->has_other_shape ? "It also has another shape: the image may have been cropped or "
                                        "turned after the preview was made"
                                      : "One of them may have been retouched: compare the two pictures");
}

static bool compare_colours(struct subject *subject, const struct tiff_pixel_grid *preview,
                            struct tiff_comparison comparison, struct tiff_difference *difference,
                            struct tiff_error *error)
{
    unsigned photometric = subject->image->layout.photometric;
    if (photometric == TIFF_PHOTOMETRIC_CFA || photometric == TIFF_PHOTOMETRIC_LINEAR_RAW)
        return tiff_fail(error, ENOTSUP,
                         "the image is a sensor's raw data, and the preview is developed from it");
    comparison.values = TIFF_GRID_COLOURS;
    comparison.is_lossy = true;
    comparison.preview = preview;
    comparison.image = grid_of(subject, TIFF_GRID_COLOURS, error);
    if (!comparison.image)
        return false;
    /* A microscope's thumbnail mixes several channels, in colours of the user's choice. */
    const struct tiff_layout *layout = &subject->image->layout;
    struct tiff_colour colour = tiff_colour_of_image(layout, subject->image->ifd, false);
    bool has_channels = colour.colours == 1 && (layout->samples > 1U + (colour.alpha != TIFF_ALPHA_NONE) ||
                                                (layout->bits > 8 && tiff_grid_is_coloured(preview)));
    if (has_channels || (comparison.image->channels == 1 && tiff_grid_is_coloured(preview) &&
                         !tiff_ifd_find(subject->image->ifd, TIFF_TAG_PHOTOSHOP)))
        return tiff_fail(error, ENOTSUP,
                         "the file does not say how the preview's colours follow from the samples");
    return tiff_grids_compare(&comparison, difference, error);
}

static bool compare_samples(struct subject *subject, struct tiff_image *preview,
                            struct tiff_comparison comparison, struct tiff_difference *difference,
                            struct tiff_error *error)
{
    const struct tiff_layout *layout = &subject->image->layout;
    TIFF_AUTO_GRID grid = {0};
    struct tiff_no_data no_data;
    comparison.image = grid_of(subject, TIFF_GRID_SAMPLES, error);
    if (!comparison.image || !tiff_no_data_read(subject->image, &no_data, error) ||
        !tiff_pixel_grid_of_image(&grid, preview, TIFF_GRID_SAMPLES, UINT32_MAX, error))
        return false;
    comparison.preview = &grid;
    comparison.no_data = no_data.stated ? tiff_sample_get(layout, no_data.fill) : NAN;
    if (!tiff_format_is_float(layout->format)) {
        comparison.step = 1;
        comparison.full_range = ldexp(1, layout->bits) - 1;
    }
    return tiff_grids_compare(&comparison, difference, error);
}

static uint64_t orientation_of(const struct tiff_image *image)
{
    return tiff_ifd_integer(image->ifd, TIFF_TAG_ORIENTATION, 1);
}

/* Some programs resample a palette's indexes and others its colours, so either may agree. */
static bool compare_directory(struct subject *subject, struct tiff_image *preview,
                              struct tiff_difference *difference, struct tiff_error *error)
{
    const struct tiff_layout *layout = &preview->layout, *full = &subject->image->layout;
    struct tiff_comparison comparison = {
        .is_lossy = layout->codec->lossy || full->codec->lossy || tiff_layout_is_subsampled(layout) ||
                    tiff_layout_is_subsampled(full),
        .may_turn = orientation_of(preview) != orientation_of(subject->image),
        .may_be_padded = layout->tiled && layout->width % layout->segment_width == 0 &&
                         layout->height % layout->segment_height == 0 &&
                         !tiff_layout_is_in_proportion(layout, full)};
    if (tiff_format_is_complex(full->format))
        return tiff_fail(error, ENOTSUP, "complex samples can cancel out when they are averaged");
    if (tiff_layout_has_same_samples(layout, full)) {
        if (!compare_samples(subject, preview, comparison, difference, error))
            return false;
        if (!difference->places || full->photometric != TIFF_PHOTOMETRIC_PALETTE)
            return true;
    }
    TIFF_AUTO_GRID grid = {0};
    return tiff_pixel_grid_of_image(&grid, preview, TIFF_GRID_COLOURS, UINT32_MAX, error) &&
           compare_colours(subject, &grid, comparison, difference, error);
}

static bool compare_jpeg(struct subject *subject, struct tiff_extent extent,
                         struct tiff_difference *difference, struct tiff_error *error)
{
    struct tiff_jpeg_thumbnail thumbnail;
    if (!tiff_jpeg_decode_thumbnail(subject->image->file->source, extent, THUMBNAIL_SIDE, &thumbnail, error))
        return false;
    TIFF_AUTO_FREE uint8_t *pixels TIFF_UNUSED = thumbnail.pixels;
    TIFF_AUTO_GRID grid = {0};
    struct tiff_comparison comparison = {.is_lossy = true, .may_turn = orientation_of(subject->image) != 1};
    return tiff_pixel_grid_of_thumbnail(&grid, &thumbnail, error) &&
           compare_colours(subject, &grid, comparison, difference, error);
}

/* An unmarked page that differs all over is simply another picture. */
static bool is_local(const struct tiff_difference *difference, const struct tiff_layout *full)
{
    return difference->places <= 3 && (uint64_t)difference->area.width * difference->area.height <=
                                          (uint64_t)full->width * full->height / 4;
}

static bool check_pair(struct job *job, struct subject *subject, const struct tiff_preview_pair *pair,
                       struct tiff_error *error)
{
    struct tiff_error cause;
    struct tiff_difference difference;
    TIFF_AUTO_IMAGE *preview = tiff_image_load(pair->preview, &cause);
    if (!preview || !(pair->part ? compare_jpeg(subject, pair->jpeg, &difference, &cause)
                                 : compare_directory(subject, preview, &difference, &cause)))
        return report_not_compared(job, pair, &cause, error);
    if (difference.places && (!pair->is_unmarked || is_local(&difference, &subject->image->layout)))
        report(job, pair, &difference,
               !pair->part && tiff_ifd_find(preview->ifd, TIFF_TAG_IMAGE_DESCRIPTION));
    return true;
}

static bool run_task(struct job *job, const struct task *task, struct tiff_error *error)
{
    TIFF_CLEANUP(free_subject)
    struct subject subject = {.image = tiff_image_load(task->pairs->image, error), .side = task->side};
    for (size_t i = 0; subject.image && i < task->count; i++)
        if (!check_pair(job, &subject, &task->pairs[i], error))
            return false;
    job->progress->done++;
    return subject.image != NULL;
}

static bool run_small_task(uint64_t number, void *context, struct tiff_error *error)
{
    struct job *job = context;
    return run_task(job, &job->small.items[number], error);
}

static uint64_t samples_in(const struct tiff_layout *layout)
{
    return tiff_mul((uint64_t)layout->width * layout->height, layout->samples);
}

static bool plan_pair(struct job *job, const struct tiff_preview_pair *pair, const struct tiff_layout *full,
                      struct task *task, struct tiff_error *error)
{
    struct tiff_layout size = {0};
    if (pair->part) {
        struct tiff_jpeg_header header = {0};
        (void)tiff_jpeg_peek(pair->image->file->source, pair->jpeg, &header);
        size = (struct tiff_layout){.width = header.frame.width, .height = header.frame.height, .samples = 3};
    } else {
        TIFF_AUTO_IMAGE *preview = tiff_image_load_pixels(pair->preview, error);
        if (!preview || !tiff_deep_spend(preview, &job->budget, error))
            return false;
        size = preview->layout;
    }
    task->side = tiff_max(task->side, tiff_min(2 * tiff_max(size.width, size.height), UINT32_MAX));
    uint64_t values = tiff_min(samples_in(&size), LARGEST_GRID) + tiff_min(samples_in(full), LARGEST_GRID);
    uint64_t decoded = pair->part ? pair->jpeg.length * TIFF_COST_PER_STORED_BYTE + samples_in(&size) : 0;
    return tiff_deep_take(values * COST_PER_VALUE + decoded, &job->budget, error);
}

/* The budget is spent in order, so that the same previews are left out every time. */
static bool plan_task(struct job *job, struct task task, struct tiff_error *error)
{
    struct tiff_error cause;
    TIFF_AUTO_IMAGE *image =
        tiff_may_continue(&cause) ? tiff_image_load_pixels(task.pairs->image, &cause) : NULL;
    bool ok = image && tiff_deep_spend(image, &job->budget, &cause);
    for (size_t i = 0; ok && i < task.count; i++)
        ok = plan_pair(job, &task.pairs[i], &image->layout, &task, &cause);
    if (!ok)
        return report_not_compared(job, task.pairs, &cause, error);
    return samples_in(&image->layout) >= LARGE_IMAGE ? tiff_vector_add(&job->large, task, error)
                                                     : tiff_vector_add(&job->small, task, error);
}

static void free_job(struct job *job)
{
    free(job->pairs.items);
    free(job->areas);
    free(job->large.items);
    free(job->small.items);
}

bool tiff_check_previews(struct tiff_file *file, struct tiff_findings *findings,
                         tiff_disputed_areas *disputed, struct tiff_error *error)
{
    TIFF_CLEANUP(free_job) struct job job = {.findings = findings, .budget = tiff_deep_budget(file)};
    if (!tiff_preview_pairs_find(file, &job.pairs, error) ||
        !(job.areas = tiff_allocate_zeroed(job.pairs.count + 1, sizeof *job.areas, error)))
        return false;
    for (size_t first = 0, end = 0; first < job.pairs.count; first = end) {
        while (end < job.pairs.count && job.pairs.items[end].image == job.pairs.items[first].image)
            end++;
        if (!plan_task(&job, (struct task){job.pairs.items + first, end - first, 0}, error))
            return false;
    }
    TIFF_PROGRESS(progress, "comparing previews", "images", job.large.count + job.small.count);
    job.progress = &progress;
    for (size_t i = 0; i < job.large.count; i++)
        if (!run_task(&job, &job.large.items[i], error))
            return false;
    bool ok = tiff_pool_for_each(file->pool, job.small.count, run_small_task, &job, error);
    for (size_t i = 0; ok && i < job.pairs.count; i++)
        ok = tiff_rect_is_empty(job.areas[i]) ||
             tiff_vector_add(disputed,
                             ((struct tiff_disputed_area){job.pairs.items[i].image,
                                                          job.pairs.items[i].preview, job.areas[i]}),
                             error);
    return ok;
}
