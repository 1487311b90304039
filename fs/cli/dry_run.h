/* What --dry-run prints. Not thread-safe. */
#pragma once

#include "fs/volume/volume.h"

/* Adds a diff of the text files of each directory that an edit of `after` has changed. Both began as the file
 * `name`. */
bool dry_run_diff(struct volume *before, struct volume *after, const char *name, struct tiff_buffer *out,
                  struct tiff_error *error);
