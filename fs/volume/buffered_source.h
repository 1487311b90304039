/* A read-only source that answers small reads from the last block that it read, since a directory and its
 * values are read many times over. It never notices a change to the file. Thread-safe. */
#pragma once

#include "tiff/io/source.h"

/* Takes over `fd`. */
struct tiff_source *buffered_source(int fd, struct tiff_error *error);
