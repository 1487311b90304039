#include "tests/support/description_rig.h"

void description_open(struct sample *sample, const void *input, size_t size)
{
    const uint8_t *bytes = input;
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    builder_grey(&builder, 1, 1, "x", 1);
    if (bytes[0] == 'J' && size > 1 && bytes[1] + 2U < size) {
        uint64_t sizes[UINT8_MAX];
        for (size_t i = 0; i < bytes[1]; i++)
            sizes[i] = bytes[2 + i];
        builder_tag_numbers(&builder, 50838, TIFF_TYPE_LONG, sizes, bytes[1]);
        builder_tag_bytes(&builder, 50839, TIFF_TYPE_BYTE, bytes + 2 + bytes[1], size - 2 - bytes[1]);
    } else {
        uint16_t code = bytes[0] == 'F' ? 34682 : bytes[0] == 'Z' ? 34118 : TIFF_TAG_IMAGE_DESCRIPTION;
        builder_tag_bytes(&builder, code, TIFF_TYPE_ASCII, bytes + 1, size - 1);
    }
    builder_page(&builder);
    sample_keep_seed("description", input, size);
    sample_open_built(sample, &builder, WRITABLE);
}
