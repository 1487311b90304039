#include "tiff/pixels/unpack_kernels.h"

#include "tiff/base/bytes.h"
#include "tiff/base/cpu.h"

TIFF_ALWAYS_INLINE void copy_items(uint8_t *out, size_t out_stride, const uint8_t *in, size_t in_stride,
                                   size_t size, size_t count)
{
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        memcpy(out + i * out_stride, in + i * in_stride, size);
}

void tiff_copy_strided_scalar(uint8_t *out, size_t out_stride, const uint8_t *in, size_t in_stride,
                              size_t size, size_t count)
{
    if (in_stride == size && out_stride == size)
        memcpy(out, in, size * count);
    else if (size == 1)
        copy_items(out, out_stride, in, in_stride, 1, count);
    else if (size == 2)
        copy_items(out, out_stride, in, in_stride, 2, count);
    else if (size == 4)
        copy_items(out, out_stride, in, in_stride, 4, count);
    else if (size == 8)
        copy_items(out, out_stride, in, in_stride, 8, count);
    else
        copy_items(out, out_stride, in, in_stride, size, count);
}

#if TIFF_X86
#include <immintrin.h>

/* One shuffle picks all the items that lie in 16 bytes. Returns how many it copied: not the last few. */
TIFF_SSSE3 static size_t gather_ssse3(uint8_t *out, const uint8_t *in, size_t stride, size_t size,
                                      size_t count)
{
    uint8_t picks[16] = {0};
    size_t at_once = 0, filled = 0;
    for (size_t start = 0; start + size <= 16; start += stride, at_once++)
        for (size_t i = 0; i < size; i++)
            picks[filled++] = start + i;
    __m128i pick = _mm_loadu_si128((const void *)picks);

    size_t done = 0;
    for (; done * size + 16 <= count * size; done += at_once) {
        __m128i pixels = _mm_loadu_si128((const void *)(in + done * stride));
        _mm_storeu_si128((void *)(out + done * size), _mm_shuffle_epi8(pixels, pick));
    }
    return done;
}
#endif

void tiff_copy_strided(uint8_t *out, size_t out_stride, const uint8_t *in, size_t in_stride, size_t size,
                       size_t count)
{
    size_t done = 0;
#if TIFF_X86
    if (out_stride == size && in_stride > size && in_stride + size <= 16 && count >= 32 &&
        tiff_cpu_has_ssse3())
        done = gather_ssse3(out, in, in_stride, size, count);
#endif
    tiff_copy_strided_scalar(out + done * out_stride, out_stride, in + done * in_stride, in_stride, size,
                             count - done);
}

TIFF_ALWAYS_INLINE uint8_t small_sample(const uint8_t *row, unsigned depth, size_t index)
{
    return row[index * depth / 8] >> (8 - depth - index * depth % 8) & ((1U << depth) - 1);
}

/* The product holds copies of the byte, placed so that each sample comes to lie in a byte of its own. */
TIFF_ALWAYS_INLINE uint64_t spread_byte(uint64_t byte, unsigned depth)
{
    if (depth == 1)
        return (byte * 0x8040201008040201U) >> 7 & 0x0101010101010101U;
    return depth == 2 ? (byte * 0x40100401U) >> 6 & 0x03030303U : (byte * 0x1001U) >> 4 & 0x0F0FU;
}

TIFF_ALWAYS_INLINE void spread(uint8_t *restrict out, const uint8_t *restrict row, unsigned depth, size_t at,
                               size_t end)
{
    unsigned per_byte = 8 / depth;
    for (; at < end && at % per_byte != 0; at++)
        *out++ = small_sample(row, depth, at);
    size_t bytes = (end - at) / per_byte;
#pragma GCC unroll 4
    for (size_t i = 0; i < bytes; i++)
        tiff_store(out + i * per_byte, per_byte, false, spread_byte(row[at / per_byte + i], depth));
    out += bytes * per_byte;
    for (at += bytes * per_byte; at < end; at++)
        *out++ = small_sample(row, depth, at);
}

void tiff_spread_bits_scalar(uint8_t *out, const uint8_t *row, unsigned depth, size_t first, size_t count)
{
    if (depth == 1)
        spread(out, row, 1, first, first + count);
    else if (depth == 2)
        spread(out, row, 2, first, first + count);
    else
        spread(out, row, 4, first, first + count);
}

#if TIFF_X86
/* Each of four bytes is copied to eight places, and each place keeps one bit. */
TIFF_AVX2 static void spread_avx2(uint8_t *out, const uint8_t *in, size_t count)
{
    const long long each = 0x0101010101010101;
    __m256i pick = _mm256_setr_epi64x(0, each, 2 * each, 3 * each), ones = _mm256_set1_epi8(1);
    __m256i bits = _mm256_set1_epi64x(0x0102040810204080);
    for (size_t i = 0; i < count; i += 32) {
        __m256i copies = _mm256_shuffle_epi8(_mm256_set1_epi32((int)tiff_load(in + i / 8, 4, false)), pick);
        _mm256_storeu_si256((void *)(out + i), _mm256_min_epu8(_mm256_and_si256(copies, bits), ones));
    }
}
#endif

void tiff_spread_bits(uint8_t *out, const uint8_t *row, unsigned depth, size_t first, size_t count)
{
    size_t done = 0;
#if TIFF_X86
    if (depth == 1 && count >= 64 && tiff_cpu_has_avx2()) {
        size_t head = -first % 8, body = (count - head) / 32 * 32;
        tiff_spread_bits_scalar(out, row, 1, first, head);
        spread_avx2(out + head, row + (first + head) / 8, body);
        done = head + body;
    }
#endif
    tiff_spread_bits_scalar(out + done, row, depth, first + done, count - done);
}

void tiff_spread_words_scalar(uint8_t *out, const uint8_t *row, unsigned depth, size_t first, size_t count)
{
    for (size_t i = 0, at = first * depth; i < count; i++, at += depth)
        tiff_store(out + 2 * i, 2, false, tiff_load(row + at / 8, 8, true) << at % 8 >> (64 - depth));
}

#if TIFF_X86
/* Eight samples fill `depth` bytes. Each gets a lane of 32 bits, with the three bytes that it may touch. */
TIFF_AVX2 static void spread_words_avx2(uint8_t *out, const uint8_t *in, unsigned depth, size_t count)
{
    __m256i starts =
        _mm256_mullo_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), _mm256_set1_epi32((int)depth));
    __m256i skips = _mm256_and_si256(starts, _mm256_set1_epi32(7));
    __m256i first_bytes = _mm256_mullo_epi32(_mm256_srli_epi32(starts, 3), _mm256_set1_epi32(0x01010101));
    __m256i pick = _mm256_add_epi32(first_bytes, _mm256_set1_epi32(0x00010203));
    __m256i drops = _mm256_set1_epi32(32 - (int)depth);
    for (size_t i = 0; i < count; i += 8, in += depth) {
        __m256i bytes = _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)in));
        __m256i lanes = _mm256_srlv_epi32(_mm256_sllv_epi32(_mm256_shuffle_epi8(bytes, pick), skips), drops);
        _mm_storeu_si128((void *)(out + 2 * i),
                         _mm_packus_epi32(_mm256_castsi256_si128(lanes), _mm256_extracti128_si256(lanes, 1)));
    }
}
#endif

void tiff_spread_words(uint8_t *out, const uint8_t *row, unsigned depth, size_t first, size_t count)
{
    size_t done = 0;
#if TIFF_X86
    if (count >= 32 && tiff_cpu_has_avx2()) {
        size_t head = -first % 8, body = (count - head) / 8 * 8;
        tiff_spread_words_scalar(out, row, depth, first, head);
        spread_words_avx2(out + 2 * head, row + (first + head) / 8 * depth, depth, body);
        done = head + body;
    }
#endif
    tiff_spread_words_scalar(out + 2 * done, row, depth, first + done, count - done);
}
