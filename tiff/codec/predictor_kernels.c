#include "tiff/codec/predictor_kernels.h"

#include "tiff/base/bytes.h"
#include "tiff/base/cpu.h"

TIFF_ALWAYS_INLINE void accumulate_from(uint8_t *line, size_t at, size_t size, unsigned unit, size_t stride)
{
    for (; at < size; at += unit)
        tiff_store(line + at, unit, false,
                   tiff_load(line + at, unit, false) + tiff_load(line + at - stride, unit, false));
}

/* A sample at a time, so that its sum stays in a register. */
TIFF_ALWAYS_INLINE void accumulate_line(uint8_t *line, size_t size, unsigned unit, size_t stride)
{
    if (stride >= 16) {
        accumulate_from(line, stride, size, unit, stride);
        return;
    }
    for (size_t first = 0; first < stride; first += unit) {
        uint64_t sum = 0;
        for (size_t at = first; at < size; at += stride)
            tiff_store(line + at, unit, false, sum += tiff_load(line + at, unit, false));
    }
}

/* GCC and Clang vector types, which compile for any processor. */
#define VECTOR_OF(type) type __attribute__((vector_size(16)))
#define SUBTRACT_AS(type, a, b) ((VECTOR_OF(uint8_t))((VECTOR_OF(type))(a) - (VECTOR_OF(type))(b)))

TIFF_ALWAYS_INLINE void subtract_vector(uint8_t *at, unsigned unit, size_t stride)
{
    VECTOR_OF(uint8_t) values, earlier;
    memcpy(&values, at, sizeof values);
    memcpy(&earlier, at - stride, sizeof earlier);
    if (unit <= 2)
        values = unit == 1 ? values - earlier : SUBTRACT_AS(uint16_t, values, earlier);
    else
        values = unit == 4 ? SUBTRACT_AS(uint32_t, values, earlier) : SUBTRACT_AS(uint64_t, values, earlier);
    memcpy(at, &values, sizeof values);
}

/* From the end, so that each predecessor is still unchanged. */
TIFF_ALWAYS_INLINE void difference_line(uint8_t *line, size_t size, unsigned unit, size_t stride)
{
    size_t end = size;
    for (; end >= stride + 16; end -= 16)
        subtract_vector(line + end - 16, unit, stride);
    for (; end > stride; end -= unit)
        tiff_store(line + end - unit, unit, false,
                   tiff_load(line + end - unit, unit, false) -
                       tiff_load(line + end - unit - stride, unit, false));
}

/* Compiles `function` for each unit, and runs the right one on every line. */
#define EACH_LINE(function, lines, unit, ...)                                                                \
    for (uint8_t *line = (lines).data, *end = line + (lines).count * (lines).size; line < end;               \
         line += (lines).size) {                                                                             \
        if ((unit) == 1)                                                                                     \
            function(line, (lines).size, 1, __VA_ARGS__);                                                    \
        else if ((unit) == 2)                                                                                \
            function(line, (lines).size, 2, __VA_ARGS__);                                                    \
        else if ((unit) == 4)                                                                                \
            function(line, (lines).size, 4, __VA_ARGS__);                                                    \
        else                                                                                                 \
            function(line, (lines).size, 8, __VA_ARGS__);                                                    \
    }

void tiff_accumulate_scalar(struct tiff_lines lines, unsigned unit, size_t stride)
{
    EACH_LINE(accumulate_line, lines, unit, stride)
}

void tiff_difference(struct tiff_lines lines, unsigned unit, size_t stride)
{
    EACH_LINE(difference_line, lines, unit, stride)
}

#if TIFF_X86
#include <immintrin.h>

/* Shuffles for a vector that starts with `span` bytes of whole pixels. The bytes after them get zeros. */
struct shuffles {
    __m128i earlier[4]; /* the pixel 1, 2, 4 and 8 places before each */
    __m128i last;       /* the last pixel, in every place */
    size_t span;
};

TIFF_SSSE3 static struct shuffles make_shuffles(unsigned stride)
{
    enum { ZERO = 0x80 };
    struct shuffles shuffles = {.span = 16 / stride * stride};
    uint8_t picks[5][16];
    memset(picks, ZERO, sizeof picks);
    for (unsigned step = 0; step < 4; step++)
        for (unsigned i = stride << step; i < shuffles.span; i++)
            picks[step][i] = i - (stride << step);
    for (unsigned i = 0; i < 16; i++)
        picks[4][i] = i < shuffles.span ? shuffles.span - stride + i % stride : ZERO;
    memcpy(shuffles.earlier, picks, sizeof shuffles.earlier);
    memcpy(&shuffles.last, picks[4], sizeof shuffles.last);
    return shuffles;
}

TIFF_SSSE3 TIFF_ALWAYS_INLINE __m128i add(__m128i a, __m128i b, unsigned unit)
{
    if (unit <= 2)
        return unit == 1 ? _mm_add_epi8(a, b) : _mm_add_epi16(a, b);
    return unit == 4 ? _mm_add_epi32(a, b) : _mm_add_epi64(a, b);
}

/* Sums each vector by doubling distances; only `carry` ties one vector to the next. */
TIFF_SSSE3 TIFF_ALWAYS_INLINE void accumulate_vectors(uint8_t *line, size_t size, unsigned unit,
                                                      size_t stride, struct shuffles shuffles)
{
    __m128i carry = _mm_setzero_si128(), next = _mm_loadu_si128((const void *)line);
    size_t at = 0;
    for (; at + 16 <= size; at += shuffles.span) {
        __m128i sums = next;
        next = _mm_loadu_si128((const void *)(line + at + shuffles.span)); /* before the store overlaps it */
        for (unsigned step = 0; unit << step < 16; step++)
            sums = add(sums, _mm_shuffle_epi8(sums, shuffles.earlier[step]), unit);
        _mm_storeu_si128((void *)(line + at), add(sums, carry, unit));
        carry = add(carry, _mm_shuffle_epi8(sums, shuffles.last), unit);
    }
    accumulate_from(line, at, size, unit, stride);
}

TIFF_SSSE3 static void accumulate_ssse3(struct tiff_lines lines, unsigned unit, size_t stride,
                                        struct shuffles shuffles){
    EACH_LINE(accumulate_vectors, lines, unit, stride, shuffles)}

TIFF_AVX2 TIFF_ALWAYS_INLINE __m256i add_pairs(__m256i a, __m256i b, unsigned unit)
{
    if (unit <= 2)
        return unit == 1 ? _mm256_add_epi8(a, b) : _mm256_add_epi16(a, b);
    return unit == 4 ? _mm256_add_epi32(a, b) : _mm256_add_epi64(a, b);
}

/* The same for two lines at once, one in each half of the vectors. */
TIFF_AVX2 TIFF_ALWAYS_INLINE void accumulate_pair(uint8_t *upper, size_t pair_size, unsigned unit,
                                                  size_t stride, struct shuffles shuffles)
{
    size_t size = pair_size / 2, at = 0;
    uint8_t *lower = upper + size;
    __m256i carry = _mm256_setzero_si256(), next = _mm256_loadu2_m128i((void *)lower, (void *)upper);
    for (; at + 16 <= size; at += shuffles.span) {
        __m256i sums = next;
        next =
            _mm256_loadu2_m128i((void *)(lower + at + shuffles.span), (void *)(upper + at + shuffles.span));
        for (unsigned step = 0; unit << step < 16; step++)
            sums = add_pairs(
                sums, _mm256_shuffle_epi8(sums, _mm256_broadcastsi128_si256(shuffles.earlier[step])), unit);
        _mm256_storeu2_m128i((void *)(lower + at), (void *)(upper + at), add_pairs(sums, carry, unit));
        carry = add_pairs(carry, _mm256_shuffle_epi8(sums, _mm256_broadcastsi128_si256(shuffles.last)), unit);
    }
    accumulate_from(upper, at, size, unit, stride);
    accumulate_from(lower, at, size, unit, stride);
}

TIFF_AVX2 static void accumulate_avx2(struct tiff_lines pairs, unsigned unit, size_t stride,
                                      struct shuffles shuffles)
{
    EACH_LINE(accumulate_pair, pairs, unit, stride, shuffles)
}
#endif

void tiff_accumulate(struct tiff_lines lines, unsigned unit, size_t stride)
{
#if TIFF_X86
    if (stride <= 16 && lines.size >= 16 && tiff_cpu_has_ssse3()) {
        struct shuffles shuffles = make_shuffles(stride);
        if (tiff_cpu_has_avx2()) {
            accumulate_avx2((struct tiff_lines){lines.data, 2 * lines.size, lines.count / 2}, unit, stride,
                            shuffles);
            lines.data += lines.count / 2 * 2 * lines.size;
            lines.count %= 2;
        }
        accumulate_ssse3(lines, unit, stride, shuffles);
        return;
    }
#endif
    tiff_accumulate_scalar(lines, unit, stride);
}

/* With constants for `size` and `joins`, compilers turn this into vector code for any processor. */
TIFF_ALWAYS_INLINE void transpose(uint8_t *restrict out, const uint8_t *restrict in, unsigned size,
                                  size_t count, bool joins)
{
    for (size_t i = 0; i < count; i++) {
        for (unsigned byte = 0; byte < size; byte++) {
            size_t in_number = i * size + byte, in_plane = (size - 1 - byte) * count + i;
            out[joins ? in_number : in_plane] = in[joins ? in_plane : in_number];
        }
    }
}

TIFF_ALWAYS_INLINE void transpose_any(uint8_t *out, const uint8_t *in, unsigned size, size_t count,
                                      bool joins)
{
    if (size == 2)
        transpose(out, in, 2, count, joins);
    else if (size == 4)
        transpose(out, in, 4, count, joins);
    else if (size == 8)
        transpose(out, in, 8, count, joins);
    else
        transpose(out, in, size, count, joins);
}

void tiff_join_byte_planes(uint8_t *numbers, const uint8_t *planes, unsigned size, size_t count)
{
    transpose_any(numbers, planes, size, count, true);
}

void tiff_split_byte_planes(uint8_t *planes, const uint8_t *numbers, unsigned size, size_t count)
{
    transpose_any(planes, numbers, size, count, false);
}
