#include "tiff/codec/frame.h"

#include "tiff/base/checked.h"
#include "tiff/layout/bitfield.h"

/* Some writers fill a lone strip up to RowsPerStrip, or up to a whole number of blocks. */
enum { SPARE_ROWS = 64 };

bool tiff_frame_prepare(struct tiff_layout *layout, unsigned max_bits, struct tiff_error *error)
{
    if (layout->depths || layout->bits > max_bits || tiff_format_is_complex(layout->format))
        return tiff_fail(error, EINVAL, "%s holds only real samples of one depth, up to %u bits",
                         layout->codec->name, max_bits);
    if (!layout->planar)
        layout->block_width = layout->block_height = 1;
    return true;
}

bool tiff_frame_accept(const struct tiff_decoding *job, uint64_t width, uint64_t height,
                       struct tiff_error *error)
{
    const struct tiff_layout *layout = job->layout;
    const struct tiff_shape *shape = &job->shape;
    if (width < tiff_min(shape->width, layout->width - shape->x) || width > shape->width ||
        height < tiff_min(shape->height, layout->height - shape->y) ||
        height > 2 * (uint64_t)layout->segment_height + SPARE_ROWS)
        return tiff_fail(
            error, EIO, "the %s data is a picture of %ju x %ju pixels, and the segment has %u x %u",
            layout->codec->name, (uintmax_t)width, (uintmax_t)height, shape->width, shape->height);
    if (height > shape->height)
        job->outcome->surplus = (height - shape->height) * shape->row_size;
    if (width < shape->width || height < shape->height || layout->bits % 8 != 0)
        memset(job->out, 0, shape->size);
    return true;
}

/* Inlined for each size, so that the copy is one move. */
static inline void put_bytes(uint8_t *out, size_t size, size_t samples, const uint32_t *values, size_t count)
{
    for (size_t x = 0; x < count; x++)
        memcpy(out + x * samples * size, &values[x], size);
}

void tiff_frame_put(const struct tiff_decoding *job, uint32_t y, unsigned sample, const uint32_t *values,
                    uint32_t count)
{
    uint8_t *row = job->out + y * job->shape.row_size;
    size_t samples = job->shape.samples;
    struct tiff_bitfield field = tiff_bitfield_of(job->layout, 0);
    if (field.depth == 8)
        put_bytes(row + sample, 1, samples, values, count);
    else if (field.depth == 16)
        put_bytes(row + 2 * sample, 2, samples, values, count);
    else if (field.depth >= 32)
        put_bytes(row + 4 * sample, 4, samples, values, count);
    else
        for (size_t x = 0; x < count; x++)
            tiff_bitfield_set(row, (x * samples + sample) * field.depth, field, values[x]);
}
