/* A header that is accepted is accepted as it arrives, a byte at a time, and always with the same end. */
#include <stdlib.h>

#include "tiff/write/pixels/npy_header.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct tiff_layout layout = {
        .width = 4, .height = 2, .samples = 1, .sample_size = 1, .dtype = "|u1"};
    struct tiff_error error;
    size_t start, early;
    if (size == 0 || !tiff_npy_check_header(&layout, data, size, &start, &error))
        return 0;
    if (start > size)
        abort();
    for (size_t part = 1; part <= start; part++)
        if (!tiff_npy_check_header(&layout, data, part, &early, &error) ||
            early != (part < start ? 0 : start))
            abort();
    return 0;
}
