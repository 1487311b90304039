/* Writing JPEG (compression 7): 8-bit, sequential DCT. Thread-safe.
 *
 * The layout is one that tiff_codec_jpeg's prepare() has seen, and the samples are those that decode() gives:
 * RGB where the directory says chunky YCbCr, and otherwise as PhotometricInterpretation names them.
 *
 * With `job->model`, the segment gets the model's quantisation and subsampling, and overrides no table in
 * JPEGTables. A model that is lossless or has 12 bits is refused.
 *
 * Without one, it is a whole JPEG of quality 90 (but a directory that has JPEGTables gets their quality).
 * Chunky YCbCr is subsampled as YCbCrSubSampling says, which is 2, 2 where the tag is missing. Strips must
 * then be a multiple of 16 rows high, and otherwise of 8, unless there is only one. */
#pragma once

#include "tiff/codec/codec.h"

bool tiff_jpeg_can_encode(const struct tiff_layout *layout, struct tiff_error *error);
bool tiff_jpeg_encode(const struct tiff_encoding *job, struct tiff_error *error);

/* Writes `job->model` again with the blocks made flat that do not affect its first `width` x `height` pixels.
 * The other blocks keep their coefficients, so nothing visible changes. Ignores `job->in`. Writes nothing if
 * those blocks only repeat the image's edge or one colour. */
bool tiff_jpeg_clear_padding(const struct tiff_encoding *job, uint32_t width, uint32_t height,
                             struct tiff_error *error);

/* Whether the directory's segments are lossless JPEG, which re-encoding as JPEG would make lossy. */
bool tiff_jpeg_is_lossless(const struct tiff_ifd *ifd);
