/* Changing how an image is stored, by encoding it anew. */
#pragma once

#include "tiff/write/edit.h"

/* Compression, Predictor, RowsPerStrip, the tile size, PlanarConfiguration, FillOrder and T4Options. */
bool tiff_recode_governs(uint16_t code);

/* Whether these changes, all to such tags, can be made true of the image. Decodes nothing. */
bool tiff_recode_check(struct tiff_image *image, const struct tiff_change *changes, size_t count,
                       struct tiff_error *error);

/* The same, and whether the first segments, which are all of most images, decode without a warning. */
bool tiff_recode_rehearse(struct tiff_image *image, const struct tiff_change *changes, size_t count,
                          struct tiff_error *error);

/* Stages them, the tags that follow from them, and the new segments. */
bool tiff_recode(struct tiff_edit *edit, struct tiff_image *image, const struct tiff_change *changes,
                 size_t count, struct tiff_error *error);
