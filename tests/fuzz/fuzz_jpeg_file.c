/* A whole TIFF, for what JPEG takes from tags and from elsewhere in the file: shared tables, old-style
 * streams, jpeg/N.jpg, the thumbnail, and the encoder's model. */
#include "tests/support/codec_fuzz.h"
#include "tiff/codec/codecs.h"
#include "tiff/file.h"
#include "tiff/image/segments.h"
#include "tiff/pixels/decode.h"
#include "tiff/view/jpeg_files.h"

enum { LARGEST_SEGMENT = 1 << 18, SEGMENTS_TRIED = 3 };

static void read_as_file(struct tiff_image *image, uint64_t index)
{
    TIFF_AUTO_VIEW *view = tiff_jpeg_open_file(image, index, NULL);
    TIFF_AUTO_FREE uint8_t *bytes = view ? tiff_allocate(view->size + 1, 1, NULL) : NULL;
    if (bytes && !tiff_view_read(view, 0, bytes, view->size, NULL))
        abort();
}

static void decode_and_encode(struct tiff_image *image, uint64_t index, struct tiff_place place)
{
    struct tiff_shape shape = tiff_layout_shape(&image->layout, index);
    if (shape.size > LARGEST_SEGMENT)
        return;
    TIFF_AUTO_FREE uint8_t *decoded = tiff_allocate(shape.size + TIFF_CODEC_SLACK, 1, NULL);
    struct tiff_outcome outcome = {0};
    if (!decoded || !tiff_decode_segment(image, index, decoded, &outcome, NULL) || !place.length ||
        image->layout.codec != &tiff_codec_jpeg)
        return;
    TIFF_AUTO_BUFFER out = {0};
    struct tiff_encoding job = {.layout = &image->layout,
                                .ifd = image->ifd,
                                .shape = shape,
                                .in = decoded,
                                .model = tiff_source_memory(image->ifd->source) + place.offset,
                                .model_size = place.length,
                                .out = &out};
    if (!tiff_codec_jpeg.encode(&job, NULL))
        return;
    size_t size = out.size;
    tiff_buffer_add_zeros(&out, TIFF_CODEC_SLACK);
    if (!tiff_decode_bytes(image, index, out.data, size, decoded, &outcome, NULL))
        abort();
}

static void exercise(struct tiff_file *file)
{
    struct tiff_dir *page = tiff_tree_page(file, 0, NULL);
    TIFF_AUTO_IMAGE *image = page ? tiff_image_load(page, NULL) : NULL;
    if (!image)
        return;
    struct tiff_extent thumbnail;
    if (tiff_jpeg_find_thumbnail(image->ifd, &thumbnail) &&
        !tiff_fits(thumbnail.offset, thumbnail.length, file->source->size))
        abort();
    const struct tiff_segments *segments = tiff_jpeg_has_files(image) ? tiff_segments_of(image, NULL) : NULL;
    for (uint64_t i = 0; segments && i < tiff_min(tiff_jpeg_file_limit(image), SEGMENTS_TRIED); i++) {
        read_as_file(image, i);
        if (image->has_pixels && i < image->layout.segment_count)
            decode_and_encode(image, i, tiff_segment_place(segments, i));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct tiff_source *source = tiff_source_from_memory(data, size, NULL);
    struct tiff_file *file = source ? tiff_file_open(source, &TIFF_DEFAULT_OPTIONS, NULL) : NULL;
    if (file) {
        exercise(file);
        tiff_file_close(file);
    }
    if (source)
        tiff_source_close(source);
    return 0;
}
