/* 8-bit DCT streams, through libjpeg. */
#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/codec/jpeg/library.h"
#include "tiff/codec/jpeg/stored.h"
#include "tiff/codec/jpeg/stream.h"

enum {
    ROWS_PER_CALL = 32,
    MAX_SCANS = 100, /* each may cost a pass over the frame, for a dozen bytes; libtiff's limit too */
    BLOCK_MEMORY = TIFF_JPEG_BLOCK * sizeof(JCOEF),
    NO_ROW = -1,
};

struct session {
    struct jpeg_decompress_struct object; /* first, so that callbacks find the rest */
    struct tiff_jpeg_guard guard;
    struct jpeg_progress_mgr progress;
    struct tiff_jpeg_stream *stream;
    const struct tiff_jpeg_matrix *matrix; /* set where we convert the colours, not libjpeg */
    uint32_t rows, rows_done;
    int64_t first_filled_row; /* the first row that libjpeg filled in, for lack of data */
    size_t padding;           /* after the stream, in what libjpeg reads */
    bool saw_end_of_bytes;
    char minor_warning[JMSG_LENGTH_MAX]; /* reported only if there is no warning about the pixels */
};

static size_t position(const struct session *session)
{
    const struct tiff_jpeg_reader *reader = &session->stream->reader;
    size_t left = session->saw_end_of_bytes ? 0 : session->object.src->bytes_in_buffer;
    return reader->size - (left > session->padding ? left - session->padding : 0);
}

static uint32_t input_row(const struct session *session)
{
    return session->object.input_iMCU_row * session->object.max_v_samp_factor * DCTSIZE;
}

static void note_warning(j_common_ptr object, int level)
{
    struct session *session = (struct session *)object;
    const struct tiff_decoding *job = session->stream->job;
    if (level >= 0)
        return;
    switch (object->err->msg_code) {
    case JWRN_ADOBE_XFORM: /* TIFF's readers ignore application markers */
    case JWRN_JFIF_MAJOR:
        break;
    case JWRN_JPEG_EOF:
        session->saw_end_of_bytes = true;
        break;
    case JWRN_HIT_MARKER:
        session->stream->had_errors = true;
        if (session->first_filled_row == NO_ROW)
            session->first_filled_row = input_row(session);
        tiff_decoding_warn(job,
                           "the JPEG data breaks off in row %u or just after; what it lacks is filled in",
                           input_row(session));
        break;
    case JWRN_EXTRANEOUS_DATA:
    case JWRN_NOT_SEQUENTIAL:
        if (!session->minor_warning[0])
            snprintf(session->minor_warning, sizeof session->minor_warning, "%s",
                     tiff_jpeg_guard_message(object));
        break;
    default:
        session->stream->had_errors = true;
        if (!job->outcome->warning[0])
            tiff_decoding_warn(job, "the JPEG may be wrong from row %u on: %s", input_row(session),
                               tiff_jpeg_guard_message(object));
    }
}

static void limit_scans(j_common_ptr object)
{
    if (((j_decompress_ptr)object)->input_scan_number > MAX_SCANS)
        object->err->error_exit(object);
}

/* libjpeg's fast Huffman decoder runs only while 512 bytes for each block of an MCU are left, which in a tile
 * is a good part of the stream. So a short stream that ends properly gets more end markers. */
static void give_stream(struct session *session)
{
    enum { PADDING = 512 * D_MAX_BLOCKS_IN_MCU, LONGEST_PADDED = 32 * PADDING };
    const struct tiff_jpeg_reader *reader = &session->stream->reader;
    j_decompress_ptr object = &session->object;
    size_t size = reader->size;
    if (size < 2 || size > LONGEST_PADDED ||
        !tiff_jpeg_starts_with(reader->bytes + size - 2, 2, TIFF_JPEG_EOI)) {
        jpeg_mem_src(object, reader->bytes, size);
        return;
    }
    uint8_t *padded = object->mem->alloc_large((j_common_ptr)object, JPOOL_PERMANENT, size + PADDING);
    memcpy(padded, reader->bytes, size);
    for (size_t at = size; at < size + PADDING; at += 2)
        memcpy(padded + at, reader->bytes + size - 2, 2);
    session->padding = PADDING;
    jpeg_mem_src(object, padded, size + PADDING);
}

static void start(struct session *session)
{
    const struct tiff_jpeg_stream *stream = session->stream;
    j_decompress_ptr object = &session->object;
    jpeg_create_decompress(object);
    tiff_jpeg_give_tables(object, &stream->header.tables);
    give_stream(session);
    jpeg_read_header(object, TRUE);
    object->jpeg_color_space = object->out_color_space =
        object->num_components == 1 ? JCS_GRAYSCALE : JCS_UNKNOWN;
    if (stream->colour == TIFF_JPEG_YCBCR && !session->matrix) {
        object->jpeg_color_space = JCS_YCbCr;
        object->out_color_space = JCS_RGB;
    }
    object->do_fancy_upsampling = !stream->repeats_chroma;
    if (jpeg_has_multiple_scans(object)) {
        session->progress.progress_monitor = limit_scans;
        object->progress = &session->progress;
    }
    jpeg_start_decompress(object);
}

static uint8_t *output_row(const struct session *session, uint32_t row)
{
    const struct tiff_decoding *job = session->stream->job;
    return job->out + row * job->shape.row_size;
}

static void finish_row(const struct session *session, uint8_t *row)
{
    const struct tiff_shape *shape = &session->stream->job->shape;
    size_t width = tiff_min(session->object.output_width, shape->width);
    if (session->matrix)
        tiff_jpeg_convert_bytes(session->matrix, row, width, shape->samples);
    if (width < shape->width)
        memset(row + width * shape->samples, 0, (shape->width - width) * shape->samples);
}

static bool would_fill_too_much(const struct session *session)
{
    return session->first_filled_row != NO_ROW && session->object.unread_marker == TIFF_JPEG_EOI &&
           (session->rows - session->rows_done) * session->stream->job->shape.row_size > TIFF_JPEG_MAX_FILL;
}

static void read_rows(struct session *session)
{
    j_decompress_ptr object = &session->object;
    const struct tiff_shape *shape = &session->stream->job->shape;
    JSAMPARRAY wider = NULL;
    if (object->output_width > shape->width)
        wider = object->mem->alloc_sarray((j_common_ptr)object, JPOOL_IMAGE,
                                          object->output_width * shape->samples, 1);
    while (session->rows_done < session->rows && !would_fill_too_much(session)) {
        JSAMPROW rows[ROWS_PER_CALL];
        uint32_t count = tiff_min(session->rows - session->rows_done, ROWS_PER_CALL);
        for (uint32_t i = 0; i < count; i++)
            rows[i] = output_row(session, session->rows_done + i);
        count = jpeg_read_scanlines(object, wider ? wider : rows, wider ? 1 : count);
        if (wider)
            memcpy(output_row(session, session->rows_done), wider[0], shape->row_size);
        for (uint32_t i = 0; i < count; i++)
            finish_row(session, output_row(session, session->rows_done++));
    }
}

/* Reads on to the end marker, to learn where it is. */
static void finish(struct session *session)
{
    struct tiff_jpeg_stream *stream = session->stream;
    bool rows_are_left = session->rows_done < session->object.output_height;
    if (stream->open_ended) {
        stream->reader.at =
            session->object.unread_marker || rows_are_left ? stream->reader.size : position(session);
        return;
    }
    if (rows_are_left) {
        if (tiff_jpeg_seek_end(&stream->reader))
            stream->job->outcome->consumed = stream->reader.at;
        return;
    }
    jpeg_finish_decompress(&session->object);
    session->saw_end_of_bytes |= session->object.src->bytes_in_buffer < session->padding;
    if (!session->saw_end_of_bytes)
        stream->job->outcome->consumed = position(session);
}

static bool run(struct session *session)
{
    if (setjmp(session->guard.escape))
        return false;
    start(session);
    read_rows(session);
    finish(session);
    return true;
}

static bool explain_failure(struct session *session, struct tiff_error *error)
{
    j_common_ptr object = (j_common_ptr)&session->object;
    if (session->object.input_scan_number > MAX_SCANS)
        return tiff_fail(error, EIO, "the JPEG has more scans than the limit of %d", MAX_SCANS);
    if (object->err->msg_code == JERR_OUT_OF_MEMORY)
        return tiff_no_memory(error);
    return tiff_fail(error, EIO, "the JPEG cannot be decoded from row %u on: %s", session->rows_done,
                     tiff_jpeg_guard_message(object));
}

/* libtiff fills in data that ends early, but fails where the file does. */
static bool file_ends_in(const struct tiff_jpeg_stream *stream)
{
    const struct tiff_decoding *job = stream->job;
    struct tiff_extent stated = tiff_jpeg_stated_segment(job->ifd, job->index);
    return stream->cut_short || !tiff_fits(stated.offset, stated.length, job->ifd->source->size);
}

static bool conclude(struct session *session, bool ran, struct tiff_error *error)
{
    const struct tiff_decoding *job = session->stream->job;
    bool filled = session->first_filled_row != NO_ROW;
    uint64_t good_rows =
        filled ? tiff_min(session->first_filled_row, session->rows_done) : session->rows_done;
    job->outcome->produced = good_rows * job->shape.row_size;
    if (!ran && session->rows_done < session->rows)
        return explain_failure(session, error);
    if (session->rows_done < session->rows || (filled && file_ends_in(session->stream)))
        return tiff_fail(error, EIO, "the JPEG data breaks off in row %u or just after, of %u",
                         (unsigned)session->first_filled_row, session->rows);
    memset(output_row(session, session->rows), 0, (job->shape.height - session->rows) * job->shape.row_size);
    if (!ran)
        tiff_decoding_warn(job, "the JPEG is damaged after its last row: %s",
                           tiff_jpeg_guard_message((j_common_ptr)&session->object));
    if (session->minor_warning[0])
        tiff_decoding_warn(job, "the JPEG may be wrong: %s", session->minor_warning);
    if (session->saw_end_of_bytes)
        tiff_decoding_warn(job, "the JPEG stream has no end marker, and may be cut short");
    return true;
}

/* Several scans need every coefficient of the frame in memory. Huffman coding spends at least a bit on each
 * block, and only blank arithmetic-coded frames spend less. */
static bool check_memory(const struct tiff_jpeg_stream *stream, struct tiff_error *error)
{
    const struct tiff_jpeg_frame *frame = &stream->header.frame;
    if (!tiff_jpeg_has_many_scans(&stream->header))
        return true;
    uint64_t blocks = 0;
    for (unsigned i = 0; i < frame->count; i++)
        blocks += tiff_div_up(tiff_jpeg_component_width(frame, i), DCTSIZE) *
                  tiff_div_up(tiff_jpeg_component_height(frame, i), DCTSIZE);
    if (blocks > tiff_mul(stream->reader.size, 8) + TIFF_JPEG_MAX_FILL / BLOCK_MEMORY)
        return tiff_fail(error, EIO, "the JPEG's %zu bytes are too few for its %u x %u pixels",
                         stream->reader.size, frame->width, frame->height);
    return true;
}

bool tiff_jpeg_decode_with_library(struct tiff_jpeg_stream *stream, struct tiff_error *error)
{
    if (!check_memory(stream, error))
        return false;
    struct session session = {.stream = stream,
                              .rows = tiff_min(stream->header.frame.height, stream->job->shape.height),
                              .first_filled_row = NO_ROW};
    const struct tiff_jpeg_matrix standard = tiff_jpeg_standard_matrix(8);
    if (stream->colour == TIFF_JPEG_YCBCR)
        session.matrix = stream->matrix;
    if (stream->colour == TIFF_JPEG_YCBCR && !session.matrix && stream->header.frame.count > 3)
        session.matrix = &standard;
    session.object.err = tiff_jpeg_guard_start(&session.guard);
    session.guard.manager.emit_message = note_warning;
    bool decoded = conclude(&session, run(&session), error);
    jpeg_destroy_decompress(&session.object);
    return decoded;
}
