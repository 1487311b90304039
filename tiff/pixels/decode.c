#include "tiff/pixels/decode.h"

#include <stdio.h>
#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/codec/jpeg/intervals.h"
#include "tiff/codec/predictor.h"
#include "tiff/pixels/no_data.h"
#include "tiff/pixels/pack.h"

/* Some codec libraries allocate several times the decoded size, which a few stored bytes can make huge. */
static bool check_working_memory(const struct tiff_image *image, struct tiff_shape shape,
                                 struct tiff_error *error)
{
    const struct tiff_codec *codec = image->layout.codec;
    uint64_t size =
        tiff_mul((uint64_t)shape.width * shape.height, (uint64_t)shape.samples * codec->working_size);
    return size <= tiff_max(image->file->options.max_segment, TIFF_DEFAULT_OPTIONS.max_segment) ||
           tiff_fail(
               error, EFBIG,
               "%s would take about %ju bytes to decode it; mount with -o max_segment at least that large",
               codec->name, (uintmax_t)size);
}

bool tiff_decode_check_limit(const struct tiff_image *image, uint64_t index, struct tiff_error *error)
{
    struct tiff_shape shape = tiff_layout_shape(&image->layout, index);
    uint64_t limit = image->file->options.max_segment;
    if (shape.size > limit)
        return tiff_fail(
            error, EFBIG,
            "it would decode to %ju bytes, and max_segment is %ju; mount with a larger -o max_segment",
            (uintmax_t)shape.size, (uintmax_t)limit);
    return check_working_memory(image, shape, error);
}

bool tiff_decode_needs_pieces(const struct tiff_image *image)
{
    enum { LONGEST_JPEG_SIDE = 65500 };
    return image->pieces && (tiff_max(image->layout.width, image->layout.height) > LONGEST_JPEG_SIDE ||
                             !tiff_decode_check_limit(image, 0, NULL));
}

const char *tiff_decode_name(const struct tiff_image *image, uint64_t index, char out[TIFF_SEGMENT_NAME_SIZE])
{
    return tiff_segment_name(image->ifd, image->whole ? 0 : index, out);
}

void tiff_sparse_fill(const struct tiff_image *image, uint8_t sample[TIFF_MAX_SAMPLE_SIZE])
{
    struct tiff_no_data no_data;
    (void)tiff_no_data_read(image, &no_data, NULL);
    memcpy(sample, no_data.fill, sizeof no_data.fill);
}

void tiff_sparse_report(const struct tiff_image *image, uint64_t index, const struct tiff_place *place)
{
    char name[TIFF_SEGMENT_NAME_SIZE];
    if (place->sparse && place->offset)
        tiff_report(image->dir, tiff_segment_name(image->ifd, index, name),
                    "its byte count is 0, so it reads as a sparse tile");
}

static bool fill_sparse(const struct tiff_image *image, uint64_t index, uint8_t *out,
                        struct tiff_error *error)
{
    const struct tiff_layout *layout = &image->layout;
    struct tiff_shape shape = tiff_layout_shape(layout, index);
    struct tiff_no_data no_data;
    if (!tiff_no_data_read(image, &no_data, error))
        return false;
    memset(out, 0, shape.row_size);
    for (unsigned y = 0; y < tiff_layout_row_height(layout, shape.plane); y++)
        for (int i = 0; i < shape.samples; i++)
            if (!tiff_pack(layout, &shape, out, 0, y, layout->segment_width,
                           layout->planar ? TIFF_ALL_SAMPLES : i, no_data.fill, 0, NULL))
                return tiff_fail(error, EIO, "it is sparse, and GDAL_NODATA does not fit its samples");
    for (uint32_t row = 1; row < shape.rows; row++)
        memcpy(out + row * shape.row_size, out, shape.row_size);
    return true;
}

/* Undoes the byte order and the predictor in what the codec has given, which may be only the start. */
static bool finish_samples(const struct tiff_decoding *job, size_t *good, struct tiff_error *error)
{
    const struct tiff_layout *layout = job->layout;
    bool predicted = layout->predictor != TIFF_PREDICTOR_NONE;
    unsigned sample_bytes = tiff_div_up(tiff_layout_depth(layout, job->shape.plane), 8);
    if (*good < job->shape.size)
        *good -= *good % (predicted ? job->shape.row_size : sample_bytes);
    if (!layout->codec->orders_samples && !tiff_predictor_orders_samples(layout))
        tiff_swap_samples(layout, job->shape.plane, job->out, *good);
    return !predicted ||
           tiff_predictor_undo(layout, &job->shape, job->out, *good / job->shape.row_size, error);
}

static bool run_codec(const struct tiff_decoding *job, struct tiff_error *error)
{
    struct tiff_outcome *outcome = job->outcome;
    *outcome = (struct tiff_outcome){0};
    bool decoded = job->layout->codec->decode(job, error);
    outcome->produced = decoded ? job->shape.size : tiff_min(outcome->produced, job->shape.size);
    if (finish_samples(job, &outcome->produced, error))
        return decoded;
    outcome->produced = 0;
    return false;
}

static struct tiff_decoding prepare_job(const struct tiff_image *image, uint64_t index, uint8_t *stored,
                                        size_t size, uint8_t *out, struct tiff_outcome *outcome)
{
    const struct tiff_layout *layout = &image->layout;
    if (layout->reversed_bits && !layout->codec->ignores_fill_order)
        tiff_reverse_bits(stored, size);
    memset(stored + size, 0, TIFF_CODEC_SLACK);
    return (struct tiff_decoding){.layout = layout,
                                  .ifd = image->ifd,
                                  .index = index,
                                  .shape = tiff_layout_shape(layout, index),
                                  .in = stored,
                                  .in_size = size,
                                  .out = out,
                                  .outcome = outcome};
}

bool tiff_decode_bytes(const struct tiff_image *image, uint64_t index, uint8_t *stored, size_t size,
                       uint8_t *out, struct tiff_outcome *outcome, struct tiff_error *error)
{
    struct tiff_decoding job = prepare_job(image, index, stored, size, out, outcome);
    return run_codec(&job, error);
}

/* A bottom tile that failed or gave a warning may hold just the rows inside the image. Only a stream that
 * ends exactly there counts as such: damage that shows in the padding may have begun above it. */
static bool decode_stored(const struct tiff_decoding *job, struct tiff_error *error)
{
    struct tiff_error cause;
    bool decoded = run_codec(job, &cause);
    if (decoded && !job->outcome->warning[0])
        return true;
    struct tiff_outcome outcome;
    struct tiff_decoding retry = *job;
    retry.shape = tiff_layout_unpadded_shape(job->layout, job->index);
    size_t size = retry.shape.size, produced = job->outcome->produced;
    if (size == job->shape.size || (!decoded && (cause.code != EIO || produced > size)))
        return decoded || tiff_fail_as(error, &cause);

    TIFF_AUTO_FREE uint8_t *rows = tiff_allocate(size + TIFF_CODEC_SLACK, 1, error);
    if (!rows)
        return false;
    retry.out = rows;
    retry.outcome = &outcome;
    struct tiff_error again;
    bool has_rows = run_codec(&retry, &again);
    if (!has_rows && again.code == ENOMEM)
        return tiff_no_memory(error);
    if (!has_rows || outcome.surplus || (outcome.warning[0] && produced != size))
        return decoded || tiff_fail_as(error, &cause);
    memcpy(job->out, rows, size);
    memset(job->out + size, 0, job->shape.size - size);
    *job->outcome = outcome;
    job->outcome->produced = job->shape.size;
    return true;
}

const char *tiff_decode_guess_warning(const struct tiff_place *place)
{
    return place->stated ? "its byte count is too small for its rows, and is ignored"
                         : "it has no byte count, so its length is estimated";
}

/* A byte count may cover gigabytes; no codec expands its input more than this. */
static uint64_t plausible_length(const struct tiff_image *image, uint64_t index)
{
    return tiff_add(tiff_mul(tiff_layout_shape(&image->layout, index).size, 10), 1 << 20);
}

static bool decode_piece(struct tiff_image *pieces, uint64_t index, uint8_t *out,
                         struct tiff_outcome *outcome, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER stream = {0};
    if (tiff_jpeg_interval_read(pieces->intervals, index, &stream, error) &&
        (tiff_buffer_room(&stream, TIFF_CODEC_SLACK) || tiff_no_memory(error)) &&
        tiff_decode_bytes(pieces, index, stream.data, stream.size, out, outcome, error))
        return true;
    struct tiff_shape shape = tiff_layout_shape(&pieces->layout, index);
    tiff_error_prepend(error, "in the piece at %u, %u, ", shape.x, shape.y);
    return false;
}

bool tiff_decode_segment(struct tiff_image *image, uint64_t index, uint8_t *out, struct tiff_outcome *outcome,
                         struct tiff_error *error)
{
    *outcome = (struct tiff_outcome){0};
    if (image->whole)
        return decode_piece(image, index, out, outcome, error);
    struct tiff_place place;
    struct tiff_error cause;
    bool finds_own_data = image->layout.codec->finds_own_data;
    if (!tiff_segment_find(image, index, &place, &cause) && !(finds_own_data && cause.code == EIO))
        return tiff_fail_as(error, &cause);
    if (place.sparse && !finds_own_data)
        return fill_sparse(image, index, out, error);

    size_t size = tiff_min(place.readable, plausible_length(image, index));
    TIFF_AUTO_FREE uint8_t *stored = tiff_allocate(size + TIFF_CODEC_SLACK, 1, error);
    if (!stored || !tiff_source_read(image->file->source, place.offset, stored, size, error))
        return false;
    bool cut_short = place.stated > place.length;
    struct tiff_decoding job = prepare_job(image, index, stored, size, out, outcome);
    if (!decode_stored(&job, error)) {
        if (cut_short)
            tiff_error_append(error, " (the file ends after %ju of its %ju bytes)", (uintmax_t)place.length,
                              (uintmax_t)place.stated);
        return false;
    }
    if ((!outcome->warning[0] || outcome->only_lacks_end) && (place.guessed || cut_short)) {
        outcome->only_lacks_end = false;
        snprintf(outcome->warning, sizeof outcome->warning, "%s",
                 place.guessed ? tiff_decode_guess_warning(&place)
                               : "its byte count passes the end of the file");
    }
    return true;
}

bool tiff_decode_try_salvage(struct tiff_image *image, uint64_t index, struct tiff_error *cause)
{
    char path[TIFF_PATH_SIZE], name[TIFF_SEGMENT_NAME_SIZE];
    tiff_decode_name(image, index, name);
    if (cause->code == EIO && image->file->options.salvage) {
        image->was_salvaged = true;
        tiff_report(image->dir, name, "%s; what does not decode reads as zeros", cause->message);
        return true;
    }
    tiff_error_prepend(cause, "%s/%s: ", tiff_dir_path(image->dir, path), name);
    if (cause->code == EIO)
        tiff_error_append(cause, "; mount with -o salvage to read around it");
    return false;
}
