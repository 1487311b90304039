/* Decodes every segment, to find damage and hidden data. */
#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>

#include "tiff/audit/check_pixels.h"
#include "tiff/audit/content.h"
#include "tiff/audit/deep_budget.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/pool.h"
#include "tiff/base/progress.h"
#include "tiff/base/sorted.h"
#include "tiff/image/segments.h"
#include "tiff/pixels/decode.h"

enum { BATCH_SIZE = 1 << 20 }; /* decoded bytes that make a job worth handing to another core */

struct file_job {
    struct tiff_file *file;
    struct tiff_findings *findings;
    tiff_dir_list dirs;
    _Atomic uint64_t spent;
    uint64_t budget;
    pthread_mutex_t huge_lock, slack_lock;
    tiff_carvings slack;
    struct tiff_progress *progress;
};

struct image_job {
    struct file_job *shared;
    struct tiff_image *image;
    const struct tiff_segments *segments;
    uint64_t count, batch; /* of segments */
};

struct segment {
    const struct image_job *job;
    uint64_t index;
    struct tiff_place place;
    struct tiff_shape shape;
};

struct subject {
    struct tiff_site site;
    char name[TIFF_PATH_SIZE + 32]; /* "strip 3 of ifd/0" */
};

static struct subject subject_of(const struct segment *segment)
{
    const struct tiff_image *image = segment->job->image;
    char part[TIFF_SEGMENT_NAME_SIZE], path[TIFF_PATH_SIZE];
    tiff_segment_name(image->ifd, segment->index, part);
    struct subject subject = {
        .site = tiff_site_in(image->dir, segment->place.offset ? part : NULL, segment->place.offset)};
    snprintf(subject.name, sizeof subject.name, "%s %" PRIu64 " of %s",
             image->layout.tiled ? "tile" : "strip", segment->index, tiff_dir_path(image->dir, path));
    return subject;
}

static void report(const struct segment *segment, enum tiff_severity severity, enum tiff_finding_code code,
                   const char *verdict, const char *reason)
{
    struct subject subject = subject_of(segment);
    subject.site.topic = (uintptr_t)verdict;
    tiff_findings_add(segment->job->shared->findings, severity, code, &subject.site, "The data of %s %s: %s.",
                      subject.name, verdict, reason);
}

static bool check_slack(const struct segment *segment, uint64_t consumed, struct tiff_error *error)
{
    struct file_job *shared = segment->job->shared;
    struct tiff_source *source = shared->file->source;
    uint64_t covered = tiff_clip(segment->place.offset, segment->place.stated, source->size), data;
    if (consumed == 0 || consumed >= covered)
        return true;
    struct tiff_extent slack = {segment->place.offset + consumed, covered - consumed};
    struct tiff_content content;
    if (!tiff_skip_zeros(source, slack.offset, slack.offset + slack.length, &data, error) ||
        !tiff_content_of(source, slack, data, &content, error))
        return false;

    struct subject subject = subject_of(segment);
    bool harmless = data == slack.offset + slack.length || slack.length < 4;
    subject.site.offset = slack.offset;
    subject.site.topic = (uintptr_t)(content.format ? content.format : content.extension);
    tiff_findings_add(
        shared->findings, harmless ? TIFF_NOTE : TIFF_WARNING, TIFF_FOUND_SEGMENT_SLACK, &subject.site,
        "The byte count of %s covers %s after the end of its data, from offset %" PRIu64 ": %s.",
        subject.name, tiff_counted(slack.length, "byte").text, slack.offset, content.description.text);
    pthread_mutex_lock(&shared->slack_lock);
    bool added = tiff_vector_add(&shared->slack, ((struct tiff_carving){slack, content.extension}), error);
    pthread_mutex_unlock(&shared->slack_lock);
    return added;
}

/* Many writers fill the last strip up to RowsPerStrip. */
static void check_surplus(const struct segment *segment, uint64_t surplus)
{
    const struct tiff_shape *shape = &segment->shape;
    uint64_t rows = shape->row_size > 0 ? surplus / shape->row_size : 0;
    struct subject subject = subject_of(segment);
    if (rows == 0 && surplus == 1) {
        subject.site = tiff_site_of_habit(subject.site);
        tiff_findings_add(segment->job->shared->findings, TIFF_NOTE, TIFF_FOUND_HIDDEN_ROWS, &subject.site,
                          "The data of %s holds one byte more than its rows, as some encoders leave.",
                          subject.name);
        return;
    }
    bool filled_up =
        shape->y > 0 && shape->height + tiff_max(rows, 1) <= segment->job->image->layout.segment_height;
    tiff_findings_add(
        segment->job->shared->findings, filled_up ? TIFF_NOTE : TIFF_WARNING, TIFF_FOUND_HIDDEN_ROWS,
        &subject.site, "The data of %s holds at least %s more than the %s that the image shows%s.",
        subject.name, (rows > 0 ? tiff_counted(rows, "row") : tiff_counted(surplus, "byte")).text,
        tiff_counted(shape->rows, "row").text,
        filled_up ? ", as where a writer fills up its last strip" : "");
}

/* Any bytes are valid samples, so only the length is checked. */
static bool check_uncompressed(const struct segment *segment, struct tiff_error *error)
{
    if (tiff_segment_has_its_rows(segment->job->image, segment->index, &segment->place))
        return check_slack(segment, segment->shape.size, error);
    char reason[TIFF_MESSAGE_SIZE];
    snprintf(reason, sizeof reason, "the file has %s of it, and its rows need %" PRIu64,
             tiff_counted(segment->place.readable, "byte").text, segment->shape.size);
    report(segment, TIFF_ERROR, TIFF_FOUND_BAD_SEGMENT, "is too short", reason);
    return true;
}

static bool decode(const struct segment *segment, uint8_t *out, struct tiff_error *error)
{
    struct tiff_outcome outcome = {0};
    struct tiff_error reason;
    if (tiff_decode_segment(segment->job->image, segment->index, out, &outcome, &reason)) {
        if (outcome.surplus > 0)
            check_surplus(segment, outcome.surplus);
        if (outcome.warning[0] != 0)
            report(segment, TIFF_WARNING, TIFF_FOUND_BAD_SEGMENT, "decodes, but with a problem",
                   outcome.warning);
        return check_slack(segment, outcome.consumed, error);
    }
    if (tiff_deep_must_stop(&reason))
        return tiff_fail_as(error, &reason);
    if (reason.code == ENOTSUP || reason.code == EFBIG)
        report(segment, TIFF_WARNING, TIFF_FOUND_NOT_EXAMINED, "was not decoded", reason.message);
    else
        report(segment, TIFF_ERROR, TIFF_FOUND_BAD_SEGMENT, "does not decode", reason.message);
    return true;
}

/* Reports only the first piece that has a problem. */
static bool check_pieces(const struct segment *segment, struct tiff_buffer *out, struct tiff_error *error)
{
    struct tiff_image *pieces = segment->job->image->pieces;
    uint8_t *room = tiff_buffer_room(out, tiff_layout_shape(&pieces->layout, 0).size + TIFF_CODEC_SLACK);
    struct tiff_outcome outcome = {0};
    struct tiff_error reason = {0};
    if (!room)
        return tiff_no_memory(error);
    for (uint64_t i = 0; i < pieces->layout.segment_count && !outcome.warning[0]; i++)
        if (!tiff_may_continue(&reason) || !tiff_decode_segment(pieces, i, room, &outcome, &reason))
            break;
    if (tiff_deep_must_stop(&reason))
        return tiff_fail_as(error, &reason);
    if (reason.code != 0)
        report(segment, TIFF_ERROR, TIFF_FOUND_BAD_SEGMENT, "does not decode", reason.message);
    else if (outcome.warning[0])
        report(segment, TIFF_WARNING, TIFF_FOUND_BAD_SEGMENT, "decodes, but with a problem", outcome.warning);
    return true;
}

/* `out` is the batch's buffer, which grows to its largest segment. */
static bool check_compressed(const struct segment *segment, struct tiff_buffer *out, struct tiff_error *error)
{
    struct file_job *shared = segment->job->shared;
    struct tiff_error reason;
    uint64_t size = segment->shape.size;
    if (tiff_decode_needs_pieces(segment->job->image) &&
        tiff_decode_check_limit(segment->job->image->pieces, 0, NULL))
        return check_pieces(segment, out, error);
    if (!tiff_decode_check_limit(segment->job->image, segment->index, &reason) ||
        !tiff_deep_check_claim(size, segment->place.readable, &reason)) {
        report(segment, TIFF_WARNING, TIFF_FOUND_NOT_EXAMINED, "was not decoded", reason.message);
        return true;
    }
    bool huge = size >= TIFF_HUGE_SEGMENT;
    if (huge)
        pthread_mutex_lock(&shared->huge_lock);
    uint8_t *room = tiff_buffer_room(out, size + TIFF_CODEC_SLACK);
    bool ok = room ? decode(segment, room, error) : tiff_no_memory(error);
    if (huge) {
        tiff_buffer_free(out);
        pthread_mutex_unlock(&shared->huge_lock);
    }
    return ok;
}

static bool spend(struct file_job *shared, const struct tiff_dir *dir, uint64_t cost)
{
    if (atomic_load(&shared->spent) <= shared->budget) {
        atomic_fetch_add(&shared->spent, tiff_min(cost, shared->budget));
        return true;
    }
    char path[TIFF_PATH_SIZE];
    struct tiff_site site = tiff_site_in(NULL, NULL, dir->offset);
    tiff_findings_add(
        shared->findings, TIFF_ERROR, TIFF_FOUND_NOT_EXAMINED, &site,
        "Segments of %s were not decoded: the limit is 2 GiB of work, and %d times the file's size.",
        tiff_dir_path(dir, path), TIFF_DEEP_MAX_RATIO);
    return false;
}

/* In whole-slide images, all blank tiles point to the same bytes. */
static bool repeats_the_one_before(const struct segment *segment)
{
    if (segment->index == 0)
        return false;
    struct tiff_place before = tiff_segment_place(segment->job->segments, segment->index - 1);
    return before.offset == segment->place.offset && before.stated == segment->place.stated &&
           tiff_layout_shape(&segment->job->image->layout, segment->index - 1).size == segment->shape.size;
}

static bool check_batch(uint64_t number, void *context, struct tiff_error *error)
{
    const struct image_job *job = context;
    const struct tiff_layout *layout = &job->image->layout;
    bool compressed = layout->compression != TIFF_COMPRESSION_NONE;
    TIFF_AUTO_BUFFER out = {0};
    for (uint64_t i = number * job->batch; i < tiff_min((number + 1) * job->batch, job->count); i++) {
        struct segment segment = {job, i, tiff_segment_place(job->segments, i), tiff_layout_shape(layout, i)};
        if (segment.place.sparse && segment.place.offset)
            report(&segment, TIFF_WARNING, TIFF_FOUND_BAD_SEGMENT, "is missing",
                   "its byte count is 0, so it reads as a sparse tile");
        if (segment.place.sparse || repeats_the_one_before(&segment))
            continue;
        uint64_t decoded =
            compressed ? tiff_min(segment.shape.size, job->shared->file->options.max_segment) : 0;
        if (!spend(job->shared, job->image->dir,
                   tiff_add(decoded, tiff_mul(segment.place.readable, TIFF_COST_PER_STORED_BYTE))))
            return true;
        if (!tiff_may_continue(error) ||
            !(compressed ? check_compressed(&segment, &out, error) : check_uncompressed(&segment, error)))
            return false;
        job->shared->progress->done += segment.place.length;
    }
    return true;
}

static void check_coverage(const struct image_job *job)
{
    const struct tiff_image *image = job->image;
    struct tiff_site site = tiff_site_in(image->dir, NULL, image->ifd->offset);
    if (!image->has_pixels)
        tiff_findings_add(job->shared->findings, TIFF_NOTE, TIFF_FOUND_NOT_EXAMINED, &site,
                          "The segments of %s were not decoded: %s.", site.path, image->no_pixels.message);
    else if (job->count < image->layout.segment_count)
        tiff_findings_add(
            job->shared->findings, TIFF_ERROR, TIFF_FOUND_BAD_SEGMENT, &site,
            "The image %s needs %s, and has offsets for only %" PRIu64 ".", site.path,
            tiff_counted(image->layout.segment_count, image->layout.tiled ? "tile" : "strip").text,
            job->count);
}

static bool check_image(uint64_t number, void *context, struct tiff_error *error)
{
    struct file_job *shared = context;
    TIFF_AUTO_IMAGE *image = tiff_image_load(shared->dirs.items[number], error);
    if (!image)
        return false;
    const struct tiff_entry *list = tiff_segments_entry(image->ifd);
    if (!list || !spend(shared, image->dir,
                        tiff_mul(tiff_min(list->count, shared->file->source->size), TIFF_COST_PER_SEGMENT)))
        return true;
    struct image_job job = {.shared = shared, .image = image};
    if (image->has_pixels) {
        job.segments = tiff_segments_of(image, error);
        if (!job.segments)
            return false;
        job.count = tiff_min(job.segments->count, image->layout.segment_count);
        job.batch = tiff_div_up(BATCH_SIZE,
                                tiff_add(tiff_layout_shape(&image->layout, 0).size, TIFF_COST_PER_SEGMENT));
    }
    check_coverage(&job);
    if (job.count == 0)
        return true;
    bool ok = job.count <= job.batch
                  ? check_batch(0, &job, error)
                  : tiff_pool_for_each(shared->file->pool, tiff_div_up(job.count, job.batch), check_batch,
                                       &job, error);
    return ok && (atomic_load(&shared->spent) > shared->budget ||
                  tiff_check_padding(image, shared->findings, error));
}

static bool check_images(struct file_job *shared, struct tiff_error *error)
{
    TIFF_PROGRESS(progress, "checking segments", "bytes", shared->file->source->size);
    shared->progress = &progress;
    bool ok = tiff_pool_for_each(shared->file->pool, shared->dirs.count, check_image, shared, error);
    shared->progress = NULL;
    return ok;
}

static int compare_slack(const void *left, const void *right)
{
    const struct tiff_extent *a = left, *b = right;
    return a->offset != b->offset ? tiff_compare(a->offset, b->offset) : tiff_compare(b->length, a->length);
}

/* Segments that share their data have slack at the same offset; keep the longest. */
static void sort_slack(tiff_carvings *slack)
{
    tiff_sort(slack->items, slack->count, sizeof *slack->items, compare_slack);
    size_t kept = 0;
    for (size_t i = 0; i < slack->count; i++)
        if (kept == 0 || slack->items[kept - 1].extent.offset != slack->items[i].extent.offset)
            slack->items[kept++] = slack->items[i];
    slack->count = kept;
}

struct tiff_segment_audit *tiff_segment_audit_new(struct tiff_file *file, struct tiff_error *error)
{
    struct tiff_segment_audit *audit = tiff_allocate_zeroed(1, sizeof *audit, error);
    if (!audit)
        return NULL;
    struct file_job shared = {.file = file,
                              .findings = tiff_findings_new(error),
                              .budget = tiff_deep_budget(file),
                              .huge_lock = PTHREAD_MUTEX_INITIALIZER,
                              .slack_lock = PTHREAD_MUTEX_INITIALIZER};
    bool ok = shared.findings && tiff_deep_list_dirs(file, &shared.dirs, error) &&
              check_images(&shared, error) &&
              tiff_check_previews(file, shared.findings, &audit->disputed, error) &&
              tiff_findings_render(shared.findings, &audit->findings, error);
    audit->slack = shared.slack;
    sort_slack(&audit->slack);
    tiff_findings_free(shared.findings);
    free(shared.dirs.items);
    if (ok)
        return audit;
    tiff_segment_audit_free(audit);
    return NULL;
}

void tiff_segment_audit_free(struct tiff_segment_audit *audit)
{
    if (!audit)
        return;
    tiff_buffer_free(&audit->findings);
    free(audit->slack.items);
    free(audit->disputed.items);
    free(audit);
}
