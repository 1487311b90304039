/* What makes a file unsafe to edit: above all a pointer past its end, to which appending would give a
 * meaning. Each of these sets `blocker` if it finds one, and leaves it alone otherwise. */
#pragma once

#include "tiff/image/byte_refs.h"

void tiff_blocker_of_ref(const struct tiff_image *image, const struct tiff_byte_ref *ref,
                         struct tiff_error *blocker);
void tiff_blocker_of_stray(const struct tiff_file *file, const struct tiff_stray *stray,
                           struct tiff_error *blocker);

/* A pointer into noise is no flaw while the file stays shorter than the directory that the noise claims to
 * be. This is that length, or UINT64_MAX. */
uint64_t tiff_stray_ceiling(const struct tiff_file *file, const struct tiff_stray *stray);

/* Pixels past the end that no claim shows. */
void tiff_blocker_of_image(struct tiff_image *image, struct tiff_error *blocker);
