/* LZMA, through liblzma: each segment is one .xz stream. */
#include "config.h"
#include "tiff/codec/codecs.h"

#if HAVE_LZMA
#include <lzma.h>

#include "tiff/base/checked.h"
#include "tiff/codec/stream.h"

/* The highest preset asks for 65 MiB however small the segment is. */
enum { BASE_MEMORY_LIMIT = 128 << 20 };

static const char *describe(lzma_ret result)
{
    switch (result) {
    case LZMA_MEMLIMIT_ERROR:
        return "its dictionary is larger than 128 MiB and than the segment";
    case LZMA_FORMAT_ERROR:
        return "it is not an .xz stream";
    case LZMA_OPTIONS_ERROR:
        return "its filters are unknown";
    default:
        return "a code or a checksum is wrong";
    }
}

static enum tiff_stream_status step(struct tiff_stream *stream, uint8_t *out, size_t size, size_t *written)
{
    lzma_stream *decoder = stream->decoder;
    decoder->next_out = out;
    decoder->avail_out = size;
    lzma_ret result = lzma_code(decoder, LZMA_RUN);
    *written += size - decoder->avail_out;
    stream->at = stream->job->in_size - decoder->avail_in;
    stream->reason = describe(result);
    return result == LZMA_OK           ? TIFF_STREAM_GOES_ON
           : result == LZMA_STREAM_END ? TIFF_STREAM_ENDED
           : result == LZMA_BUF_ERROR  ? TIFF_STREAM_CUT_SHORT
           : result == LZMA_MEM_ERROR  ? TIFF_STREAM_NO_MEMORY
                                       : TIFF_STREAM_DAMAGED;
}

static bool decode(const struct tiff_decoding *job, struct tiff_error *error)
{
    TIFF_CLEANUP(lzma_end) lzma_stream decoder = LZMA_STREAM_INIT;
    if (lzma_stream_decoder(&decoder, tiff_add(BASE_MEMORY_LIMIT, job->shape.size), 0) != LZMA_OK)
        return tiff_no_memory(error);
    decoder.next_in = job->in;
    decoder.avail_in = job->in_size;
    return tiff_stream_decode(&(struct tiff_stream){.job = job, .decoder = &decoder, .step = step}, error);
}
#endif

const struct tiff_codec tiff_codec_lzma = {
    .name = "LZMA",
    .package = "liblzma-dev",
    .takes_predictor = true,
#if HAVE_LZMA
    .decode = decode,
#endif
};
