/* What follows an edit that is durable: the tree and the ownership catch up, and what was replaced is zeroed.
 */
#pragma once

#include "tiff/write/plan.h"

/* The edit stands whatever happens here, so a failure is reported and not returned. */
void tiff_post_commit(const struct tiff_plan *plan);
