/* An Exif block that is found lies within the file. */
#include <stdlib.h>

#include "tiff/ifd/exif_block.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const extensions[] = {"jpg", "png", "webp", "heic", "jxl"};
    struct tiff_source *source = tiff_source_from_memory(data, size, NULL);
    for (size_t i = 0; source && i < sizeof extensions / sizeof *extensions; i++)
        if (tiff_exif_block_find(source, &(struct tiff_signature){"", extensions[i]}) > size)
            abort();
    tiff_source_close(source);
    return 0;
}
