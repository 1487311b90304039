/* An input chooses a file with a typed value, and is the text that is saved to it. */
#include "tests/support/captioned.h"
#include "tests/support/tagged.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const paths[] = {"ifd/0/fields/position", "ifd/0/fields/resolution",
                                        "ifd/0/fields/created",  "ifd/0/fields/creator",
                                        "ifd/0/fields/keywords", "ifd/0/iptc/TimeCreated"};
    if (size < 2)
        return 0;
    struct sample sample;
    captioned_open_with(&sample, TIFF_TAG_IPTC, TIFF_TYPE_UNDEFINED, "\x1C\2\x19\0\1a\x1C\2\x50\0\1b", 12);
    tagged_save_anything(&sample, paths[data[0] % TIFF_LENGTH(paths)], data + 1, size - 1);
    sample_close(&sample);
    return 0;
}
