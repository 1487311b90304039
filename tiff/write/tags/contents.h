/* Whether a value that was saved as text makes sense for its tag. Thread-safe. */
#pragma once

#include "tiff/write/change.h"

/* EINVAL for an impossible coordinate, a profile that is none, broken XML and the like. An `open_ended` value
 * may still gain items or bytes; one that `may_continue` may still gain lines. */
bool tiff_contents_check(const struct tiff_image *image, const struct tiff_change *change, bool open_ended,
                         bool may_continue, struct tiff_error *error);
