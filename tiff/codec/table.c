#include <stdarg.h>
#include <stdio.h>

#include "tiff/codec/codecs.h"

/* Rows of the same codec must be adjacent, for tiff_codec_at(). */
static const struct {
    uint16_t compression;
    const struct tiff_codec *codec;
} rows[] = {
    {TIFF_COMPRESSION_NONE, &tiff_codec_none},
    {TIFF_COMPRESSION_PACKBITS, &tiff_codec_packbits},
    {TIFF_COMPRESSION_LZW, &tiff_codec_lzw},
    {TIFF_COMPRESSION_DEFLATE, &tiff_codec_deflate},
    {TIFF_COMPRESSION_OLD_DEFLATE, &tiff_codec_deflate},
    {TIFF_COMPRESSION_PIXTIFF_DEFLATE, &tiff_codec_deflate},
    {TIFF_COMPRESSION_CCITT_RLE, &tiff_codec_ccitt_rle},
    {TIFF_COMPRESSION_CCITT_RLE_WORDS, &tiff_codec_ccitt_rle_words},
    {TIFF_COMPRESSION_CCITT_GROUP3, &tiff_codec_group3},
    {TIFF_COMPRESSION_CCITT_GROUP4, &tiff_codec_group4},
    {TIFF_COMPRESSION_JPEG, &tiff_codec_jpeg},
    {TIFF_COMPRESSION_LOSSY_JPEG, &tiff_codec_jpeg},
    {TIFF_COMPRESSION_OLD_JPEG, &tiff_codec_old_jpeg},
    {TIFF_COMPRESSION_NEXT, &tiff_codec_next},
    {TIFF_COMPRESSION_THUNDERSCAN, &tiff_codec_thunderscan},
    {TIFF_COMPRESSION_SGILOG, &tiff_codec_sgilog},
    {TIFF_COMPRESSION_SGILOG24, &tiff_codec_sgilog24},
    {TIFF_COMPRESSION_PIXAR_LOG, &tiff_codec_pixarlog},
    {TIFF_COMPRESSION_ZSTD, &tiff_codec_zstd},
    {TIFF_COMPRESSION_LZMA, &tiff_codec_lzma},
    {TIFF_COMPRESSION_WEBP, &tiff_codec_webp},
    {TIFF_COMPRESSION_LERC, &tiff_codec_lerc},
    {TIFF_COMPRESSION_JPEG2000, &tiff_codec_jpeg2000},
    {TIFF_COMPRESSION_APERIO_YCBCR, &tiff_codec_jpeg2000},
    {TIFF_COMPRESSION_APERIO_RGB, &tiff_codec_jpeg2000},
    {TIFF_COMPRESSION_VIPS_JPEG2000, &tiff_codec_jpeg2000},
    {TIFF_COMPRESSION_JPEG_XL, &tiff_codec_jpegxl},
    {TIFF_COMPRESSION_DNG_JPEG_XL, &tiff_codec_jpegxl},
    {TIFF_COMPRESSION_JBIG, &tiff_codec_jbig},
    {TIFF_COMPRESSION_FAX_JBIG, &tiff_codec_jbig},
};

const struct tiff_codec *tiff_codec_find(unsigned compression)
{
    for (size_t i = 0; i < TIFF_LENGTH(rows); i++)
        if (rows[i].compression == compression)
            return rows[i].codec;
    return NULL;
}

const struct tiff_codec *tiff_codec_at(size_t index)
{
    for (size_t i = 0; i < TIFF_LENGTH(rows); i++)
        if ((i == 0 || rows[i].codec != rows[i - 1].codec) && index-- == 0)
            return rows[i].codec;
    return NULL;
}

void tiff_decoding_warn(const struct tiff_decoding *job, const char *format, ...)
{
    if (job->outcome->warning[0])
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(job->outcome->warning, sizeof job->outcome->warning, format, arguments);
    va_end(arguments);
}
