/* Where else a file shows the same picture: overviews, reduced pages and thumbnails. */
#pragma once

#include "tiff/image/image.h"

struct tiff_copy {
    struct tiff_dir *dir;
    const char *part;              /* where it is not the directory's own image: "thumbnail.jpg"; else NULL */
    char stale[TIFF_MESSAGE_SIZE]; /* why it cannot be resampled, or "" */
};

/* Starts as {0}. */
struct tiff_copies {
    struct tiff_copy *items;
    size_t count, capacity;
};

#define TIFF_AUTO_COPIES TIFF_CLEANUP(tiff_copies_free) struct tiff_copies

void tiff_copies_free(struct tiff_copies *copies);

/* Lists the copies of an image that has pixels. One that is not stale has pixels of the same kind and
 * proportions, and fewer of them. */
bool tiff_copies_find(struct tiff_image *image, struct tiff_copies *copies, struct tiff_error *error);

/* Reports the stale ones, once `image` has been edited. */
void tiff_copies_report(const struct tiff_copies *copies, const struct tiff_dir *edited);
