#include "tiff/image/embedded.h"

#include "tiff/base/bytes.h"
#include "tiff/codec/jpeg/header.h"
#include "tiff/ifd/types.h"

enum { HEADER_SIZE = 8, ID_SHIFT = 48 };

static void add_number(struct tiff_buffer *out, unsigned size, uint64_t number)
{
    uint8_t bytes[sizeof number];
    tiff_store(bytes, size, false, number);
    tiff_buffer_add(out, bytes, size);
}

/* The header, the JPEG as one strip, and the directory. */
static void wrap(const struct tiff_buffer *jpeg, const struct tiff_jpeg_header *header,
                 struct tiff_buffer *out)
{
    const struct tiff_jpeg_frame *frame = &header->frame;
    const unsigned colour = tiff_jpeg_is_marked_ycbcr(header) ? TIFF_PHOTOMETRIC_YCBCR : TIFF_PHOTOMETRIC_RGB;
    const uint64_t entries[][2] = {
        {TIFF_TAG_IMAGE_WIDTH, frame->width},
        {TIFF_TAG_IMAGE_LENGTH, frame->height},
        {TIFF_TAG_BITS_PER_SAMPLE, frame->precision},
        {TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_JPEG},
        {TIFF_TAG_PHOTOMETRIC, frame->count == 1 ? TIFF_PHOTOMETRIC_BLACK_IS_ZERO : colour},
        {TIFF_TAG_STRIP_OFFSETS, HEADER_SIZE},
        {TIFF_TAG_SAMPLES_PER_PIXEL, frame->count},
        {TIFF_TAG_STRIP_BYTE_COUNTS, jpeg->size},
    };
    tiff_buffer_add(out, "II*", 4);
    add_number(out, 4, HEADER_SIZE + jpeg->size);
    tiff_buffer_add(out, jpeg->data, jpeg->size);
    add_number(out, 2, TIFF_LENGTH(entries));
    for (size_t i = 0; i < TIFF_LENGTH(entries); i++) {
        add_number(out, 2, entries[i][0]);
        add_number(out, 2, TIFF_TYPE_LONG);
        add_number(out, 4, 1);
        add_number(out, 4, entries[i][1]);
    }
    add_number(out, 4, 0);
}

/* It shares the cache and the pool. Its id differs from all others in the bits that no count of files
 * reaches. */
static struct tiff_file *add_file(struct tiff_file *file, const struct tiff_buffer *bytes,
                                  struct tiff_error *error)
{
    TIFF_AUTO_FREE struct tiff_file *inner = tiff_allocate(1, sizeof *inner, error);
    if (!inner)
        return NULL;
    *inner =
        (struct tiff_file){.options = file->options,
                           .cache = file->cache,
                           .pool = file->pool,
                           .id = (file->embedded ? file->embedded->id : file->id) + (UINT64_C(1) << ID_SHIFT),
                           .embedded = file->embedded};
    inner->options.cache = file->cache;
    inner->options.pool = file->pool;
    if ((inner->source = tiff_source_from_memory(bytes->data, bytes->size, error)) &&
        tiff_header_read(inner->source, &inner->header, error) &&
        (inner->tree = tiff_tree_new(inner, error)) && (inner->images = tiff_images_new(error)))
        return file->embedded = tiff_steal(&inner);
    tiff_tree_free(inner->tree);
    tiff_source_close(inner->source);
    return NULL;
}

bool tiff_embedded_jpeg(struct tiff_file *file, const struct tiff_buffer *jpeg, struct tiff_dir **page,
                        struct tiff_error *error)
{
    struct tiff_jpeg_header header = {0};
    TIFF_AUTO_BUFFER bytes = {0};
    *page = NULL;
    if (!tiff_jpeg_read_start(&(struct tiff_jpeg_reader){.bytes = jpeg->data, .size = jpeg->size}, &header,
                              NULL) ||
        (header.frame.count != 1 && header.frame.count != 3))
        return true;
    wrap(jpeg, &header, &bytes);
    if (!tiff_buffer_check(&bytes, error))
        return false;
    struct tiff_file *inner = file->embedded;
    while (inner && (inner->source->size != bytes.size ||
                     memcmp(tiff_source_memory(inner->source), bytes.data, bytes.size) != 0))
        inner = inner->embedded;
    return (inner || (inner = add_file(file, &bytes, error))) && (*page = tiff_tree_page(inner, 0, error));
}
