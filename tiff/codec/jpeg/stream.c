#include "tiff/codec/jpeg/stream.h"

#include <inttypes.h>

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/ifd/value.h"

enum {
    LIBRARY_MAX_SIDE = 65500,
    LIBRARY_MAX_BLOCKS = 10,
    HEIGHT_FIELD = 4, /* after the frame marker's code */
    SONY_RAW_FILE_TYPE = 28672,
    /* A frame may be this many times its segment, and this many pixels more, before it is refused. */
    MAX_OVERSIZE = 4,
    SPARE_PIXELS = 1 << 22,
};

void tiff_jpeg_tagged_subsampling(const struct tiff_ifd *ifd, unsigned *across, unsigned *down)
{
    uint64_t factors[2];
    bool tagged = tiff_ifd_integers(ifd, TIFF_TAG_YCBCR_SUBSAMPLING, 2, factors) && factors[0] - 1 < 4 &&
                  factors[1] - 1 < 4;
    *across = tagged ? factors[0] : 2;
    *down = tagged ? factors[1] : 2;
}

/* DNG's lossy JPEG is tagged as RGB, but holds an ordinary YCbCr JPEG. */
enum tiff_jpeg_colour tiff_jpeg_tagged_colour(const struct tiff_ifd *ifd)
{
    uint64_t photometric = tiff_ifd_integer(ifd, TIFF_TAG_PHOTOMETRIC, 0);
    if (photometric == TIFF_PHOTOMETRIC_YCBCR)
        return TIFF_JPEG_YCBCR;
    if (tiff_ifd_integer(ifd, TIFF_TAG_COMPRESSION, 0) == TIFF_COMPRESSION_LOSSY_JPEG ||
        !tiff_ifd_find(ifd, TIFF_TAG_PHOTOMETRIC))
        return TIFF_JPEG_AS_MARKED;
    return photometric == TIFF_PHOTOMETRIC_RGB ? TIFF_JPEG_TAGGED_RGB : TIFF_JPEG_AS_STORED;
}

static bool is_subsampled_jfif(const struct tiff_jpeg_header *header)
{
    const struct tiff_jpeg_component *components = header->frame.components;
    return header->jfif_at && header->frame.count == 3 &&
           (components[0].across > components[1].across || components[0].down > components[1].down);
}

bool tiff_jpeg_is_ycbcr(enum tiff_jpeg_colour colour, const struct tiff_jpeg_header *header)
{
    if (colour == TIFF_JPEG_AS_MARKED)
        return tiff_jpeg_is_marked_ycbcr(header);
    return colour == TIFF_JPEG_TAGGED_RGB ? is_subsampled_jfif(header) : colour == TIFF_JPEG_YCBCR;
}

uint64_t tiff_jpeg_segments_in_plane(const struct tiff_layout *layout)
{
    return tiff_div_up(layout->width, tiff_max(layout->segment_width, 1)) *
           tiff_div_up(layout->height, tiff_max(layout->segment_height, 1));
}

bool tiff_jpeg_check_samples(const struct tiff_layout *layout, struct tiff_error *error)
{
    if (layout->bits > 16)
        return tiff_fail(error, EINVAL, "JPEG holds at most 16 bits per sample, and BitsPerSample is %u",
                         layout->bits);
    if (!layout->planar && layout->depths)
        return tiff_fail(error, EINVAL,
                         "the samples of one JPEG must have the same depth, and BitsPerSample gives several");
    if (!layout->planar && layout->samples > TIFF_JPEG_MAX_COMPONENTS)
        return tiff_fail(error, ENOTSUP, "a JPEG of %u components is past the limit of %d", layout->samples,
                         TIFF_JPEG_MAX_COMPONENTS);
    return true;
}

enum tiff_jpeg_colour tiff_jpeg_decide_colour(struct tiff_layout *layout)
{
    bool ycbcr = layout->photometric == TIFF_PHOTOMETRIC_YCBCR;
    if (ycbcr && layout->planar && layout->samples >= 3)
        return TIFF_JPEG_AS_STORED;
    layout->block_width = layout->block_height = 1;
    if (ycbcr)
        layout->photometric = layout->samples >= 3 ? TIFF_PHOTOMETRIC_RGB : TIFF_PHOTOMETRIC_BLACK_IS_ZERO;
    return ycbcr && layout->samples >= 3 ? TIFF_JPEG_YCBCR : TIFF_JPEG_AS_STORED;
}

static bool check_process(const struct tiff_jpeg_frame *frame, unsigned depth, struct tiff_error *error)
{
    bool predictive = tiff_jpeg_is_predictive(frame);
    unsigned precision = frame->precision;
    if (tiff_jpeg_is_hierarchical(frame))
        return tiff_fail(error, EIO, "hierarchical JPEG is not decoded");
    if (predictive ? precision < 2 || precision > 16 : precision != 8 && precision != 12)
        return tiff_fail(error, EIO, "the JPEG frame header's precision, %u, is not valid", precision);
    /* Raw converters write BitsPerSample 16, the size of the word, for a 12-bit JPEG. */
    if (!predictive && precision != depth && !(precision == 12 && depth == 16))
        return tiff_fail(error, EIO, "the JPEG has %u bits per sample, and BitsPerSample says %u", precision,
                         depth);
    if ((predictive || precision != 8) && (tiff_jpeg_is_arithmetic(frame) || tiff_jpeg_is_progressive(frame)))
        return tiff_fail(error, EIO, "%s JPEG cannot be decoded when it is %s",
                         predictive ? "lossless" : "12-bit",
                         tiff_jpeg_is_arithmetic(frame) ? "arithmetic-coded" : "progressive");
    return true;
}

/* Sony's lossless raw files code the four colours of the sensor's pattern as one pixel. */
static bool has_sony_squares(const struct tiff_decoding *job, const struct tiff_jpeg_frame *frame)
{
    return frame->count == 4 && job->shape.samples == 1 && 2U * frame->width == job->shape.width &&
           2U * frame->height == job->shape.height && tiff_ifd_find(job->ifd, SONY_RAW_FILE_TYPE);
}

/* DNG lets a lossless frame have any shape that holds the tile's samples. */
static bool fit_reshaped(struct tiff_jpeg_stream *stream)
{
    const struct tiff_jpeg_frame *frame = &stream->header.frame;
    const struct tiff_shape *shape = &stream->job->shape;
    uint64_t row = (uint64_t)frame->width * frame->count,
             wanted_row = (uint64_t)shape->width * shape->samples;
    if (!tiff_jpeg_is_predictive(frame) ||
        (stream->colour == TIFF_JPEG_YCBCR && frame->count != shape->samples))
        return false;
    if (has_sony_squares(stream->job, frame))
        stream->fit = TIFF_JPEG_IN_SQUARES;
    else if ((row != wanted_row || stream->slices.count) &&
             row * frame->height == tiff_mul(wanted_row, shape->height))
        stream->fit = TIFF_JPEG_RESHAPED;
    return stream->fit != TIFF_JPEG_ROW_BY_ROW || row == wanted_row;
}

/* The decoded bytes that the frame holds beyond the segment, and that it lacks. */
struct mismatch {
    uint64_t surplus, missing;
};

static struct mismatch measure_mismatch(const struct tiff_jpeg_stream *stream)
{
    const struct tiff_jpeg_frame *frame = &stream->header.frame;
    const struct tiff_shape *shape = &stream->job->shape;
    if (stream->fit != TIFF_JPEG_ROW_BY_ROW)
        return (struct mismatch){0};
    unsigned depth = tiff_layout_depth(stream->job->layout, shape->plane);
    uint64_t row_size = tiff_div_up((uint64_t)frame->width * frame->count * depth, 8);
    uint64_t common = tiff_min(row_size, shape->row_size) * tiff_min(frame->height, shape->height);
    return (struct mismatch){row_size * frame->height - common, shape->size - common};
}

static bool fit_frame(struct tiff_jpeg_stream *stream, struct tiff_error *error)
{
    const struct tiff_jpeg_frame *frame = &stream->header.frame;
    const struct tiff_decoding *job = stream->job;
    stream->fit = TIFF_JPEG_ROW_BY_ROW;
    if (!fit_reshaped(stream) && frame->count != job->shape.samples)
        return tiff_fail(error, EIO, "the JPEG has %u components, and the tags say %u", frame->count,
                         job->shape.samples);
    uint64_t whole = (uint64_t)job->layout->segment_width * job->layout->segment_height;
    if (!frame->width || !frame->height || measure_mismatch(stream).missing > TIFF_JPEG_MAX_FILL ||
        (uint64_t)frame->width * frame->height > tiff_add(tiff_mul(whole, MAX_OVERSIZE), SPARE_PIXELS))
        return tiff_fail(error, EIO,
                         "the JPEG is %u x %u pixels, far from the %" PRIu32 " x %" PRIu32 " of the tags",
                         frame->width, frame->height, job->shape.width, job->shape.height);
    return true;
}

static void warn_of_mismatch(const struct tiff_jpeg_stream *stream)
{
    const struct tiff_decoding *job = stream->job;
    struct mismatch mismatch = measure_mismatch(stream);
    job->outcome->surplus = mismatch.surplus;
    /* Many writers code the last strip as high as the others. */
    bool is_full_strip = stream->header.frame.width == job->shape.width &&
                         stream->header.frame.height <= job->layout->segment_height;
    if (mismatch.missing || (mismatch.surplus && !is_full_strip))
        tiff_decoding_warn(job, "the JPEG is %u x %u pixels, and the tags say %" PRIu32 " x %" PRIu32 "; %s",
                           stream->header.frame.width, stream->header.frame.height, job->shape.width,
                           job->shape.height,
                           mismatch.missing ? "what it lacks reads as zeros" : "the rest is not shown");
}

/* A frame wider than its segment is accepted only if its data decodes without errors. */
static bool check_width(const struct tiff_jpeg_stream *stream, struct tiff_error *error)
{
    const struct tiff_decoding *job = stream->job;
    if (!stream->had_errors || stream->header.frame.width <= job->shape.width)
        return true;
    job->outcome->produced = 0;
    return tiff_fail(error, EIO,
                     "the JPEG says it is %u pixels wide, which matches neither its data nor the %" PRIu32
                     " of the tags",
                     stream->header.frame.width, job->shape.width);
}

/* An encoder that does not know the height beforehand writes 0, and a DNL marker after the scan. libjpeg
 * takes no such stream, so this makes a copy that states the segment's height. */
static bool patch_height(struct tiff_jpeg_stream *stream, struct tiff_buffer *copy, struct tiff_error *error)
{
    tiff_buffer_add(copy, stream->reader.bytes, stream->reader.size);
    if (!tiff_buffer_check(copy, error))
        return false;
    stream->header.frame.height = tiff_min(stream->job->shape.height, UINT16_MAX);
    tiff_store(copy->data + stream->header.frame_at + HEIGHT_FIELD, 2, true, stream->header.frame.height);
    stream->reader.bytes = copy->data;
    return true;
}

/* libjpeg takes only whole ratios of sampling, and the standard's ten blocks to an MCU; TIFF allows 4 x 4. */
static bool has_standard_sampling(const struct tiff_jpeg_frame *frame)
{
    unsigned blocks = 0;
    for (unsigned i = 0; i < frame->count; i++) {
        struct tiff_jpeg_component component = frame->components[i];
        if (tiff_jpeg_most_across(frame) % component.across || tiff_jpeg_most_down(frame) % component.down)
            return false;
        blocks += component.across * component.down;
    }
    return frame->count == 1 || blocks <= LIBRARY_MAX_BLOCKS;
}

static bool suits_library(const struct tiff_jpeg_frame *frame)
{
    if (tiff_jpeg_is_predictive(frame) || frame->precision != 8)
        return false;
    return tiff_jpeg_is_progressive(frame) || tiff_jpeg_is_arithmetic(frame) ||
           (tiff_max(frame->width, frame->height) <= LIBRARY_MAX_SIDE &&
            frame->count <= TIFF_JPEG_MAX_INTERLEAVED && has_standard_sampling(frame));
}

bool tiff_jpeg_decode_stream(struct tiff_jpeg_stream *stream, struct tiff_error *error)
{
    const struct tiff_decoding *job = stream->job;
    const struct tiff_jpeg_frame *frame = &stream->header.frame;
    TIFF_AUTO_BUFFER copy = {0};
    if (!tiff_jpeg_read_start(&stream->reader, &stream->header, error) ||
        !check_process(frame, tiff_layout_depth(job->layout, job->shape.plane), error) ||
        (!frame->height && !patch_height(stream, &copy, error)))
        return false;
    stream->colour =
        tiff_jpeg_is_ycbcr(stream->colour, &stream->header) ? TIFF_JPEG_YCBCR : TIFF_JPEG_AS_STORED;
    if (!fit_frame(stream, error) ||
        !(suits_library(frame) ? tiff_jpeg_decode_with_library : tiff_jpeg_decode_planes)(stream, error) ||
        !check_width(stream, error))
        return false;
    /* Only the first warning stays, so these wait for any about damage. */
    warn_of_mismatch(stream);
    if (copy.size)
        tiff_decoding_warn(job, "the JPEG frame header states no height; the height in the tags is used");
    return true;
}
