#include "tiff/layout/layout.h"

#include <stdio.h>

#include "tiff/base/checked.h"

/* Leaves room for the header of a file that holds the samples. */
static const uint64_t max_image_size = INT64_MAX - 4096;

void tiff_layout_free(struct tiff_layout *layout)
{
    free(tiff_steal(&layout->depths));
    free(tiff_steal(&layout->codec_state));
}

static bool is_subsampled_plane(const struct tiff_layout *layout, unsigned plane)
{
    return tiff_layout_is_subsampled(layout) && (!layout->planar || plane == 1 || plane == 2);
}

unsigned tiff_layout_row_height(const struct tiff_layout *layout, unsigned plane)
{
    return is_subsampled_plane(layout, plane) ? layout->block_height : 1;
}

uint64_t tiff_layout_row_size(const struct tiff_layout *layout, unsigned plane, uint32_t width)
{
    uint64_t units = width, bits;
    if (is_subsampled_plane(layout, plane))
        units = tiff_div_up(width, layout->block_width);
    if (layout->planar)
        bits = tiff_layout_depth(layout, plane);
    else if (is_subsampled_plane(layout, plane))
        bits = (layout->block_width * layout->block_height + 2U) * layout->bits;
    else
        bits = tiff_layout_pixel_bits(layout, &(struct tiff_shape){.samples = layout->samples});
    return tiff_div_up(units * bits, 8);
}

static struct tiff_shape shape_of(const struct tiff_layout *layout, uint64_t index, bool padded)
{
    uint64_t segment_row = index / layout->across;
    struct tiff_shape shape = {.x = index % layout->across * layout->segment_width,
                               .y = segment_row % layout->down * layout->segment_height,
                               .width = layout->segment_width,
                               .height = layout->segment_height,
                               .plane = segment_row / layout->down,
                               .samples = layout->planar ? 1 : layout->samples};
    if (!padded)
        shape.height = tiff_min(shape.height, layout->height - shape.y);
    shape.row_size = tiff_layout_row_size(layout, shape.plane, shape.width);
    shape.rows = tiff_div_up(shape.height, tiff_layout_row_height(layout, shape.plane));
    shape.size = tiff_mul(shape.row_size, shape.rows);
    if (layout->planar && is_subsampled_plane(layout, shape.plane)) {
        shape.width = tiff_div_up(shape.width, layout->block_width);
        shape.height = shape.rows;
    }
    return shape;
}

struct tiff_shape tiff_layout_shape(const struct tiff_layout *layout, uint64_t index)
{
    return shape_of(layout, index, layout->tiled);
}

struct tiff_shape tiff_layout_unpadded_shape(const struct tiff_layout *layout, uint64_t index)
{
    return shape_of(layout, index, false);
}

static bool is_float_depth(unsigned bits)
{
    return bits == 16 || bits == 24 || bits == 32 || bits == 64;
}

/* 0 where the format has no such depth. */
static unsigned widened_size(unsigned format, unsigned bits)
{
    unsigned whole_bytes = bits <= 8 ? 1 : bits <= 16 ? 2 : bits <= 32 ? 4 : 8;
    switch (format) {
    case TIFF_SAMPLE_FLOAT:
        return is_float_depth(bits) ? whole_bytes : 0;
    case TIFF_SAMPLE_COMPLEX_SIGNED:
        return bits == 16 || bits == 32 ? 8 : bits == 64 ? 16 : 0;
    case TIFF_SAMPLE_COMPLEX_FLOAT:
        return bits == 32 || bits == 64 ? 8 : bits == 128 ? 16 : 0;
    default:
        return bits >= 1 && bits <= 64 ? whole_bytes : 0;
    }
}

static bool derive_samples(struct tiff_layout *layout, struct tiff_error *error)
{
    static const struct {
        char letter;
        const char *name;
    } formats[] = {[TIFF_SAMPLE_UNSIGNED] = {'u', "integer"},
                   [TIFF_SAMPLE_SIGNED] = {'i', "integer"},
                   [TIFF_SAMPLE_FLOAT] = {'f', "floating-point"},
                   [TIFF_SAMPLE_COMPLEX_SIGNED] = {'c', "complex integer"},
                   [TIFF_SAMPLE_COMPLEX_FLOAT] = {'c', "complex floating-point"}};
    unsigned format = layout->format;
    if (layout->samples == 0)
        return tiff_fail(error, EINVAL, "SamplesPerPixel is 0");
    if (format >= TIFF_LENGTH(formats) || !formats[format].name)
        return tiff_fail(error, EINVAL, "SampleFormat %u is unknown", format);
    for (unsigned i = 0; i < (layout->depths ? layout->samples : 1); i++)
        if (!widened_size(format, tiff_layout_depth(layout, i)))
            return tiff_fail(error, EINVAL, "BitsPerSample is %u, which %s samples cannot have",
                             tiff_layout_depth(layout, i), formats[format].name);
    if (layout->depths && tiff_format_is_complex(format))
        return tiff_fail(error, EINVAL, "BitsPerSample gives complex samples several depths");
    layout->sample_size = widened_size(format, layout->bits);
    snprintf(layout->dtype, sizeof layout->dtype, "%c%c%u", layout->sample_size == 1 ? '|' : '<',
             formats[format].letter, layout->sample_size % 100U);
    return true;
}

static bool check_subsampling(const struct tiff_layout *layout, struct tiff_error *error)
{
    unsigned across = layout->block_width, down = layout->block_height;
    if ((across != 1 && across != 2 && across != 4) || (down != 1 && down != 2 && down != 4))
        return tiff_fail(error, EINVAL, "YCbCrSubSampling is %u, %u, and each must be 1, 2 or 4", across,
                         down);
    if (tiff_layout_is_subsampled(layout) && !layout->planar && (layout->samples != 3 || layout->depths))
        return tiff_fail(error, EINVAL, "subsampled YCbCr needs three samples of one depth");
    return true;
}

static bool derive_segments(struct tiff_layout *layout, struct tiff_error *error)
{
    if (layout->width == 0 || layout->height == 0)
        return tiff_fail(error, EINVAL, "%s is 0", layout->width ? "ImageLength" : "ImageWidth");
    if (!layout->tiled) {
        layout->segment_width = layout->width;
        layout->segment_height = tiff_min(layout->segment_height, layout->height);
    }
    if (layout->segment_width == 0 || layout->segment_height == 0)
        return tiff_fail(error, EINVAL, "%s is 0",
                         !layout->tiled          ? "RowsPerStrip"
                         : layout->segment_width ? "TileLength"
                                                 : "TileWidth");
    uint64_t pixel_size = (uint64_t)layout->samples * layout->sample_size;
    if (tiff_mul((uint64_t)layout->width * layout->height, pixel_size) > max_image_size)
        return tiff_fail(error, EINVAL, "the image would have 2^63 bytes or more, which is the limit");
    if (tiff_mul((uint64_t)layout->segment_width * layout->segment_height, pixel_size) > max_image_size)
        return tiff_fail(error, EINVAL, "a tile would have 2^63 bytes or more, which is the limit");
    layout->planar = layout->planar && layout->samples > 1;
    layout->across = tiff_div_up(layout->width, layout->segment_width);
    layout->down = tiff_div_up(layout->height, layout->segment_height);
    layout->segment_count = (uint64_t)layout->across * layout->down * (layout->planar ? layout->samples : 1);
    return true;
}

bool tiff_layout_derive(struct tiff_layout *layout, struct tiff_error *error)
{
    return derive_samples(layout, error) && derive_segments(layout, error) &&
           check_subsampling(layout, error);
}
