/* PackBits: a byte n of 0 to 127 is followed by n + 1 literal bytes; one of 129 to 255 by a byte that is
 * repeated 257 - n times. */
#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/codec/codecs.h"

enum { NO_OPERATION = 128, LONGEST_RUN = 128 };

static size_t run_length(unsigned header)
{
    return header < NO_OPERATION ? header + 1 : header == NO_OPERATION ? 0 : 257 - header;
}

static size_t stored_length(unsigned header)
{
    return header < NO_OPERATION ? header + 2 : header == NO_OPERATION ? 1 : 2;
}

/* While there is room in both buffers, copies 128 bytes for every run: a fixed size is faster. */
static void decode_middle(const struct tiff_decoding *job, size_t *in_at, size_t *out_at)
{
    const uint8_t *in = job->in, *in_end = in + job->in_size;
    uint8_t *out = job->out, *out_end = out + job->shape.size;
    while (in_end - in > LONGEST_RUN && out_end - out >= LONGEST_RUN) {
        unsigned header = *in;
        if (header < NO_OPERATION)
            memcpy(out, in + 1, LONGEST_RUN);
        else /* one memset() of it all becomes a slow `rep stos` */
            for (size_t i = 0; i < LONGEST_RUN; i += 16)
                memset(out + i, in[1], 16);
        in += stored_length(header);
        out += run_length(header);
    }
    *in_at = in - job->in;
    *out_at = out - job->out;
}

/* The stream marks no end. What follows its last row belongs to it only if that makes whole rows. */
static void note_surplus_rows(const struct tiff_decoding *job, size_t at)
{
    uint64_t surplus = job->outcome->surplus;
    job->outcome->consumed = at;
    for (; at < job->in_size; at += stored_length(job->in[at]))
        surplus += run_length(job->in[at]);
    if (at == job->in_size && surplus % job->shape.row_size == 0) {
        job->outcome->consumed = at;
        job->outcome->surplus = surplus;
    }
}

static bool decode(const struct tiff_decoding *job, struct tiff_error *error)
{
    size_t at, produced, size = job->shape.size;
    decode_middle(job, &at, &produced);
    while (produced < size && at + 1 < job->in_size) {
        unsigned header = job->in[at];
        size_t length = tiff_min(run_length(header), size - produced);
        if (length < run_length(header)) {
            job->outcome->surplus = run_length(header) - length;
            tiff_decoding_warn(job, "the PackBits run at byte %zu goes past the last row", at);
        }
        if (header < NO_OPERATION) {
            length = tiff_min(length, job->in_size - at - 1);
            memcpy(job->out + produced, job->in + at + 1, length);
        } else {
            memset(job->out + produced, job->in[at + 1], length);
        }
        produced += length;
        at = tiff_min(at + stored_length(header), job->in_size);
    }
    job->outcome->produced = produced;
    if (produced < size)
        return tiff_fail(error, EIO, "the PackBits data ends at byte %zu, with %zu of %zu bytes decoded",
                         job->in_size, produced, size);
    note_surplus_rows(job, at);
    return true;
}

static size_t count_repeats(const uint8_t *in, size_t limit)
{
    size_t count = 1;
    for (; count + 8 <= limit; count += 8) {
        uint64_t changes = tiff_load(in + count, 8, false) ^ tiff_load(in + count - 1, 8, false);
        if (changes != 0)
            return count + __builtin_ctzll(changes) / 8;
    }
    while (count < limit && in[count] == in[0])
        count++;
    return count;
}

/* A literal run goes on through pairs, since to leave it and come back would cost a byte. */
static size_t count_literals(const uint8_t *in, size_t left)
{
    size_t count = 1, limit = tiff_min(left, LONGEST_RUN);
    while (count < limit && !(count + 2 < left && in[count] == in[count + 1] && in[count] == in[count + 2]))
        count++;
    bool splits_pair = count == LONGEST_RUN && count < left && in[count - 1] == in[count];
    return count - splits_pair;
}

static uint8_t *encode_row(uint8_t *out, const uint8_t *in, size_t left)
{
    while (left > 0) {
        size_t count = count_repeats(in, tiff_min(left, LONGEST_RUN));
        if (count > 1) {
            *out++ = 257 - count;
            *out++ = *in;
        } else {
            count = count_literals(in, left);
            *out++ = count - 1;
            out = mempcpy(out, in, count);
        }
        in += count;
        left -= count;
    }
    return out;
}

static bool encode(const struct tiff_encoding *job, struct tiff_error *error)
{
    size_t row_size = job->shape.row_size;
    for (size_t at = 0; at < job->shape.size; at += row_size) {
        uint8_t *room = tiff_buffer_room(job->out, row_size + row_size / (LONGEST_RUN - 1) + 2);
        if (!room)
            break;
        job->out->size += encode_row(room, job->in + at, row_size) - room;
    }
    return tiff_buffer_check(job->out, error);
}

const struct tiff_codec tiff_codec_packbits = {.name = "PackBits", .decode = decode, .encode = encode};
