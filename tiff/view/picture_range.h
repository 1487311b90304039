/* The least and the greatest finite sample, between which a picture is stretched. Thread-safe. */
#pragma once

#include "tiff/image/image.h"
#include "tiff/io/view.h"

/* If a pixel has more samples than this, the wanted samples are read one at a time. */
enum { TIFF_SAMPLES_READ_TOGETHER = 16 };

/* The ends are keys, which order as the samples do and lose nothing: an integer with its sign bit flipped,
 * or what tiff_range_real() undoes. With no finite sample, `least` is above `greatest`. */
struct tiff_range {
    uint64_t least, greatest;
};

double tiff_range_real(uint64_t key);

/* Whether samples are floating-point or complex once widened. */
static inline bool tiff_range_is_real(const struct tiff_layout *layout)
{
    return layout->format != TIFF_SAMPLE_UNSIGNED && layout->format != TIFF_SAMPLE_SIGNED;
}

/* Of a widened integer; 0 if it is unsigned. */
static inline uint64_t tiff_range_sign_bit(const struct tiff_layout *layout)
{
    return layout->format == TIFF_SAMPLE_SIGNED ? 1ULL << (8 * layout->sample_size - 1) : 0;
}

/* Over `count` samples of each pixel from the sample `first` on, which is 0 unless `count` is 1. No-data
 * values, pixels that `mask` hides and segments that do not decode are left out. `mask` may be NULL. The
 * result is cached with the image. */
bool tiff_range_of_image(struct tiff_image *image, struct tiff_image *mask, unsigned first, unsigned count,
                         struct tiff_range *range, struct tiff_error *error);

/* The same over the image's alpha sample, where no-data values and the mask do not apply. */
bool tiff_range_of_alpha(struct tiff_image *image, unsigned sample, struct tiff_range *range,
                         struct tiff_error *error);

/* Over the first `count` samples of each pixel in a view of widened samples. */
bool tiff_range_of_view(const struct tiff_layout *layout, struct tiff_view *samples, unsigned count,
                        struct tiff_range *range, struct tiff_error *error);
