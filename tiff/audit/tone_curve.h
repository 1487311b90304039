/* The change of brightness and contrast between an image and a preview that was rendered for display.
 * Thread-safe. */
#pragma once

#include <stddef.h>

/* Both are from 0 to 1. */
struct tiff_tone_pair {
    float image, preview;
};

struct tiff_tone_curve {
    double offset, gain, gamma;
};

#define TIFF_NO_TONE_CURVE ((struct tiff_tone_curve){0, 1, 1})

/* The curve that fits most pairs, whatever the others are. Its gain is at least `least_gain`. */
struct tiff_tone_curve tiff_tone_curve_fit(const struct tiff_tone_pair *pairs, size_t count,
                                           double least_gain);
float tiff_tone_curve_apply(struct tiff_tone_curve curve, float value);

enum { TIFF_MAX_TONE_PAIRS = 1024 };
