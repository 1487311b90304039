/* Every overview and thumbnail of a file, with the image that it is meant to show. Unlike
 * tiff_overviews_find() for each page, this takes linear time. Thread-safe. */
#pragma once

#include "tiff/base/checked.h"
#include "tiff/image/image.h"

struct tiff_preview_pair {
    struct tiff_dir *image, *preview;
    const char *part;        /* NULL for the directory's own pixels; else the file of it that is a JPEG */
    struct tiff_extent jpeg; /* where that is */
    bool is_unmarked;        /* only its size suggests that it is an overview */
};

typedef TIFF_VECTOR(struct tiff_preview_pair) tiff_preview_pairs;

/* Finds a directory's thumbnail.jpg, unless that is the stream of its own image. */
bool tiff_find_separate_jpeg(struct tiff_image *image, struct tiff_extent *jpeg);

/* Adds the pairs, those of one image together. Leaves out masks, and previews whose image is in doubt. */
bool tiff_preview_pairs_find(struct tiff_file *file, tiff_preview_pairs *pairs, struct tiff_error *error);
