/* From YCbCr to RGB, where libjpeg does not do it. Thread-safe. */
#pragma once

#include "tiff/ifd/ifd.h"

enum { TIFF_JPEG_FRACTION_BITS = 16 };

struct tiff_jpeg_matrix {
    int32_t zero[3];                                   /* the codes of black, and of no chroma */
    int32_t luma, red_cr, green_cb, green_cr, blue_cb; /* in fixed point */
    int32_t largest;
};

/* JFIF's, rounded as libjpeg rounds it. */
struct tiff_jpeg_matrix tiff_jpeg_standard_matrix(unsigned precision);

/* The 8-bit matrix from ReferenceBlackWhite and YCbCrCoefficients. False if it is the standard one. */
bool tiff_jpeg_tagged_matrix(const struct tiff_ifd *ifd, struct tiff_jpeg_matrix *matrix);

/* Convert the first three of each pixel's `samples`, in place. */
void tiff_jpeg_convert_bytes(const struct tiff_jpeg_matrix *matrix, uint8_t *pixels, size_t count,
                             unsigned samples);
void tiff_jpeg_convert_words(const struct tiff_jpeg_matrix *matrix, uint16_t *pixels, size_t count,
                             unsigned samples);
