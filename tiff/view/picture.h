/* Samples as a PNG that shows what a viewer would. Opening one decodes nothing, and its size is exact.
 * Thread-safe. */
#pragma once

#include "tiff/io/view.h"
#include "tiff/pixels/region.h"

/* An image that has pixels: TIFF_ALL_SAMPLES in its colours and orientation, or one `sample` in grey.
 * EFBIG, with the reason, if no PNG can be that large. */
struct tiff_view *tiff_view_picture(struct tiff_image *image, int sample, struct tiff_error *error);

/* The pixels of the image's picture, row after row and without the PNG's framing. */
struct tiff_view *tiff_view_picture_pixels(struct tiff_image *image, unsigned *channels,
                                           struct tiff_error *error);

/* Samples that no directory describes, such as a Photoshop layer's. */
struct tiff_raster {
    /* Only these fields are used: width, height, samples, photometric, format, bits and sample_size. */
    struct tiff_layout layout;
    bool has_alpha;               /* the sample after the colours is unassociated alpha */
    struct tiff_image *companion; /* whose ICC profile and resolution apply; may be NULL */
};

/* `samples` holds the widened samples, pixel after pixel and row after row, and is read mostly in order.
 * Takes ownership of it; if it is NULL, fails and leaves `error` alone. */
struct tiff_view *tiff_view_raster_picture(const struct tiff_raster *raster, struct tiff_view *samples,
                                           struct tiff_error *error);
