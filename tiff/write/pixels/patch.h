/* New samples for parts of one image, and the re-encoding of the segments that they change. Not
 * thread-safe. */
#pragma once

#include "tiff/layout/area.h"
#include "tiff/write/edit.h"

/* The first member of each kind of patch. Its calls come from many threads at once. */
struct tiff_patch {
    int sample;       /* the one that it may change, or TIFF_ALL_SAMPLES */
    tiff_areas areas; /* where it may; they lie in the image, and may overlap */
    /* Optional. Whether apply() sets all of `rect`, so that the old samples are not needed. */
    bool (*covers)(const struct tiff_patch *patch, struct tiff_rect rect);
    /* Writes the new samples over the old ones in `pixels`, whose rows have no padding. `sample` is the
     * patch's own; if that is TIFF_ALL_SAMPLES, it may also be any single one. */
    bool (*apply)(const struct tiff_patch *patch, int sample, struct tiff_rect rect, uint8_t *pixels,
                  struct tiff_error *error);
};

/* Adds to `changed` a rectangle for each piece whose samples the patch alters. */
bool tiff_patch_compare(struct tiff_image *image, const struct tiff_patch *patch, tiff_areas *changed,
                        struct tiff_error *error);

enum tiff_patch_result {
    TIFF_PATCH_STAGED,
    TIFF_PATCH_INCOMPLETE, /* it has failed, but the segments that it has staged are sound */
    TIFF_PATCH_FAILED,     /* the edit must not be committed */
};

/* The same, and stages those segments. */
enum tiff_patch_result tiff_patch_stage(struct tiff_edit *edit, struct tiff_image *image,
                                        const struct tiff_patch *patch, tiff_areas *changed,
                                        struct tiff_error *error);
