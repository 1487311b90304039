#include "tiff/view/frames.h"

#include <string.h>

#include "tiff/pixels/decode.h"
#include "tiff/pixels/uncompressed.h"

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
    uint64_t stored = tiff_clip(frames->stack.offset, frames->view.size, source->size);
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
           tiff_fits(loan->offset, size, frames->image->file->source->size);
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
