/* After a commit: updates the tree and the reference counts, and zeroes replaced bytes. Not thread-safe. */
#pragma once

#include "tiff/write/plan.h"

/* The edit stands whatever happens here, so a failure is reported and not returned. */
void tiff_post_commit(const struct tiff_plan *plan);
