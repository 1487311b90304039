#include "tiff/codec/jpeg/entropy.h"

static void add_quick_code(struct tiff_jpeg_codes *codes, unsigned code, unsigned length, uint8_t symbol)
{
    unsigned spare = TIFF_JPEG_QUICK_BITS - length;
    for (unsigned i = 0; i < 1U << spare; i++)
        codes->quick[code << spare | i] = length << 8 | symbol;
}

bool tiff_jpeg_codes_build(struct tiff_jpeg_codes *codes, const struct tiff_jpeg_huffman *table)
{
    memset(codes->quick, 0, sizeof codes->quick);
    memcpy(codes->symbols, table->symbols, sizeof codes->symbols);
    int32_t code = 0, index = 0;
    for (unsigned length = 1; length <= TIFF_JPEG_LONGEST_CODE; length++, code *= 2) {
        int32_t count = table->counts[length - 1];
        if (code + count > 1 << length)
            return false;
        for (int32_t i = 0; i < count && length <= TIFF_JPEG_QUICK_BITS; i++)
            add_quick_code(codes, code + i, length, table->symbols[index + i]);
        codes->shift[length] = index - code;
        code += count;
        index += count;
        codes->limit[length] = code;
    }
    return true;
}
