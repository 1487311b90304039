/* No compression. */
#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/codec/codecs.h"

static bool decode(const struct tiff_decoding *job, struct tiff_error *error)
{
    size_t size = tiff_min(job->in_size, job->shape.size);
    memcpy(job->out, job->in, size);
    job->outcome->produced = job->outcome->consumed = size;
    job->outcome->surplus = job->in_size - size;
    if (size < job->shape.size)
        return tiff_fail(error, EIO, "it has %zu bytes, and its rows need %ju", size,
                         (uintmax_t)job->shape.size);
    return true;
}

static bool encode(const struct tiff_encoding *job, struct tiff_error *error)
{
    tiff_buffer_add(job->out, job->in, job->shape.size);
    return tiff_buffer_check(job->out, error);
}

const struct tiff_codec tiff_codec_none = {.name = "None", .decode = decode, .encode = encode};
