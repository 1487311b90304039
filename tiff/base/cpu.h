/* Vector code is compiled per function for one instruction set, and chosen at run time. Thread-safe. */
#pragma once

#include <stdbool.h>

/* For a loop that is written once and compiled for each of a few constant arguments. */
#define TIFF_ALWAYS_INLINE static inline __attribute__((always_inline))
#define TIFF_UNLIKELY(condition) __builtin_expect(!!(condition), 0)

#if defined(__x86_64__)
#define TIFF_X86 1
#define TIFF_SSSE3 __attribute__((target("ssse3")))
#define TIFF_AVX2 __attribute__((target("avx2")))

static inline bool tiff_cpu_has_ssse3(void)
{
    return __builtin_cpu_supports("ssse3");
}

static inline bool tiff_cpu_has_avx2(void)
{
    return __builtin_cpu_supports("avx2");
}
#else
#define TIFF_X86 0
#endif
