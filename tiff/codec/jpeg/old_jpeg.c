/* Compression 6: see old_plan.h. */
#include <string.h>

#include "tiff/codec/codecs.h"
#include "tiff/codec/jpeg/old_plan.h"
#include "tiff/codec/jpeg/stored.h"

enum { MAX_LEFT_OVER = 8 };

/* Zeros may pad a segment, and the last may hold more rows than the image. Any other data that was not
 * needed means that the rebuilt header is not the one that the writer used. */
static void warn_of_left_over(struct tiff_jpeg_stream *stream)
{
    const struct tiff_decoding *job = stream->job;
    const struct tiff_jpeg_reader *reader = &stream->reader;
    size_t count = 0, end = tiff_jpeg_find_marker(reader->bytes, reader->size, reader->at);
    for (size_t at = reader->at; at < end; at++)
        count += reader->bytes[at] && reader->bytes[at] != 0xFF;
    bool is_last = job->shape.y + job->shape.height >= job->layout->height;
    if (count > MAX_LEFT_OVER && (!is_last || count > reader->size / 8) &&
        (job->layout->tiled || job->shape.height == job->layout->segment_height)) {
        stream->had_errors = true;
        tiff_decoding_warn(job, "the JPEG may be wrong: %zu bytes of data are left over after its last row",
                           end - reader->at);
    }
}

static void warn_of_rgb_marks(const struct tiff_decoding *job, const struct tiff_old_jpeg_plan *plan)
{
    if (plan->colour == TIFF_JPEG_YCBCR && plan->common.frame.count == 3 &&
        !tiff_jpeg_is_predictive(&plan->common.frame) && !tiff_jpeg_is_marked_ycbcr(&plan->common))
        tiff_decoding_warn(
            job, "the JPEG is marked as RGB, and old-style JPEG is read as YCbCr; the colours may be wrong");
}

/* Tags and defaults may replace damaged markers only if the data then decodes without errors. */
static bool check_markers(const struct tiff_jpeg_stream *stream, const struct tiff_error *bad_markers,
                          struct tiff_error *error)
{
    if (!bad_markers->code || !stream->had_errors)
        return true;
    stream->job->outcome->produced = 0;
    return tiff_fail(error, EIO, "the old-style JPEG's header is damaged: %s", bad_markers->message);
}

static bool decode(const struct tiff_decoding *job, struct tiff_error *error)
{
    const struct tiff_old_jpeg_plan *plan = job->layout->codec_state;
    if (!job->in_size && !plan->whole.length && tiff_jpeg_is_sparse(job->ifd, job->index)) {
        memset(job->out, 0, job->shape.size);
        return true;
    }
    TIFF_AUTO_BUFFER rebuilt = {0};
    if (!tiff_old_jpeg_rebuild(job, &rebuilt, error))
        return false;
    struct tiff_jpeg_stream stream = {.job = job,
                                      .reader = {.bytes = rebuilt.data, .size = rebuilt.size},
                                      .colour = plan->colour,
                                      .matrix = plan->has_matrix ? &plan->matrix : NULL,
                                      .slices = plan->slices,
                                      .repeats_chroma = true,
                                      .open_ended = true,
                                      .cut_short = plan->whole_is_cut};
    if (!tiff_jpeg_decode_stream(&stream, error))
        return false;
    warn_of_left_over(&stream);
    if (plan->bad_markers.code)
        tiff_decoding_warn(job, "the JPEG may be wrong, since its header is damaged: %s",
                           plan->bad_markers.message);
    warn_of_rgb_marks(job, plan);
    return check_markers(&stream, &plan->bad_markers, error);
}

const struct tiff_codec tiff_codec_old_jpeg = {
    .name = "Old-style JPEG",
    .orders_samples = true,
    .ignores_fill_order = true,
    .finds_own_data = true,
    .lossy = true,
    .prepare = tiff_old_jpeg_prepare,
    .decode = decode,
};
