#include "tiff/meta/photoshop/zip.h"

#include <zlib.h>

/* A checkpoint is a copy of zlib's state, about 40 KB. Seeking back inflates again from the nearest one. */
enum { BYTES_PER_CHECKPOINT = 4 << 20, MAX_CHECKPOINTS = 256, INPUT_SIZE = 16 << 10 };

struct checkpoint {
    z_stream stream; /* zlib forbids moving it */
    uint64_t taken;  /* stored bytes consumed */
};

struct photoshop_zip {
    struct tiff_source *source;
    struct tiff_extent stored;
    size_t row_size;
    uint32_t rows, rows_per_checkpoint;
    struct checkpoint now;
    uint32_t next_row;  /* UINT32_MAX where `now` is not to be used */
    uint32_t good_rows; /* those after them fail with `damage` */
    struct tiff_error damage;
    size_t checkpoint_count;
    struct checkpoint *checkpoints[MAX_CHECKPOINTS];
    uint8_t input[INPUT_SIZE];
    uint8_t spare; /* takes what follows the last row */
};

struct photoshop_zip *photoshop_zip_open(struct tiff_source *source, struct tiff_extent stored,
                                         size_t row_size, uint32_t rows, struct tiff_error *error)
{
    TIFF_AUTO_FREE struct photoshop_zip *zip = tiff_allocate_zeroed(1, sizeof *zip, error);
    if (!zip || inflateInit(&zip->now.stream) != Z_OK)
        return tiff_no_memory_null(error);
    zip->source = source;
    zip->stored = stored;
    zip->row_size = row_size;
    zip->rows = zip->good_rows = rows;
    zip->rows_per_checkpoint =
        tiff_max(tiff_div_up(BYTES_PER_CHECKPOINT, row_size), tiff_div_up(rows, MAX_CHECKPOINTS));
    return tiff_steal(&zip);
}

void photoshop_zip_close(struct photoshop_zip *zip)
{
    if (!zip)
        return;
    for (size_t i = 0; i < zip->checkpoint_count; i++) {
        inflateEnd(&zip->checkpoints[i]->stream);
        free(zip->checkpoints[i]);
    }
    inflateEnd(&zip->now.stream);
    free(zip);
}

static bool copy_checkpoint(struct checkpoint *to, struct checkpoint *from, struct tiff_error *error)
{
    if (inflateCopy(&to->stream, &from->stream) != Z_OK) {
        to->stream = (z_stream){0};
        return tiff_no_memory(error);
    }
    to->taken = from->taken - from->stream.avail_in;
    to->stream.avail_in = 0;
    return true;
}

static bool add_checkpoint(struct photoshop_zip *zip, struct tiff_error *error)
{
    TIFF_AUTO_FREE struct checkpoint *checkpoint = tiff_allocate(1, sizeof *checkpoint, error);
    if (!checkpoint || !copy_checkpoint(checkpoint, &zip->now, error))
        return false;
    zip->checkpoints[zip->checkpoint_count++] = tiff_steal(&checkpoint);
    return true;
}

/* Leaves the stream at or before row `y`, and as near as a checkpoint allows. */
static bool seek_near(struct photoshop_zip *zip, uint32_t y, struct tiff_error *error)
{
    if (zip->checkpoint_count == 0)
        return true;
    size_t nearest = tiff_min(y / zip->rows_per_checkpoint, zip->checkpoint_count - 1);
    uint32_t row = nearest * zip->rows_per_checkpoint;
    if (zip->next_row >= row && zip->next_row <= y)
        return true;
    inflateEnd(&zip->now.stream);
    zip->next_row = UINT32_MAX;
    if (!copy_checkpoint(&zip->now, zip->checkpoints[nearest], error))
        return false;
    zip->next_row = row;
    return true;
}

/* Z_OK once `out` is full; Z_ERRNO, with the reason, if the source fails. */
static int inflate_into(struct photoshop_zip *zip, uint8_t *out, size_t size, struct tiff_error *error)
{
    z_stream *stream = &zip->now.stream;
    stream->next_out = out;
    stream->avail_out = size;
    int status = Z_OK;
    while (status == Z_OK && stream->avail_out > 0) {
        if (stream->avail_in == 0 && zip->now.taken < zip->stored.length) {
            size_t count = tiff_min(zip->stored.length - zip->now.taken, sizeof zip->input);
            if (!tiff_source_read(zip->source, zip->stored.offset + zip->now.taken, zip->input, count, error))
                return Z_ERRNO;
            stream->next_in = zip->input;
            stream->avail_in = count;
            zip->now.taken += count;
        }
        status = inflate(stream, Z_NO_FLUSH);
    }
    return status;
}

/* A stream that holds more than its rows, or lacks its checksum, is accepted. */
static bool inflate_row(struct photoshop_zip *zip, uint8_t *out, struct tiff_error *error)
{
    int status = inflate_into(zip, out, zip->row_size, error);
    bool is_full = zip->now.stream.avail_out == 0;
    if (status == Z_OK && zip->next_row + 1 == zip->rows)
        status = inflate_into(zip, &zip->spare, 1, error);
    if (status == Z_ERRNO)
        return false;
    if (status == Z_MEM_ERROR)
        return tiff_no_memory(error);
    if (is_full && status != Z_DATA_ERROR)
        return true;
    zip->good_rows = zip->next_row;
    tiff_error_set(&zip->damage, EIO, "its ZIP data %s in row %u of %u",
                   status == Z_STREAM_END || status == Z_BUF_ERROR ? "ends" : "is damaged", zip->next_row,
                   zip->rows);
    return tiff_fail(error, EIO, "%s", zip->damage.message);
}

bool photoshop_zip_read(struct photoshop_zip *zip, uint32_t y, uint8_t *out, struct tiff_error *error)
{
    if (y >= zip->good_rows)
        return tiff_fail(error, EIO, "%s", zip->damage.message);
    if (!seek_near(zip, y, error))
        return false;
    for (; zip->next_row <= y; zip->next_row++) {
        if (zip->next_row == (uint64_t)zip->checkpoint_count * zip->rows_per_checkpoint &&
            !add_checkpoint(zip, error))
            return false;
        if (!inflate_row(zip, out, error)) {
            zip->next_row = UINT32_MAX;
            return false;
        }
    }
    return true;
}
