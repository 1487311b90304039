/* An input is the value of a MakerNote. Its size chooses the Make and the file's byte order. */
#include "tests/support/sample.h"
#include "tests/support/walk.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const makes[] = {"Canon", "NIKON", "SONY", "Other"};
    if (size == 0)
        return 0;
    struct builder builder;
    struct sample sample;
    builder_start(&builder, FORMAT_NUMBER(size / TIFF_LENGTH(makes) % 4));
    builder_tag_bytes(&builder, TIFF_TAG_MAKER_NOTE, TIFF_TYPE_UNDEFINED, data, size);
    uint64_t exif = builder_directory(&builder);
    builder_grey(&builder, 1, 1, "x", 1);
    builder_tag_text(&builder, TIFF_TAG_MAKE, makes[size % TIFF_LENGTH(makes)]);
    builder_long(&builder, TIFF_TAG_EXIF_IFD, exif);
    builder_page(&builder);
    sample_open_built(&sample, &builder, WRITABLE);
    struct tiff_error error;
    if (walk_tree(sample.volume).fault[0] || !sample_try_remove(&sample, "ifd/0/exif", &error))
        abort();
    sample_close(&sample);
    return 0;
}
