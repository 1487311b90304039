/* Assertions about one segment and a lossless codec, with libtiff as the other implementation. */
#pragma once

#include "tests/support/check.h"
#include "tests/support/codec_rig.h"

enum codec_texture { CODEC_NOISE, CODEC_GRADIENT, CODEC_RUNS, CODEC_FLAT, CODEC_TEXTURES };

/* Decoded bytes for an image with these tags. The bits that pad a row are zeros. */
struct tiff_buffer codec_paint(struct codec_case tags, enum codec_texture texture, uint64_t *seed);

/* Bytes from text such as "0011 0101 1", highest bit first, with zeros after the last. */
struct tiff_buffer codec_bits(const char *text);

/* These apply or undo the predictor and the byte order too. */
struct tiff_buffer codec_encode(struct codec_case tags, const void *decoded);
struct tiff_buffer codec_libtiff_encode(struct codec_case tags, const void *decoded);
struct tiff_buffer codec_libtiff_decode(struct codec_case tags, struct tiff_buffer stored);

/* Each of these asserts that the stored bytes give `decoded`. */
struct tiff_outcome codec_assert_decodes(struct codec_case tags, struct tiff_buffer stored,
                                         const void *decoded);
void codec_assert_libtiff_decodes(struct codec_case tags, struct tiff_buffer stored, const void *decoded);
/* With no warning and no surplus, up to the last stored byte. */
void codec_assert_clean(struct codec_case tags, struct tiff_buffer stored, const void *decoded);

/* Asserts EIO with `words`, and that what is said to be good starts `decoded`. Returns how much that is. */
size_t codec_assert_damaged(struct codec_case tags, struct tiff_buffer stored, const void *decoded,
                            const char *words);

/* We and libtiff read each other's stream, and ours is at most 2% larger. Small streams become seeds for
 * the fuzzer `target`. */
void codec_assert_interchange(const char *target, struct codec_case tags, const void *decoded);

/* That for every depth and texture, in both byte orders. */
void codec_assert_interchange_at_every_depth(const char *target, uint16_t compression);
