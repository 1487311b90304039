/* A dialect's flag for "the optimised layout is broken". That layout has the pages' directories first and in
 * order, and then their segments in order. Values may lie anywhere. Not thread-safe. */
#pragma once

#include "tiff/write/plan.h"

/* Finds the flag if the plan breaks the layout. `flag` starts as {0}, and its place is left empty if not, if
 * the flag is already set, or if anything else uses its bytes. */
bool tiff_layout_flag_find(const struct tiff_plan *plan, struct tiff_layout_flag *flag,
                           struct tiff_error *error);
