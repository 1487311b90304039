/* A directory's JPEG segments and thumbnail as complete JPEG files. Nothing is decoded or encoded.
 * Thread-safe. */
#pragma once

#include "tiff/image/image.h"
#include "tiff/io/view.h"

/* Whether the segments are JPEG. */
bool tiff_jpeg_has_files(const struct tiff_image *image);

/* An upper bound for the index of a file. Old-style segments that form one stream are one file. */
uint64_t tiff_jpeg_file_limit(const struct tiff_image *image);

/* A segment with its tables, and marked so that viewers take its colours as the tags say. One that is too
 * damaged for that is given as it is stored. */
struct tiff_view *tiff_jpeg_open_file(struct tiff_image *image, uint64_t index, struct tiff_error *error);

/* Whether JPEGInterchangeFormat points to a whole JPEG, and where that is. */
bool tiff_jpeg_find_thumbnail(const struct tiff_ifd *ifd, struct tiff_extent *extent);
