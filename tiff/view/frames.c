#include "tiff/view/frames.h"

#include <string.h>

#include "tiff/pixels/decode.h"
#include "tiff/pixels/uncompressed.h"
#include "tiff/view/samples.h"

struct frames_view {
    struct tiff_view view;
    struct tiff_image *image;
    struct tiff_frame_stack stack;
};

/* These writers store whole bytes, pixel after pixel; so the frames are one run of samples. */
bool tiff_frames_can_be_read(const struct tiff_image *image, const struct tiff_frame_stack *stack)
{
    return stack->frame_size && !image->layout.planar && !image->layout.reversed_bits &&
           tiff_unpack_is_copy(&image->layout) && tiff_mul(stack->frames, stack->frame_size) < INT64_MAX / 2;
}

static bool try_salvage(const struct frames_view *frames, uint64_t present, struct tiff_error *error)
{
    uintmax_t frame = present / frames->stack.frame_size, count = frames->stack.frames;
    if (!frames->image->file->options.salvage)
        return tiff_fail(error, EIO,
                         "the file ends in frame %ju of %ju; mount with -o salvage to read around it", frame,
                         count);
    tiff_report(frames->image->dir, "stack.npy", "the file ends in frame %ju of %ju; the rest reads as zeros",
                frame, count);
    return true;
}

static bool read_whole_samples(const struct frames_view *frames, uint64_t offset, uint8_t *out, size_t size,
                               struct tiff_error *error)
{
    const struct tiff_layout *layout = &frames->image->layout;
    struct tiff_source *source = frames->image->file->source;
    uint64_t stored = tiff_min(frames->view.size, frames->stack.room);
    size_t present = tiff_clip(offset, size, stored - stored % layout->sample_size);
    if ((present < size && !try_salvage(frames, stored, error)) ||
        !tiff_source_read(source, frames->stack.offset + offset, out, present, error))
        return false;
    tiff_swap_samples(layout, 0, out, present);
    memset(out + present, 0, size - present);
    return true;
}

static bool read_frames(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                        struct tiff_error *error)
{
    const struct frames_view *frames = (struct frames_view *)view;
    unsigned sample_size = frames->image->layout.sample_size;
    for (size_t done = 0, part; done < size; done += part) {
        uint8_t sample[TIFF_MAX_SAMPLE_SIZE];
        size_t skip = (offset + done) % sample_size, left = size - done;
        bool partial = skip || left < sample_size;
        part = partial ? tiff_min(sample_size - skip, left) : left - left % sample_size;
        if (!read_whole_samples(frames, offset + done - skip, partial ? sample : out + done,
                                partial ? sample_size : part, error))
            return false;
        if (partial)
            memcpy(out + done, sample + skip, part);
    }
    return true;
}

static bool lend_frames(struct tiff_view *view, uint64_t offset, size_t size, struct tiff_loan *loan)
{
    const struct frames_view *frames = (struct frames_view *)view;
    *loan = (struct tiff_loan){.offset = tiff_add(frames->stack.offset, offset), .size = size};
    return tiff_uncompressed_is_verbatim(&frames->image->layout) &&
           tiff_fits(offset, size, frames->stack.room);
}

static void close_frames(struct tiff_view *view)
{
    tiff_image_release(((struct frames_view *)view)->image);
    free(view);
}

struct tiff_view *tiff_view_frames(struct tiff_image *image, const struct tiff_frame_stack *stack,
                                   struct tiff_error *error)
{
    static const struct tiff_view_ops ops = {read_frames, close_frames, lend_frames, true};
    struct frames_view *frames = tiff_allocate(1, sizeof *frames, error);
    if (frames)
        *frames =
            (struct frames_view){{&ops, stack->frames * stack->frame_size}, tiff_image_retain(image), *stack};
    return (struct tiff_view *)frames;
}

/* One frame, in a form other than the stored one: with its planes interleaved, or unpacked. */
struct frame_view {
    struct tiff_view view;
    struct tiff_image *image;
    uint64_t frame;
    int sample;
};

static bool find_stack(struct tiff_image *image, uint64_t frame, struct tiff_frame_stack *stack,
                       struct tiff_error *error)
{
    if (tiff_frame_stack_find(image, stack) && stack->frame_size &&
        tiff_mul(frame + 1, stack->frame_size) <= stack->room)
        return true;
    return tiff_fail(error, EIO, "frame %ju is not in this file", (uintmax_t)frame);
}

/* A later frame has the first one's strips, further on. */
bool tiff_frame_region_read(struct tiff_image *image, uint64_t frame, int sample, struct tiff_rect rect,
                            uint8_t *out, size_t out_stride, struct tiff_error *error)
{
    if (frame == 0)
        return tiff_region_read(image, sample, rect, out, out_stride, error);
    const struct tiff_layout *layout = &image->layout;
    struct tiff_frame_stack stack;
    const struct tiff_segments *segments = tiff_segments_of(image, error);
    if (!segments || !find_stack(image, frame, &stack, error))
        return false;
    struct tiff_extent planes = tiff_planes_of(layout, sample);
    struct tiff_rect strips = tiff_rect_in_segments(layout, rect);
    for (uint64_t i = 0; i < planes.length * strips.height; i++) {
        uint64_t plane = i / strips.height;
        uint64_t index = tiff_layout_index(layout, planes.offset + plane, 0, strips.y + i % strips.height);
        struct tiff_shape shape = tiff_layout_shape(layout, index);
        struct tiff_uncompressed strip = {image, index, shape,
                                          segments->offsets[index] + frame * stack.frame_size, shape.size};
        struct tiff_rect part = tiff_rect_overlap(rect, tiff_rect_of_segment(layout, index));
        struct tiff_target target = {out + (part.y - rect.y) * out_stride + plane * layout->sample_size,
                                     tiff_pixel_size(layout, sample), out_stride};
        part.y -= shape.y;
        if (!tiff_uncompressed_unpack(&strip, part, layout->planar ? TIFF_ALL_SAMPLES : sample, target,
                                      error))
            return false;
    }
    return true;
}

static bool read_frame(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                       struct tiff_error *error)
{
    const struct frame_view *self = (struct frame_view *)view;
    const struct tiff_layout *layout = &self->image->layout;
    uint64_t pixel_size = tiff_pixel_size(layout, self->sample), row_size = layout->width * pixel_size;
    uint64_t first = offset / pixel_size, end = tiff_div_up(offset + size, pixel_size);
    TIFF_AUTO_FREE uint8_t *pixels = tiff_allocate(end - first, pixel_size, error);
    if (!pixels)
        return false;
    for (uint64_t at = first; at < end;) {
        struct tiff_rect rect = {at % layout->width, at / layout->width, 0, 1};
        rect.width = tiff_min(layout->width - rect.x, end - at);
        if (rect.width == layout->width)
            rect.height = (end - at) / layout->width;
        if (!tiff_frame_region_read(self->image, self->frame, self->sample, rect,
                                    pixels + (at - first) * pixel_size, row_size, error))
            return false;
        at += (uint64_t)rect.width * rect.height;
    }
    memcpy(out, pixels + offset % pixel_size, size);
    return true;
}

static void close_frame(struct tiff_view *view)
{
    tiff_image_release(((struct frame_view *)view)->image);
    free(view);
}

struct tiff_view *tiff_view_frame(struct tiff_image *image, uint64_t frame, int sample,
                                  struct tiff_error *error)
{
    static const struct tiff_view_ops ops = {.read = read_frame, .close = close_frame, .thread_safe = true};
    const struct tiff_layout *layout = &image->layout;
    struct tiff_frame_stack stack;
    if (frame == 0)
        return tiff_view_samples(image, sample, error);
    if (!find_stack(image, frame, &stack, error))
        return NULL;
    stack.offset += frame * stack.frame_size;
    stack.room -= frame * stack.frame_size;
    stack.frames = 1;
    if (tiff_frames_can_be_read(image, &stack) && (sample == TIFF_ALL_SAMPLES || layout->samples == 1))
        return tiff_view_frames(image, &stack, error);
    uint64_t size = (uint64_t)layout->width * layout->height * tiff_pixel_size(layout, sample);
    struct frame_view *self = tiff_allocate(1, sizeof *self, error);
    if (self)
        *self = (struct frame_view){{&ops, size}, tiff_image_retain(image), frame, sample};
    return (struct tiff_view *)self;
}
