/* An image's geometry, validated once: all later code trusts it. Thread-safe. */
#pragma once

#include "tiff/ifd/ifd.h"

enum { TIFF_ALL_SAMPLES = -1 };

/* "Decoded" is what a codec gives, after the predictor and the byte order are undone: rows padded to whole
 * bytes; samples of 8, 16, 32 or 64 bits and 24-bit floats little-endian; any other depth packed, highest
 * bit first. "Widened" is what readers get: each sample in `sample_size` little-endian bytes. */
struct tiff_layout {
    const struct tiff_codec *codec;
    void *codec_state; /* one block that the codec's prepare() may allocate */
    uint16_t compression, predictor;
    bool big_endian;
    bool reversed_bits; /* FillOrder 2 */

    uint32_t width, height;
    uint16_t samples; /* per pixel */
    bool planar;      /* false wherever there is one sample */
    bool tiled;
    uint32_t segment_width, segment_height; /* for strips: the width, and at most the height */

    /* These describe the decoded samples. A codec that converts colour or depth changes them. */
    uint16_t photometric; /* guessed where the tag is missing */
    uint16_t format;      /* enum tiff_sample_format; never VOID */
    uint16_t bits;        /* of the widest sample: 1 to 64, or 128 for complex */
    uint8_t *depths;      /* of each sample, or NULL where all are equal */
    /* Chroma subsampling across and down; 1, 1 if none. Chunky segments hold blocks of luma with one Cb and
     * one Cr, and a "row" is a row of blocks. Planar chroma segments are smaller by these factors. */
    uint8_t block_width, block_height;

    /* Derived from the above. */
    uint32_t across, down; /* segments, in one plane */
    uint64_t segment_count;
    uint8_t sample_size; /* 1, 2, 4, 8 or 16; complex integers widen to complex floats */
    char dtype[5];       /* NumPy's name for a widened sample */
};

/* Where one segment lies in the image, and how large it is when decoded. */
struct tiff_shape {
    uint32_t x, y;          /* of its first pixel */
    uint32_t width, height; /* as stored: a whole tile, the last strip's own rows, subsampled chroma planes */
    uint16_t plane;         /* 0 if chunky */
    uint16_t samples;       /* per pixel, in this segment */
    uint32_t rows;          /* `height`, or the rows of blocks */
    uint64_t row_size, size;
};

/* Fills in what the tags state, without the codec or the derived fields. Fails with EINVAL where they
 * describe no image. Call tiff_layout_free() either way. */
bool tiff_layout_read(struct tiff_layout *layout, const struct tiff_ifd *ifd, bool with_predictor,
                      struct tiff_error *error);
void tiff_layout_free(struct tiff_layout *layout);

/* Reads only the tags, so it works without a valid layout. */
bool tiff_layout_is_tiled(const struct tiff_ifd *ifd);

/* Checks the stated fields and works out the derived ones. */
bool tiff_layout_derive(struct tiff_layout *layout, struct tiff_error *error);

struct tiff_shape tiff_layout_shape(const struct tiff_layout *layout, uint64_t index);

/* The same without the rows below the image, which some writers leave out of the bottom tiles. */
struct tiff_shape tiff_layout_unpadded_shape(const struct tiff_layout *layout, uint64_t index);

/* The decoded bytes that `width` of the image's pixels take in one row of a segment of this plane. */
uint64_t tiff_layout_row_size(const struct tiff_layout *layout, unsigned plane, uint32_t width);

/* How many of the image's rows make one row of such a segment. */
unsigned tiff_layout_row_height(const struct tiff_layout *layout, unsigned plane);

static inline uint64_t tiff_layout_index(const struct tiff_layout *layout, unsigned plane, uint32_t column,
                                         uint32_t row)
{
    return ((uint64_t)plane * layout->down + row) * layout->across + column;
}

static inline unsigned tiff_layout_depth(const struct tiff_layout *layout, unsigned sample)
{
    return layout->depths ? layout->depths[sample] : layout->bits;
}

static inline bool tiff_layout_is_subsampled(const struct tiff_layout *layout)
{
    return layout->block_width > 1 || layout->block_height > 1;
}

static inline bool tiff_format_is_complex(unsigned format)
{
    return format == TIFF_SAMPLE_COMPLEX_SIGNED || format == TIFF_SAMPLE_COMPLEX_FLOAT;
}

static inline bool tiff_format_is_float(unsigned format)
{
    return format == TIFF_SAMPLE_FLOAT || format == TIFF_SAMPLE_COMPLEX_FLOAT;
}

/* The bits of one pixel, in any segment but a chunky, subsampled one. */
static inline uint64_t tiff_layout_pixel_bits(const struct tiff_layout *layout,
                                              const struct tiff_shape *shape)
{
    if (!layout->depths)
        return (uint64_t)layout->bits * shape->samples;
    uint64_t bits = 0;
    for (unsigned i = 0; i < shape->samples; i++)
        bits += layout->depths[shape->plane + i];
    return bits;
}

static inline size_t tiff_pixel_size(const struct tiff_layout *layout, int sample)
{
    return (size_t)layout->sample_size * (sample == TIFF_ALL_SAMPLES ? layout->samples : 1);
}
