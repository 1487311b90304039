/* The body of a decoder's fuzz target. An input is a struct codec_case, then the stored bytes. */
#pragma once

#include "tests/support/codec_rig.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Decodes the input, and aborts where the contract of codec.h is broken. What decodes also goes through the
 * predictor and the unpacking, and through a lossless encoder and back. A compression that is not among the
 * `count` given is taken for one of them. */
void codec_fuzz(const uint16_t *compressions, size_t count, const uint8_t *data, size_t size);

/* Defines the target for some compressions. */
#define CODEC_FUZZ_TARGET(...)                                                                               \
    int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)                                             \
    {                                                                                                        \
        static const uint16_t compressions[] = {__VA_ARGS__};                                                \
        codec_fuzz(compressions, TIFF_LENGTH(compressions), data, size);                                     \
        return 0;                                                                                            \
    }

/* sample_keep_seed() for such a target: "lzw" for fuzz_lzw.c. */
void codec_fuzz_keep_seed(const char *target, struct codec_case tags, const void *stored, size_t size);
