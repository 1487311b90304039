/* An image as a patch leaves it. Reading is thread-safe. */
#pragma once

#include "tiff/write/pixels/patch.h"

struct tiff_edited {
    struct tiff_image *image; /* without the patch */
    const struct tiff_patch *patch;
    tiff_areas changed;     /* for the caller to fill in */
    _Atomic bool *verified; /* under salvage: the segments that are known to decode */
};

#define TIFF_AUTO_EDITED TIFF_CLEANUP(tiff_edited_free) struct tiff_edited

/* `edited` starts as {0}. It borrows the image and the patch. */
bool tiff_edited_start(struct tiff_edited *edited, struct tiff_image *image, const struct tiff_patch *patch,
                       struct tiff_error *error);
void tiff_edited_free(struct tiff_edited *edited);

/* Reads any one `sample`, or all, in rows without padding. Ignores `salvage`. */
bool tiff_edited_read(const struct tiff_edited *edited, int sample, struct tiff_rect rect, uint8_t *out,
                      struct tiff_error *error);
