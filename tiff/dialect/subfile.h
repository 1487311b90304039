/* What a directory is to other images: a reduced copy, a mask, or neither. Thread-safe. */
#pragma once

#include "tiff/image/image.h"

bool tiff_image_is_mask(const struct tiff_image *image);
/* By its dialect, or else by NewSubfileType or SubfileType. */
bool tiff_image_is_reduced(struct tiff_image *image);
/* A companion is a reduced copy or a mask of another image. */
bool tiff_image_is_companion(struct tiff_image *image);
/* Exif's second directory, which has nothing but a thumbnail. */
bool tiff_image_is_bare_thumbnail(const struct tiff_image *image);

bool tiff_layout_is_smaller(const struct tiff_layout *overview, const struct tiff_layout *full);
/* Whether one factor gives both of the overview's sides, each rounded up or down. */
bool tiff_layout_is_in_proportion(const struct tiff_layout *overview, const struct tiff_layout *full);
bool tiff_layout_has_same_samples(const struct tiff_layout *a, const struct tiff_layout *b);

/* Why `overview` cannot be resampled from `full`, or "" if it can. */
const char *tiff_overview_obstacle(const struct tiff_image *overview, const struct tiff_image *full);

/* Lower means more alike. Decides which image an overview belongs to. */
typedef double tiff_image_distance(struct tiff_image *overview, struct tiff_image *full);
