#include "tiff/meta/photoshop/channel.h"

#include "tiff/base/bytes.h"
#include "tiff/codec/codecs.h"
#include "tiff/codec/predictor.h"
#include "tiff/io/buffered_reader.h"
#include "tiff/layout/byte_order.h"
#include "tiff/meta/photoshop/zip.h"

enum method { METHOD_RAW, METHOD_RLE, METHOD_ZIP, METHOD_ZIP_PREDICTED, METHOD_NOT_READ = -1 };
enum { METHOD_SIZE = 2 };

struct photoshop_channel {
    struct tiff_extent stored; /* without the method, once that is read */
    int method;
    unsigned count_size; /* of each of the RLE rows' byte counts */
    uint32_t rows;
    struct tiff_layout layout; /* these two describe one row, for the codec and the predictor */
    struct tiff_shape shape;
    struct tiff_buffered_reader reader;
    uint64_t *row_ends; /* RLE: within `stored` */
    struct tiff_buffer runs;
    struct photoshop_zip *zip;
};

struct photoshop_channel *photoshop_channel_open(struct tiff_source *source,
                                                 const struct tiff_photoshop_layer *layer,
                                                 struct tiff_extent stored,
                                                 struct tiff_photoshop_bounds bounds,
                                                 struct tiff_error *error)
{
    struct photoshop_channel *channel = tiff_allocate(1, sizeof *channel, error);
    if (!channel)
        return NULL;
    uint32_t width = tiff_photoshop_width(bounds);
    uint64_t row_size = (uint64_t)width * (layer->bits / 8);
    *channel = (struct photoshop_channel){
        .stored = {stored.offset, tiff_clip(stored.offset, stored.length, layer->end)},
        .method = METHOD_NOT_READ,
        .count_size = layer->wide ? 4 : 2,
        .rows = tiff_photoshop_height(bounds),
        .layout = tiff_photoshop_layout(layer, bounds, 1),
        .shape =
            {.width = width, .height = 1, .samples = 1, .rows = 1, .row_size = row_size, .size = row_size},
        .reader.source = source,
    };
    return channel;
}

void photoshop_channel_close(struct photoshop_channel *channel)
{
    if (!channel)
        return;
    tiff_buffered_reader_free(&channel->reader);
    tiff_buffer_free(&channel->runs);
    photoshop_zip_close(channel->zip);
    free(channel->row_ends);
    free(channel);
}

static const uint8_t *stored_bytes(struct photoshop_channel *channel, uint64_t at, size_t size,
                                   struct tiff_error *error)
{
    if (!tiff_fits(at, size, channel->stored.length))
        return tiff_fail_null(error, EIO, "its data ends after %ju bytes, and %ju are needed",
                              (uintmax_t)channel->stored.length, (uintmax_t)tiff_add(at, size));
    return tiff_buffered_read(&channel->reader, channel->stored.offset + at, size, error);
}

static bool read_method(struct photoshop_channel *channel, struct tiff_error *error)
{
    const uint8_t *bytes = stored_bytes(channel, 0, METHOD_SIZE, error);
    if (!bytes)
        return false;
    channel->method = (int)tiff_load(bytes, METHOD_SIZE, channel->layout.big_endian);
    channel->stored.offset += METHOD_SIZE;
    channel->stored.length -= METHOD_SIZE;
    if (channel->method == METHOD_ZIP_PREDICTED)
        channel->layout.predictor =
            channel->layout.bits == 32 ? TIFF_PREDICTOR_FLOAT : TIFF_PREDICTOR_HORIZONTAL;
    return true;
}

static bool read_raw(struct photoshop_channel *channel, uint32_t y, uint8_t *out, struct tiff_error *error)
{
    const uint8_t *row = stored_bytes(channel, y * channel->shape.size, channel->shape.size, error);
    if (row)
        memcpy(out, row, channel->shape.size);
    return row != NULL;
}

static bool read_row_ends(struct photoshop_channel *channel, struct tiff_error *error)
{
    uint64_t end = (uint64_t)channel->rows * channel->count_size;
    const uint8_t *count = stored_bytes(channel, 0, end, error);
    if (!count || !(channel->row_ends = tiff_allocate(channel->rows, sizeof *channel->row_ends, error)))
        return false;
    for (uint32_t y = 0; y < channel->rows; y++, count += channel->count_size)
        channel->row_ends[y] = end += tiff_load(count, channel->count_size, channel->layout.big_endian);
    return true;
}

static bool read_rle(struct photoshop_channel *channel, uint32_t y, uint8_t *out, struct tiff_error *error)
{
    if (!channel->row_ends && !read_row_ends(channel, error))
        return false;
    uint64_t start = y ? channel->row_ends[y - 1] : (uint64_t)channel->rows * channel->count_size;
    /* PackBits never needs more than two bytes for each decoded byte. */
    size_t size = tiff_min(channel->row_ends[y] - start, 2 * channel->shape.size + UINT8_MAX);
    const uint8_t *runs = stored_bytes(channel, start, size, error);
    if (!runs)
        return false;
    channel->runs.size = 0;
    tiff_buffer_add(&channel->runs, runs, size);
    tiff_buffer_add_zeros(&channel->runs, TIFF_CODEC_SLACK);
    if (!tiff_buffer_check(&channel->runs, error))
        return false;
    struct tiff_outcome outcome = {0};
    struct tiff_decoding job = {.layout = &channel->layout,
                                .shape = channel->shape,
                                .in = channel->runs.data,
                                .in_size = size,
                                .out = out,
                                .outcome = &outcome};
    if (!tiff_codec_packbits.decode(&job, NULL) || outcome.warning[0])
        return tiff_fail(error, EIO, "the runs of its row %u do not add up to the layer's width", y);
    return true;
}

static bool read_zip(struct photoshop_channel *channel, uint32_t y, uint8_t *out, struct tiff_error *error)
{
    if (!channel->zip)
        channel->zip = photoshop_zip_open(channel->reader.source, channel->stored, channel->shape.size,
                                          channel->rows, error);
    return channel->zip && photoshop_zip_read(channel->zip, y, out, error);
}

static bool read_stored_row(struct photoshop_channel *channel, uint32_t y, uint8_t *out,
                            struct tiff_error *error)
{
    switch (channel->method) {
    case METHOD_RAW:
        return read_raw(channel, y, out, error);
    case METHOD_RLE:
        return read_rle(channel, y, out, error);
    case METHOD_ZIP:
    case METHOD_ZIP_PREDICTED:
        return read_zip(channel, y, out, error);
    default:
        return tiff_fail(error, EIO, "its compression, %d, is not one that Photoshop defines",
                         channel->method);
    }
}

bool photoshop_channel_read(struct photoshop_channel *channel, uint32_t y, uint8_t *out,
                            struct tiff_error *error)
{
    if ((channel->method == METHOD_NOT_READ && !read_method(channel, error)) ||
        !read_stored_row(channel, y, out, error))
        return false;
    if (!tiff_predictor_orders_samples(&channel->layout))
        tiff_swap_samples(&channel->layout, 0, out, channel->shape.size);
    return tiff_predictor_undo(&channel->layout, &channel->shape, out, 1, error);
}
