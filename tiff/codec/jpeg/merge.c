/* From a plane for each component to the rows of a decoded segment: upsampled as libjpeg does it, converted,
 * fitted and packed. */
#include "tiff/base/checked.h"
#include "tiff/codec/jpeg/planes.h"

struct merger {
    const struct tiff_jpeg_stream *stream;
    const struct tiff_jpeg_frame *frame;
    const struct tiff_jpeg_plane *planes;
    struct tiff_jpeg_matrix matrix;
    size_t frame_length, line_length; /* the samples in a row of the frame, and of the segment */
    uint16_t *pixels;                 /* one row of the frame */
    int64_t pixels_row;
    uint16_t *line;
};

/* The two rows of a plane that are nearest to a row of the frame. */
struct neighbours {
    const uint16_t *near, *far;
};

static void smooth_across(uint16_t *out, size_t step, uint32_t width, struct neighbours rows,
                          uint32_t plane_width)
{
    for (uint32_t x = 0; x < width; x++) {
        uint32_t own = x / 2, other = x & 1 ? tiff_min(own + 1, plane_width - 1) : own - (own > 0);
        uint32_t near = 3 * rows.near[own] + rows.near[other];
        out[x * step] = rows.far ? (3 * near + 3 * rows.far[own] + rows.far[other] + 8 - (x & 1)) >> 4
                                 : (near + 1 + (x & 1)) >> 2;
    }
}

/* Puts one component of the frame's row `y` among the pixels; false if that is not decoded yet. */
static bool upsample(const struct merger *merger, unsigned index, uint32_t y)
{
    const struct tiff_jpeg_frame *frame = merger->frame;
    const struct tiff_jpeg_plane *plane = &merger->planes[index];
    unsigned across = frame->components[index].across, most_across = tiff_jpeg_most_across(frame);
    unsigned down = frame->components[index].down, most_down = tiff_jpeg_most_down(frame);
    bool half_across = 2 * across == most_across && plane->width > 2, half_down = 2 * down == most_down;
    bool smooth = !merger->stream->repeats_chroma && !tiff_jpeg_is_predictive(frame) &&
                  (half_across || across == most_across) && (half_down || down == most_down);
    uint32_t near = y * down / most_down, far = near;
    if (smooth && half_down)
        far = y & 1 ? tiff_min(near + 1, plane->height - 1) : near - (near > 0);
    if (tiff_max(near, far) >= plane->rows_done)
        return false;

    struct neighbours rows = {plane->samples + near * plane->stride,
                              half_down ? plane->samples + far * plane->stride : NULL};
    uint16_t *out = merger->pixels + index;
    size_t step = frame->count, width = frame->width;
    if (smooth && half_across)
        smooth_across(out, step, width, rows, plane->width);
    else if (smooth && half_down)
        for (size_t x = 0; x < width; x++)
            out[x * step] = (3 * rows.near[x] + rows.far[x] + 1 + (y & 1)) >> 2;
    else if (across == most_across)
        for (size_t x = 0; x < width; x++)
            out[x * step] = rows.near[x] << plane->shift;
    else
        for (size_t x = 0; x < width; x++)
            out[x * step] = rows.near[x * across / most_across] << plane->shift;
    return true;
}

static bool load_pixels(struct merger *merger, uint32_t y)
{
    if (merger->pixels_row == y)
        return true;
    for (unsigned i = 0; i < merger->frame->count; i++)
        if (!upsample(merger, i, y))
            return false;
    if (merger->stream->colour == TIFF_JPEG_YCBCR)
        tiff_jpeg_convert_words(&merger->matrix, merger->pixels, merger->frame->width, merger->frame->count);
    merger->pixels_row = y;
    return true;
}

static bool gather_row(struct merger *merger, uint32_t y)
{
    size_t count = y < merger->frame->height ? tiff_min(merger->frame_length, merger->line_length) : 0;
    if (count && !load_pixels(merger, y))
        return false;
    memcpy(merger->line, merger->pixels, count * sizeof *merger->line);
    memset(merger->line + count, 0, (merger->line_length - count) * sizeof *merger->line);
    return true;
}

/* Copies `length` of the frame's samples, counted through all its rows. */
static bool gather_run(struct merger *merger, uint64_t at, size_t length, uint16_t *out)
{
    for (size_t done = 0, count; done < length; done += count, at += count) {
        size_t column = at % merger->frame_length;
        if (!load_pixels(merger, at / merger->frame_length))
            return false;
        count = tiff_min(length - done, merger->frame_length - column);
        memcpy(out + done, merger->pixels + column, count * sizeof *out);
    }
    return true;
}

static bool gather_reshaped(struct merger *merger, uint32_t y)
{
    struct tiff_jpeg_slices slices = merger->stream->slices;
    uint64_t height = merger->stream->job->shape.height;
    for (size_t slice = 0, x = 0; slice <= slices.count; slice++, x += slices.width) {
        size_t width = slice < slices.count ? slices.width : merger->line_length - x;
        if (!gather_run(merger, x * height + (uint64_t)y * width, width, merger->line + x))
            return false;
    }
    return true;
}

static bool gather_squares(struct merger *merger, uint32_t y)
{
    if (!load_pixels(merger, y / 2))
        return false;
    for (size_t x = 0; x < merger->line_length; x++)
        merger->line[x] = merger->pixels[x / 2 * 4 + y % 2 * 2 + x % 2];
    return true;
}

/* False if a sample does not fit. */
static bool pack(const uint16_t *samples, size_t count, unsigned depth, uint8_t *out)
{
    if (depth == 16) {
        memcpy(out, samples, count * sizeof *samples);
        return true;
    }
    uint32_t held = 0, all = 0;
    unsigned bits = 0;
    for (size_t i = 0; i < count; i++) {
        all |= samples[i];
        held = held << depth | samples[i];
        for (bits += depth; bits >= 8; bits -= 8)
            *out++ = held >> (bits - 8);
    }
    if (bits)
        *out = held << (8 - bits);
    return !(all >> depth);
}

bool tiff_jpeg_merge_planes(const struct tiff_jpeg_stream *stream, const struct tiff_jpeg_plane *planes,
                            struct tiff_error *error)
{
    static bool (*const gather[])(struct merger *, uint32_t) = {[TIFF_JPEG_ROW_BY_ROW] = gather_row,
                                                                [TIFF_JPEG_RESHAPED] = gather_reshaped,
                                                                [TIFF_JPEG_IN_SQUARES] = gather_squares};
    const struct tiff_decoding *job = stream->job;
    const struct tiff_jpeg_frame *frame = &stream->header.frame;
    struct merger merger = {
        .stream = stream,
        .frame = frame,
        .planes = planes,
        .matrix = stream->matrix && frame->precision == 8 ? *stream->matrix
                                                          : tiff_jpeg_standard_matrix(frame->precision),
        .frame_length = (size_t)frame->width * frame->count,
        .line_length = (size_t)job->shape.width * job->shape.samples,
        .pixels_row = -1,
    };
    TIFF_AUTO_FREE uint16_t *rows =
        tiff_allocate(merger.frame_length + merger.line_length, sizeof *rows, error);
    if (!rows)
        return false;
    merger.pixels = rows;
    merger.line = rows + merger.frame_length;

    unsigned depth = tiff_layout_depth(job->layout, job->shape.plane);
    for (uint32_t y = 0; y < job->shape.height && gather[stream->fit](&merger, y); y++) {
        if (!pack(merger.line, merger.line_length, depth, job->out + y * job->shape.row_size))
            return tiff_fail(error, EIO, "a sample in row %u of the JPEG does not fit in %u bits", y, depth);
        job->outcome->produced = (y + 1) * job->shape.row_size;
    }
    return true;
}
