/* NeXT: 2-bit grey. A row is stored whole, or as one span of bytes on white, or as runs. */
#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/codec/codecs.h"

enum { WHOLE_ROW = 0x00, SPAN = 0x40, SPAN_HEADER_SIZE = 4, WHITE = 0xFF };

static bool ends_early(const struct tiff_decoding *job, struct tiff_error *error)
{
    return tiff_fail(error, EIO, "the NeXT data ends at byte %zu, in row %zu of %u", job->in_size,
                     (size_t)(job->outcome->produced / job->shape.row_size), job->shape.rows);
}

static bool copy_bytes(const struct tiff_decoding *job, size_t *at, uint8_t *out, size_t size,
                       struct tiff_error *error)
{
    if (!tiff_fits(*at, size, job->in_size))
        return ends_early(job, error);
    memcpy(out, job->in + *at, size);
    *at += size;
    return true;
}

static bool decode_span(const struct tiff_decoding *job, size_t *at, uint8_t *row, struct tiff_error *error)
{
    uint8_t header[SPAN_HEADER_SIZE];
    if (!copy_bytes(job, at, header, sizeof header, error))
        return false;
    size_t start = tiff_load(header, 2, true), size = tiff_load(header + 2, 2, true);
    if (!tiff_fits(start, size, job->shape.row_size))
        return tiff_fail(error, EIO, "the NeXT span at byte %zu goes past the end of its row",
                         *at - sizeof header - 1);
    memset(row, WHITE, job->shape.row_size);
    return copy_bytes(job, at, row + start, size, error);
}

/* Each byte is a grey in two bits and a count in six. The last run may be longer than the row. */
static bool decode_runs(const struct tiff_decoding *job, size_t *at, uint8_t *row, struct tiff_error *error)
{
    uint64_t width = (uint64_t)job->shape.width * job->shape.samples;
    for (uint64_t x = 0; x < width; ++*at) {
        if (*at == job->in_size)
            return ends_early(job, error);
        unsigned grey = job->in[*at] & 0xC0;
        for (uint64_t end = tiff_min(x + (job->in[*at] & 63), width); x < end; x++)
            row[x / 4] = x % 4 ? row[x / 4] | grey >> 2 * (x % 4) : grey;
    }
    return true;
}

static bool decode_row(const struct tiff_decoding *job, size_t *at, uint8_t *row, struct tiff_error *error)
{
    unsigned kind = job->in[*at];
    if (kind != WHOLE_ROW && kind != SPAN)
        return decode_runs(job, at, row, error);
    ++*at;
    return kind == SPAN ? decode_span(job, at, row, error)
                        : copy_bytes(job, at, row, job->shape.row_size, error);
}

static bool decode(const struct tiff_decoding *job, struct tiff_error *error)
{
    size_t at = 0, size = job->shape.size, *produced = &job->outcome->produced;
    if (job->in_size == 0)
        return ends_early(job, error);
    for (; *produced < size && at < job->in_size; *produced += job->shape.row_size)
        if (!decode_row(job, &at, job->out + *produced, error))
            return false;
    if (*produced < size) {
        tiff_decoding_warn(job, "the NeXT data ends after %zu of %u rows; the rest are white",
                           (size_t)(*produced / job->shape.row_size), job->shape.rows);
        memset(job->out + *produced, WHITE, size - *produced);
        *produced = size;
    }
    return true;
}

static bool prepare(struct tiff_layout *layout, TIFF_UNUSED const struct tiff_ifd *ifd,
                    struct tiff_error *error)
{
    if (layout->bits != 2 || layout->depths || tiff_layout_is_subsampled(layout))
        return tiff_fail(error, EINVAL, "NeXT compression holds only samples of 2 bits, not subsampled");
    return true;
}

const struct tiff_codec tiff_codec_next = {.name = "NeXT", .prepare = prepare, .decode = decode};
