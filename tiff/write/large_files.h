/* Editing a classic TIFF whose dialect lets it pass 4 GiB. Not thread-safe. */
#pragma once

#include "tiff/write/plan.h"

/* As tiff_plan_make(), in the mode that suits the file. EFBIG if there is no room that its offsets can reach,
 * and EPERM if the edit needs `repair`. */
bool tiff_plan_choose(struct tiff_plan *plan, struct tiff_edit *edit, struct tiff_error *error);

/* After the plan's commit: a second edit moves directories back to their old offsets, where readers that
 * guess the high words do better there. Reports those that such readers now get wrong. */
void tiff_plan_return_dirs(const struct tiff_plan *plan);
