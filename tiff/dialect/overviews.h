/* Where else a file shows the same picture: overviews, reduced pages and thumbnails. Thread-safe. */
#pragma once

#include "tiff/image/image.h"

struct tiff_overview {
    struct tiff_dir *dir;
    const char *part;              /* where it is not the directory's own image: "thumbnail.jpg"; else NULL */
    char stale[TIFF_MESSAGE_SIZE]; /* why it cannot be resampled, or "" */
};

/* Starts as {0}. */
struct tiff_overviews {
    struct tiff_overview *items;
    size_t count, capacity;
};

#define TIFF_AUTO_OVERVIEWS TIFF_CLEANUP(tiff_overviews_free) struct tiff_overviews

void tiff_overviews_free(struct tiff_overviews *overviews);

/* Why `overview` cannot be resampled from `full`, or "" if it can. */
const char *tiff_overview_obstacle(const struct tiff_image *overview, const struct tiff_image *full);

/* Lower means more alike. Decides which of two pages an overview belongs to. */
typedef double tiff_image_distance(struct tiff_image *overview, struct tiff_image *full);

/* Lists the overviews and thumbnails of an image that has pixels. One that is not stale is smaller, with the
 * same samples and aspect ratio. */
bool tiff_overviews_find(struct tiff_image *image, tiff_image_distance *distance,
                         struct tiff_overviews *overviews, struct tiff_error *error);
