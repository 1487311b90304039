/* Deflate: each segment is one zlib stream. libdeflate, if built in, decodes valid streams of exactly the
 * right size. zlib decodes the rest, since it reports how far it got. */
#define ZLIB_CONST
#include <limits.h>
#include <zlib.h>

#include "config.h"
#include "tiff/base/checked.h"
#include "tiff/codec/codecs.h"
#include "tiff/codec/stream.h"

/* libtiff's default, where it has libdeflate. */
enum { LEVEL = 7 };

#if HAVE_LIBDEFLATE
#include <libdeflate.h>

static bool decode_exact(const struct tiff_decoding *job)
{
    struct libdeflate_decompressor *decompressor = libdeflate_alloc_decompressor();
    size_t consumed = 0;
    bool is_exact =
        decompressor && libdeflate_zlib_decompress_ex(decompressor, job->in, job->in_size, job->out,
                                                      job->shape.size, &consumed, NULL) == LIBDEFLATE_SUCCESS;
    libdeflate_free_decompressor(decompressor);
    if (is_exact) {
        job->outcome->produced = job->shape.size;
        job->outcome->consumed = consumed;
    }
    return is_exact;
}

static bool encode(const struct tiff_encoding *job, struct tiff_error *error)
{
    size_t bound = libdeflate_zlib_compress_bound(NULL, job->shape.size);
    uint8_t *room = tiff_buffer_room(job->out, bound);
    struct libdeflate_compressor *compressor = room ? libdeflate_alloc_compressor(LEVEL) : NULL;
    if (!compressor)
        return tiff_no_memory(error);
    job->out->size += libdeflate_zlib_compress(compressor, job->in, job->shape.size, room, bound);
    libdeflate_free_compressor(compressor);
    return true;
}
#else
static bool decode_exact(TIFF_UNUSED const struct tiff_decoding *job)
{
    return false;
}

static bool encode(const struct tiff_encoding *job, struct tiff_error *error)
{
    uLongf size = compressBound(job->shape.size);
    uint8_t *room = tiff_buffer_room(job->out, size);
    if (!room || compress2(room, &size, job->in, job->shape.size, LEVEL) != Z_OK)
        return tiff_no_memory(error);
    job->out->size += size;
    return true;
}
#endif

static enum tiff_stream_status step(struct tiff_stream *stream, uint8_t *out, size_t size, size_t *written)
{
    z_stream *zlib = stream->decoder;
    zlib->avail_in = tiff_min(stream->job->in_size - stream->at, UINT_MAX);
    zlib->next_out = out;
    zlib->avail_out = size;
    int status = inflate(zlib, Z_NO_FLUSH);
    *written += size - zlib->avail_out;
    stream->at = zlib->next_in - stream->job->in;
    stream->reason = zlib->msg ? zlib->msg : "it asks for a preset dictionary";
    switch (status) {
    case Z_OK:
        return TIFF_STREAM_GOES_ON;
    case Z_STREAM_END:
        return TIFF_STREAM_ENDED;
    case Z_BUF_ERROR:
        return TIFF_STREAM_CUT_SHORT;
    case Z_MEM_ERROR:
        return TIFF_STREAM_NO_MEMORY;
    default:
        return TIFF_STREAM_DAMAGED;
    }
}

static bool decode(const struct tiff_decoding *job, struct tiff_error *error)
{
    if (decode_exact(job))
        return true;
    z_stream zlib = {.next_in = job->in};
    if (inflateInit(&zlib) != Z_OK)
        return tiff_no_memory(error);
    bool decoded =
        tiff_stream_decode(&(struct tiff_stream){.job = job, .decoder = &zlib, .step = step}, error);
    inflateEnd(&zlib);
    return decoded;
}

const struct tiff_codec tiff_codec_deflate = {
    .name = "Deflate", .takes_predictor = true, .decode = decode, .encode = encode};
