/* Stripping a JPEG never adds more than its end marker. */
#include <stdlib.h>

#include "tiff/codec/jpeg/bare.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    TIFF_AUTO_BUFFER out = {0};
    if (tiff_jpeg_strip(data, size, &out, NULL) && out.size > size + 2)
        abort();
    return 0;
}
