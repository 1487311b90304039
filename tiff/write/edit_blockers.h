/* What makes a file unsafe to edit: mainly an offset past its end, which would point into whatever an edit
 * appends. Each tiff_blocker_of_*() sets `blocker` if it finds a reason, and else leaves it alone.
 * Thread-safe. */
#pragma once

#include "tiff/image/byte_refs.h"

void tiff_blocker_of_ref(const struct tiff_image *image, const struct tiff_byte_ref *ref,
                         struct tiff_error *blocker);
void tiff_blocker_of_stray(const struct tiff_file *file, const struct tiff_stray *stray,
                           struct tiff_error *blocker);

/* A pointer to garbage blocks no edit while the file is too short for the entry count found there. Returns
 * the file size at which those entries would fit, or UINT64_MAX. */
uint64_t tiff_stray_ceiling(const struct tiff_file *file, const struct tiff_stray *stray);

/* Finds pixels past the end that no byte count covers: a missing count, or the further frames of a stack. */
void tiff_blocker_of_image(struct tiff_image *image, struct tiff_error *blocker);
