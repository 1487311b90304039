/* In an LSM file of more than 4 GiB, the strips' offsets wrap around. Thread-safe. */
#pragma once

#include "tiff/ifd/dir.h"

/* As `find_wraps` in dialect.h. */
bool tiff_lsm_find_wraps(struct tiff_dir *const *pages, size_t count, uint32_t *wraps, bool *found,
                         struct tiff_error *error);
