/* Changing how an image is stored, by re-encoding it. Not thread-safe. */
#pragma once

#include "tiff/write/edit.h"

/* Compression, Predictor, RowsPerStrip, the tile size, PlanarConfiguration, FillOrder and T4Options. */
bool tiff_recode_governs(uint16_t code);

/* Whether the image can be stored as these changes, all to such tags, describe. Decodes nothing. */
bool tiff_recode_check(struct tiff_image *image, const struct tiff_change *changes, size_t count,
                       struct tiff_error *error);

/* The same, and whether the first 64 MiB of the image decode without a warning. */
bool tiff_recode_try(struct tiff_image *image, const struct tiff_change *changes, size_t count,
                     struct tiff_error *error);

/* Stages them, the tags that follow from them, and the new segments. */
bool tiff_recode(struct tiff_edit *edit, struct tiff_image *image, const struct tiff_change *changes,
                 size_t count, struct tiff_error *error);
