/* Huffman-coded JPEG data: its bits, its codes and its signed values. Not thread-safe. */
#pragma once

#include "tiff/base/bytes.h"
#include "tiff/codec/jpeg/header.h"

enum { TIFF_JPEG_QUICK_BITS = 10, TIFF_JPEG_NO_SYMBOL = 256 };

/* A bit reader. At a marker, or at the end of the data, it pads with zeros. */
struct tiff_jpeg_bits {
    const uint8_t *at, *end;
    uint64_t held; /* from the top down; the rest is zeros */
    int count;
    int padding; /* the total of zero bits added as padding */
};

struct tiff_jpeg_codes {
    /* Indexed by the next bits: length << 8 | symbol, or 0 for a longer code. */
    uint16_t quick[1 << TIFF_JPEG_QUICK_BITS];
    /* By length: the first code that is longer, and what to add to a code for its place in `symbols`. */
    int32_t limit[TIFF_JPEG_LONGEST_CODE + 1], shift[TIFF_JPEG_LONGEST_CODE + 1];
    uint8_t symbols[256];
};

/* False if the table has more codes of some length than there can be. */
bool tiff_jpeg_codes_build(struct tiff_jpeg_codes *codes, const struct tiff_jpeg_huffman *table);

static inline bool tiff_jpeg_bits_ran_out(const struct tiff_jpeg_bits *bits)
{
    return bits->count < bits->padding;
}

static inline void tiff_jpeg_bits_add_byte(struct tiff_jpeg_bits *bits)
{
    uint64_t byte = 0;
    if (bits->at < bits->end && *bits->at != 0xFF) {
        byte = *bits->at++;
    } else if (tiff_jpeg_starts_with(bits->at, bits->end - bits->at, 0)) {
        byte = 0xFF;
        bits->at += 2;
    } else {
        bits->padding += 8;
    }
    bits->held |= byte << (56 - bits->count);
    bits->count += 8;
}

/* Holds at least 32 bits: enough for one code and its value. */
static inline void tiff_jpeg_bits_fill(struct tiff_jpeg_bits *bits)
{
    if (bits->count >= 32)
        return;
    if (bits->end - bits->at >= 4) {
        uint32_t word = tiff_load(bits->at, 4, true);
        bool has_0xff = (~word - 0x01010101U) & word & 0x80808080U;
        if (!has_0xff) {
            bits->held |= (uint64_t)word << (32 - bits->count);
            bits->count += 32;
            bits->at += 4;
        }
    }
    while (bits->count < 32)
        tiff_jpeg_bits_add_byte(bits);
}

static inline void tiff_jpeg_bits_drop(struct tiff_jpeg_bits *bits, unsigned count)
{
    bits->held <<= count;
    bits->count -= count;
}

/* TIFF_JPEG_NO_SYMBOL for bits that are not a valid code. */
static inline unsigned tiff_jpeg_take_symbol(struct tiff_jpeg_bits *bits, const struct tiff_jpeg_codes *codes)
{
    tiff_jpeg_bits_fill(bits);
    unsigned entry = codes->quick[bits->held >> (64 - TIFF_JPEG_QUICK_BITS)];
    if (entry) {
        tiff_jpeg_bits_drop(bits, entry >> 8);
        return entry & 0xFF;
    }
    for (unsigned length = TIFF_JPEG_QUICK_BITS + 1; length <= TIFF_JPEG_LONGEST_CODE; length++) {
        int32_t code = bits->held >> (64 - length);
        if (code < codes->limit[length]) {
            tiff_jpeg_bits_drop(bits, length);
            return codes->symbols[code + codes->shift[length]];
        }
    }
    return TIFF_JPEG_NO_SYMBOL;
}

/* The value of `size` bits, 0 to 15, that follows a symbol. One that starts with 0 is negative. */
static inline int32_t tiff_jpeg_take_value(struct tiff_jpeg_bits *bits, unsigned size)
{
    int32_t value = bits->held >> 1 >> (63 - size);
    int32_t negative = ~((int64_t)bits->held >> 63);
    tiff_jpeg_bits_drop(bits, size);
    return value - (negative & ((1 << size) - 1));
}
