#include "tiff/view/decoded.h"

#include <string.h>

#include "tiff/pixels/cache.h"
#include "tiff/pixels/decode.h"
#include "tiff/pixels/uncompressed.h"
#include "tiff/view/samples.h"

enum { WHOLE_SAMPLES = 24 }; /* a multiple of every size that has a byte order */

struct decoded_view {
    struct tiff_view view;
    struct tiff_image *image;
    uint64_t index;
    struct tiff_lazy segment; /* held while the view is open, since it may be larger than the cache */
};

static void *get_segment(void *context, struct tiff_error *error)
{
    struct decoded_view *decoded = context;
    return (void *)tiff_cache_get(decoded->image, decoded->index, error);
}

static bool read_whole_samples(struct decoded_view *decoded, uint64_t offset, uint8_t *out, size_t size,
                               struct tiff_error *error)
{
    const struct tiff_segments *segments = tiff_segments_of(decoded->image, error);
    if (!segments)
        return false;
    struct tiff_place place = tiff_segment_place(segments, decoded->index);
    tiff_sparse_report(decoded->image, decoded->index, &place);
    if (tiff_uncompressed_applies(decoded->image) && !place.sparse) {
        struct tiff_uncompressed stored;
        return tiff_uncompressed_open(&stored, decoded->image, decoded->index, error) &&
               tiff_uncompressed_read(&stored, offset, out, size, error);
    }
    const struct tiff_segment *segment = tiff_lazy_get_interruptible(
        &decoded->segment, get_segment, tiff_cache_release_callback, decoded, error);
    if (segment)
        memcpy(out, segment->data + offset, size);
    return segment != NULL;
}

/* libtiff reads 24-bit integers in the file's byte order; the rest of tifffs follows TIFF 6.0. */
static void swap_as_libtiff_does(const struct tiff_layout *layout, uint8_t *bytes, size_t size)
{
    if (!layout->big_endian || layout->bits != 24 || layout->depths || layout->format == TIFF_SAMPLE_FLOAT)
        return;
    for (size_t at = 0; at + 3 <= size; at += 3) {
        uint8_t first = bytes[at];
        bytes[at] = bytes[at + 2];
        bytes[at + 2] = first;
    }
}

static bool read_decoded(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                         struct tiff_error *error)
{
    struct decoded_view *decoded = (struct decoded_view *)view;
    if (!decoded->image->layout.big_endian)
        return read_whole_samples(decoded, offset, out, size, error);
    size_t skip = offset % WHOLE_SAMPLES;
    size_t whole_size =
        tiff_clip(offset - skip, tiff_div_up(skip + size, WHOLE_SAMPLES) * WHOLE_SAMPLES, view->size);
    TIFF_AUTO_FREE uint8_t *whole = tiff_allocate(whole_size, 1, error);
    if (!whole || !read_whole_samples(decoded, offset - skip, whole, whole_size, error))
        return false;
    swap_as_libtiff_does(&decoded->image->layout, whole, whole_size);
    memcpy(out, whole + skip, size);
    return true;
}

static void close_decoded(struct tiff_view *view)
{
    struct decoded_view *decoded = (struct decoded_view *)view;
    tiff_lazy_clear(&decoded->segment);
    tiff_image_release(decoded->image);
    free(decoded);
}

struct tiff_view *tiff_view_decoded(struct tiff_image *image, uint64_t index, struct tiff_error *error)
{
    static const struct tiff_view_ops ops = {
        .read = read_decoded, .close = close_decoded, .thread_safe = true};
    if (tiff_decode_needs_pieces(image))
        return tiff_view_samples(image, TIFF_ALL_SAMPLES, error);
    struct decoded_view *decoded = tiff_allocate(1, sizeof *decoded, error);
    if (!decoded)
        return NULL;
    *decoded = (struct decoded_view){.view = {&ops, tiff_layout_shape(&image->layout, index).size},
                                     .image = tiff_image_retain(image),
                                     .index = index};
    tiff_lazy_init(&decoded->segment);
    return &decoded->view;
}
