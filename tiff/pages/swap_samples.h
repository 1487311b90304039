/* Segments that go into a file of the other byte order are decoded and encoded again, where their samples
 * have that order. Not thread-safe. */
#pragma once

#include "tiff/export/plan.h"
#include "tiff/write/edit.h"

/* Sets `*own` unless the stored bytes suit both orders. ENOTSUP if they do not, and cannot be made to. */
bool tiff_swap_plan(struct tiff_image *image, struct tiff_own_segments **own, struct tiff_error *error);

/* Writes all such segments of the plan, and fills in their places. */
bool tiff_swap_write(const struct tiff_export *plan, struct tiff_edit *edit, struct tiff_error *error);
