#include "tiff/codec/stream.h"

#include "tiff/base/checked.h"

/* A library that fails may not say what it wrote in that step, so steps are short. */
enum { LONGEST_STEP = 1 << 17 };

/* Decodes any surplus rows to reach the checksum, up to a limit that stops decompression bombs. */
static enum tiff_stream_status pass_surplus(struct tiff_stream *stream)
{
    const struct tiff_decoding *job = stream->job;
    uint64_t limit = tiff_add(tiff_mul(job->shape.row_size, job->layout->segment_height), 1 << 18);
    enum tiff_stream_status status = TIFF_STREAM_GOES_ON;
    uint8_t scratch[8192];
    size_t surplus = 0;
    while (status == TIFF_STREAM_GOES_ON && surplus < limit)
        status = stream->step(stream, scratch, sizeof scratch, &surplus);
    job->outcome->surplus = surplus;
    return status;
}

bool tiff_stream_decode(struct tiff_stream *stream, struct tiff_error *error)
{
    const struct tiff_decoding *job = stream->job;
    const char *name = job->layout->codec->name;
    size_t size = job->shape.size, *produced = &job->outcome->produced;
    enum tiff_stream_status status = TIFF_STREAM_GOES_ON;
    while (status == TIFF_STREAM_GOES_ON && *produced < size)
        status =
            stream->step(stream, job->out + *produced, tiff_min(size - *produced, LONGEST_STEP), produced);
    if (status == TIFF_STREAM_GOES_ON)
        status = pass_surplus(stream);

    if (status == TIFF_STREAM_NO_MEMORY)
        return tiff_no_memory(error);
    if (status == TIFF_STREAM_DAMAGED)
        return tiff_fail(error, EIO, "the %s data is damaged at or after byte %zu (%s)", name, stream->at,
                         stream->reason);
    if (status == TIFF_STREAM_ENDED)
        job->outcome->consumed = stream->at;
    if (*produced < size)
        return tiff_fail(error, EIO, "the %s data ends at byte %zu, with %zu of %zu bytes decoded", name,
                         stream->at, *produced, size);
    job->outcome->only_lacks_end = status == TIFF_STREAM_CUT_SHORT;
    if (status == TIFF_STREAM_GOES_ON)
        tiff_decoding_warn(job, "the %s data goes on far past the last row; its end was not checked", name);
    else if (status == TIFF_STREAM_CUT_SHORT)
        tiff_decoding_warn(job, "the %s data has all its rows, but the end of the stream is missing", name);
    return true;
}
