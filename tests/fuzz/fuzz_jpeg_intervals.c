/* A whole NDPI file. Wherever a restart interval is said to be, it gives a JPEG of one scan with no other
 * marker. */
#include "tiff/codec/jpeg/header.h"
#include "tiff/codec/jpeg/intervals.h"
#include "tiff/file.h"
#include "tiff/image/image.h"

enum { INTERVALS_TRIED = 64 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void read_intervals(struct tiff_file *file)
{
    struct tiff_dir *dir = tiff_tree_page(file, 0, NULL);
    TIFF_AUTO_IMAGE *image = dir ? tiff_image_load(dir, NULL) : NULL;
    const struct tiff_image *pieces = image ? image->pieces : NULL;
    for (uint64_t i = pieces ? tiff_min(pieces->layout.segment_count, INTERVALS_TRIED) : 0; i--;) {
        TIFF_AUTO_BUFFER stream = {0};
        struct tiff_jpeg_header header = {0};
        if (!tiff_jpeg_interval_read(pieces->intervals, i, &stream, NULL))
            continue;
        if (!tiff_jpeg_read_start(&(struct tiff_jpeg_reader){.bytes = stream.data, .size = stream.size},
                                  &header, NULL) ||
            header.frame.width != pieces->layout.segment_width ||
            tiff_jpeg_find_marker(stream.data, stream.size, header.data_at) != stream.size - 2)
            abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct tiff_options options = {.cache_size = 1 << 16, .max_segment = 1 << 18, .threads = 1};
    struct tiff_source *source = tiff_source_from_memory(data, size, NULL);
    struct tiff_file *file = source ? tiff_file_open(source, &options, NULL) : NULL;
    if (file)
        read_intervals(file);
    tiff_file_close(file);
    tiff_source_close(source);
    return 0;
}
