/* Finds the Exif block, which is a TIFF, in a JPEG, PNG, WebP, HEIF, AVIF or JPEG XL file. Thread-safe. */
#pragma once

#include "tiff/base/signature.h"
#include "tiff/io/source.h"

/* The offset at which the container says that its Exif block's TIFF starts. 0 if it names none, or cannot be
 * read. The offset lies within the source, but the caller must check what is there. */
uint64_t tiff_exif_block_find(struct tiff_source *source, const struct tiff_signature *signature);
