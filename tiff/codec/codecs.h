/* The codecs, for table.c and for one another. */
#pragma once

#include "tiff/codec/codec.h"

extern const struct tiff_codec tiff_codec_none;
extern const struct tiff_codec tiff_codec_packbits;
extern const struct tiff_codec tiff_codec_lzw;
extern const struct tiff_codec tiff_codec_deflate;
extern const struct tiff_codec tiff_codec_ccitt_rle;
extern const struct tiff_codec tiff_codec_ccitt_rle_words;
extern const struct tiff_codec tiff_codec_group3;
extern const struct tiff_codec tiff_codec_group4;
extern const struct tiff_codec tiff_codec_jpeg;
extern const struct tiff_codec tiff_codec_old_jpeg;
extern const struct tiff_codec tiff_codec_next;
extern const struct tiff_codec tiff_codec_thunderscan;
extern const struct tiff_codec tiff_codec_sgilog;
extern const struct tiff_codec tiff_codec_sgilog24;
extern const struct tiff_codec tiff_codec_pixarlog;
extern const struct tiff_codec tiff_codec_zstd;
extern const struct tiff_codec tiff_codec_lzma;
extern const struct tiff_codec tiff_codec_webp;
extern const struct tiff_codec tiff_codec_lerc;
extern const struct tiff_codec tiff_codec_jpeg2000;
extern const struct tiff_codec tiff_codec_jpegxl;
extern const struct tiff_codec tiff_codec_jbig;
