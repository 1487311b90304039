/* --ls and --cat: the tree without a mount. A failure names the path. Thread-safe on a read-only volume. */
#pragma once

#include <stdio.h>

#include "fs/volume/volume.h"

/* A name a line, with a slash after each folder's. */
bool print_folder(struct volume *volume, const char *path, struct tiff_error *error);
bool print_file(struct volume *volume, const char *path, struct tiff_error *error);
