/* Deflate: each segment is one zlib stream. libdeflate, where it is built in, takes those that are exactly
 * right; zlib takes the others, since it can say how far it came. */
#define ZLIB_CONST
#include <limits.h>
#include <zlib.h>

#include "config.h"
#include "tiff/checked.h"
#include "tiff/codec/codecs.h"

/* libtiff's default, where it has libdeflate. */
enum { LEVEL = 7 };

/* zlib counts in `unsigned`, so it is given at most that much at a time. */
static void offer(z_stream *stream, const uint8_t *in_end, const uint8_t *out_end)
{
    stream->avail_in = tiff_min(in_end - stream->next_in, UINT_MAX);
    stream->avail_out = tiff_min(out_end - stream->next_out, UINT_MAX);
}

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

/* Z_OK if `out` is full and the stream goes on; Z_BUF_ERROR if the stored bytes ran out first. */
static int inflate_into(const struct tiff_decoding *job, z_stream *stream, uint8_t *out, size_t size)
{
    int status = Z_OK;
    stream->next_out = out;
    while (status == Z_OK && stream->next_out < out + size) {
        offer(stream, job->in + job->in_size, out + size);
        status = inflate(stream, Z_NO_FLUSH);
    }
    return status;
}

/* Damage often makes a stream too long, so the checksum after surplus rows counts too. A bomb is not
 * followed far beyond what a strip of the full height would hold. */
static int inflate_surplus(const struct tiff_decoding *job, z_stream *stream)
{
    uint64_t limit =
        tiff_add(tiff_mul(job->shape.row_size, 4 * (uint64_t)job->layout->segment_height), 1 << 18);
    uint8_t scratch[8192];
    int status = Z_OK;
    while (status == Z_OK && job->outcome->surplus < limit) {
        status = inflate_into(job, stream, scratch, sizeof scratch);
        job->outcome->surplus += stream->next_out - scratch;
    }
    stream->next_out = NULL;
    return status;
}

static void end_inflating(z_stream *stream)
{
    inflateEnd(stream);
}

static bool decode_with_zlib(const struct tiff_decoding *job, struct tiff_error *error)
{
    TIFF_CLEANUP(end_inflating) z_stream stream = {.next_in = job->in};
    if (inflateInit(&stream) != Z_OK)
        return tiff_no_memory(error);
    size_t size = job->shape.size;
    int status = inflate_into(job, &stream, job->out, size);
    size_t produced = job->outcome->produced = stream.next_out - job->out;
    if (status == Z_OK)
        status = inflate_surplus(job, &stream);
    size_t at = stream.next_in - job->in;
    if (status == Z_MEM_ERROR)
        return tiff_no_memory(error);
    if (status == Z_DATA_ERROR || status == Z_NEED_DICT)
        return tiff_fail(error, EIO, "the Deflate data is damaged before byte %zu (%s)", at,
                         stream.msg ? stream.msg : "it asks for a preset dictionary");
    if (status == Z_STREAM_END)
        job->outcome->consumed = at;
    if (produced < size)
        return tiff_fail(error, EIO, "the Deflate data ends at byte %zu, with %zu of %zu bytes decoded", at,
                         produced, size);
    if (status == Z_OK)
        tiff_decoding_warn(job,
                           "the Deflate data goes on far past the last row; its checksum was not checked");
    else if (status != Z_STREAM_END)
        tiff_decoding_warn(job, "the Deflate data ends without its checksum");
    return true;
}

static bool decode(const struct tiff_decoding *job, struct tiff_error *error)
{
    return decode_exact(job) || decode_with_zlib(job, error);
}

const struct tiff_codec tiff_codec_deflate = {
    .name = "Deflate", .takes_predictor = true, .decode = decode, .encode = encode};
