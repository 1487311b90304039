/* cmocka, and assertions that show the core's reasons. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "tiff/base/error.h"

#define TEST(name) static void name(void **state __attribute__((unused)))

/* cmocka does not say that a failure never returns; the abort() tells the analyser. */
#define fail_with(...)                                                                                       \
    do {                                                                                                     \
        fail_msg(__VA_ARGS__);                                                                               \
        abort();                                                                                             \
    } while (0)

/* Both expect a `struct tiff_error error` in scope, which `call` fills. */
#define assert_ok(call)                                                                                      \
    do {                                                                                                     \
        if (!(call))                                                                                         \
            fail_with("%s: %s", #call, error.message);                                                       \
    } while (0)

#define assert_refused(call, errno_code, words)                                                              \
    do {                                                                                                     \
        if (call)                                                                                            \
            fail_with("%s succeeded", #call);                                                                \
        if (error.code != (errno_code) || !strstr(error.message, words))                                     \
            fail_with("%s: %s: %s", #call, strerror(error.code), error.message);                             \
    } while (0)

#define assert_contains(text, words)                                                                         \
    do {                                                                                                     \
        if (!strstr(text, words))                                                                            \
            fail_with("no \"%s\" in: %s", words, text);                                                      \
    } while (0)

/* A seeded generator (SplitMix64), the same on every machine. */
static inline uint64_t random_next(uint64_t *seed)
{
    uint64_t mixed = *seed += 0x9E3779B97F4A7C15U;
    mixed = (mixed ^ (mixed >> 30)) * 0xBF58476D1CE4E5B9U;
    mixed = (mixed ^ (mixed >> 27)) * 0x94D049BB133111EBU;
    return mixed ^ (mixed >> 31);
}

static inline uint32_t random_below(uint64_t *seed, uint32_t limit)
{
    return (uint32_t)(random_next(seed) % limit);
}

static inline void random_fill(uint64_t *seed, void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)bytes)[i] = (uint8_t)random_next(seed);
}
