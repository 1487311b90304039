/* Zstandard, through libzstd: each segment is one frame, or several in a row. */
#include "config.h"
#include "tiff/codec/codecs.h"

#if HAVE_ZSTD
#include <zstd.h>
#include <zstd_errors.h>

#include "tiff/base/checked.h"
#include "tiff/codec/stream.h"

static void free_context(ZSTD_DCtx **context)
{
    ZSTD_freeDCtx(*context);
}

/* One frame of just the right size decodes in place, with no window of its own. */
static bool decode_exact(const struct tiff_decoding *job, ZSTD_DCtx *context)
{
    size_t stored = ZSTD_findFrameCompressedSize(job->in, job->in_size);
    if (ZSTD_isError(stored) ||
        ZSTD_decompressDCtx(context, job->out, job->shape.size, job->in, stored) != job->shape.size)
        return false;
    job->outcome->produced = job->shape.size;
    job->outcome->consumed = stored;
    return true;
}

static enum tiff_stream_status step(struct tiff_stream *stream, uint8_t *out, size_t size, size_t *written)
{
    const struct tiff_decoding *job = stream->job;
    /* A little at a time, since the library does not say how far it came before damage. */
    ZSTD_inBuffer from = {job->in, tiff_min(job->in_size, stream->at + 4096), stream->at};
    ZSTD_outBuffer to = {out, size, 0};
    size_t result = ZSTD_decompressStream(stream->decoder, &to, &from);
    if (ZSTD_isError(result)) {
        stream->reason = ZSTD_getErrorName(result);
        return ZSTD_getErrorCode(result) == ZSTD_error_memory_allocation ? TIFF_STREAM_NO_MEMORY
                                                                         : TIFF_STREAM_DAMAGED;
    }
    stream->at = from.pos;
    *written += to.pos;
    bool is_drained = stream->at == job->in_size;
    if (result == 0 && (is_drained || job->outcome->produced == job->shape.size))
        return TIFF_STREAM_ENDED;
    return is_drained && to.pos < size ? TIFF_STREAM_CUT_SHORT : TIFF_STREAM_GOES_ON;
}

/* The library refuses a window above 128 MiB, and touches only as much of one as it decodes. */
static bool decode(const struct tiff_decoding *job, struct tiff_error *error)
{
    TIFF_CLEANUP(free_context) ZSTD_DCtx *context = ZSTD_createDCtx();
    if (!context)
        return tiff_no_memory(error);
    if (decode_exact(job, context))
        return true;
    ZSTD_DCtx_reset(context, ZSTD_reset_session_only);
    return tiff_stream_decode(&(struct tiff_stream){.job = job, .decoder = context, .step = step}, error);
}

static void free_compressor(ZSTD_CCtx **context)
{
    ZSTD_freeCCtx(*context);
}

/* libtiff does not tell libzstd a segment's size, so it gets level 9's settings for long streams. Those for
 * short streams compress some pictures 4% worse, so we set the former explicitly. */
static bool encode(const struct tiff_encoding *job, struct tiff_error *error)
{
    size_t bound = ZSTD_compressBound(job->shape.size);
    uint8_t *room = tiff_buffer_room(job->out, bound);
    TIFF_CLEANUP(free_compressor) ZSTD_CCtx *context = ZSTD_createCCtx();
    if (!room || !context)
        return tiff_no_memory(error);
    ZSTD_CCtx_setParameter(context, ZSTD_c_compressionLevel, 9);
    ZSTD_CCtx_setParameter(context, ZSTD_c_strategy, ZSTD_lazy2);
    ZSTD_CCtx_setParameter(context, ZSTD_c_minMatch, 5);
    ZSTD_CCtx_setParameter(context, ZSTD_c_contentSizeFlag, 0);
    size_t size = ZSTD_compress2(context, room, bound, job->in, job->shape.size);
    if (ZSTD_isError(size))
        return tiff_no_memory(error);
    job->out->size += size;
    return true;
}
#endif

const struct tiff_codec tiff_codec_zstd = {
    .name = "Zstandard",
    .package = "libzstd-dev",
    .takes_predictor = true,
#if HAVE_ZSTD
    .decode = decode,
    .encode = encode,
#endif
};
