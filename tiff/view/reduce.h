/* An image, converted as for image.png and scaled down. It is read once, in blocks, so memory use does not
 * depend on its size. Thread-safe. */
#pragma once

#include "tiff/view/picture_hide.h"

enum { TIFF_REDUCED_SIDE = 1024 }; /* at most */

/* How an image's samples become pixels. Finding that out decodes nothing. */
struct tiff_reduction {
    struct tiff_image *image, *mask; /* `mask` may be NULL */
    uint32_t width, height; /* of the part that is shown, from the first pixel; at first the whole image */
    uint64_t frame;
    int sample;
    struct tiff_colour colour;
    struct tiff_no_data no_data;
    enum tiff_hiding hiding;
    unsigned colours; /* 1 or 3 */
    bool has_alpha;
};

/* For TIFF_ALL_SAMPLES in their colours, or one `sample` in grey. Call tiff_reduction_free() either way. */
bool tiff_reduction_init(struct tiff_reduction *reduction, struct tiff_image *image, uint64_t frame,
                         int sample, struct tiff_error *error);
void tiff_reduction_free(struct tiff_reduction *reduction);

/* Makes the converter to those pixels. Where samples are stretched, that reads them all. */
struct tiff_converter *tiff_reduction_converter(const struct tiff_reduction *reduction,
                                                struct tiff_error *error);

/* Returns `width` x `height` pixels for free(), which are at most the image's. Each has its colours and then
 * an alpha, also where the image has none, from 0 to 65,535. The orientation is the stored one. */
uint16_t *tiff_reduce(const struct tiff_reduction *reduction, uint32_t width, uint32_t height,
                      struct tiff_error *error);
