/* Compression 6: see old_plan.h. */
#include "tiff/codec/codecs.h"
#include "tiff/codec/jpeg/old_plan.h"

enum { MAX_LEFT_OVER = 8 };

/* Zeros may pad a segment, and the last may hold more rows than the image. Any other data that was not
 * needed means that the rebuilt header is not the one that the writer used. */
static void warn_of_left_over(const struct tiff_jpeg_stream *stream)
{
    const struct tiff_decoding *job = stream->job;
    const struct tiff_jpeg_reader *reader = &stream->reader;
    size_t count = 0, end = tiff_jpeg_find_marker(reader->bytes, reader->size, reader->at);
    for (size_t at = reader->at; at < end; at++)
        count += reader->bytes[at] && reader->bytes[at] != 0xFF;
    bool is_last = job->shape.y + job->shape.height >= job->layout->height;
    if (count > MAX_LEFT_OVER && (!is_last || count > reader->size / 8) &&
        job->shape.height == job->layout->segment_height)
        tiff_decoding_warn(job, "the JPEG may be wrong: %zu bytes of data are left over after its last row",
                           end - reader->at);
}

static bool decode(const struct tiff_decoding *job, struct tiff_error *error)
{
    const struct tiff_old_jpeg_plan *plan = job->layout->codec_state;
    TIFF_AUTO_BUFFER rebuilt = {0};
    if (!tiff_old_jpeg_rebuild(job, &rebuilt, error))
        return false;
    struct tiff_jpeg_stream stream = {.job = job,
                                      .reader = {.bytes = rebuilt.data, .size = rebuilt.size},
                                      .colour = plan->colour,
                                      .matrix = plan->has_matrix ? &plan->matrix : NULL,
                                      .slices = plan->slices,
                                      .repeats_chroma = true,
                                      .open_ended = true};
    if (!tiff_jpeg_decode_stream(&stream, error))
        return false;
    warn_of_left_over(&stream);
    return true;
}

const struct tiff_codec tiff_codec_old_jpeg = {
    .name = "Old-style JPEG",
    .orders_samples = true,
    .ignores_fill_order = true,
    .lossy = true,
    .prepare = tiff_old_jpeg_prepare,
    .decode = decode,
};
