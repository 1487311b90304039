#include "tiff/layout/byte_order.h"

#include "tiff/base/cpu.h"
#include "tiff/layout/bitfield.h"

void tiff_reverse_bits(uint8_t *data, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        uint8_t byte = data[i] << 4 | data[i] >> 4;
        byte = (byte & 0x33) << 2 | (byte >> 2 & 0x33);
        data[i] = (byte & 0x55) << 1 | (byte >> 1 & 0x55);
    }
}

TIFF_ALWAYS_INLINE void swap_each(uint8_t *data, size_t size, unsigned width)
{
    for (size_t at = 0; at + width <= size; at += width) {
        if (width == 2)
            memcpy(data + at, &(uint16_t){__builtin_bswap16(tiff_load(data + at, 2, false))}, 2);
        else
            tiff_store(data + at, width, true, tiff_load(data + at, width, false));
    }
}

void tiff_swap_samples(const struct tiff_layout *layout, unsigned plane, uint8_t *data, size_t size)
{
    struct tiff_bitfield field = tiff_bitfield_of(layout, plane);
    if (!layout->big_endian || !field.little_endian)
        return;
    if (field.depth == 16)
        swap_each(data, size, 2);
    else if (field.depth == 24)
        swap_each(data, size, 3);
    else if (field.depth == 32)
        swap_each(data, size, 4);
    else
        swap_each(data, size, 8);
}
