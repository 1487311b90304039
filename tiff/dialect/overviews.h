/* Where else a file shows the same picture: overviews, reduced pages and thumbnails. Thread-safe. */
#pragma once

#include "tiff/dialect/subfile.h"

struct tiff_overview {
    struct tiff_dir *dir;
    const char *part;              /* where it is not the directory's own image: "thumbnail.jpg"; else NULL */
    char stale[TIFF_MESSAGE_SIZE]; /* why it cannot be resampled, or "" */
};

/* Starts as {0}. */
struct tiff_overviews {
    struct tiff_overview *items;
    size_t count, capacity;
    struct tiff_dir *masked; /* where the image is a mask: the directory that it masks, if that is known */
};

#define TIFF_AUTO_OVERVIEWS TIFF_CLEANUP(tiff_overviews_free) struct tiff_overviews

void tiff_overviews_free(struct tiff_overviews *overviews);

/* Lists the overviews and thumbnails of an image that has pixels. One that is not stale is smaller, with the
 * same samples and aspect ratio. */
bool tiff_overviews_find(struct tiff_image *image, tiff_image_distance *distance,
                         struct tiff_overviews *overviews, struct tiff_error *error);
