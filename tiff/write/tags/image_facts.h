/* What the rules on tags need to know about a directory. Only they use this. Thread-safe. */
#pragma once

#include "tiff/ifd/value.h"
#include "tiff/image/image.h"

#define REPAIR_HINT "; if it is wrong, mount with -o rw,repair to change the tag alone"

enum { NO_PHOTOMETRIC = UINT16_MAX };

static inline bool is_image(const struct tiff_image *image)
{
    return image->dir->kind == TIFF_DIR_PAGE || image->dir->kind == TIFF_DIR_SUB;
}

static inline uint64_t photometric_of(const struct tiff_image *image)
{
    return tiff_ifd_integer(image->ifd, TIFF_TAG_PHOTOMETRIC, NO_PHOTOMETRIC);
}

static inline uint64_t compression_of(const struct tiff_image *image)
{
    return tiff_ifd_integer(image->ifd, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_NONE);
}

static inline uint64_t samples_of(const struct tiff_image *image)
{
    return tiff_ifd_integer(image->ifd, TIFF_TAG_SAMPLES_PER_PIXEL,
                            image->has_layout ? image->layout.samples : 1);
}
