/* Opening and closing a TIFF. This ties the layers together. Thread-safe for different files. */
#pragma once

#include "tiff/ifd/file_state.h"

/* Reads only the header and the first directory, and starts no thread. The source stays the caller's, and
 * must outlive the file. */
struct tiff_file *tiff_file_open(struct tiff_source *source, const struct tiff_options *options,
                                 struct tiff_error *error);
void tiff_file_close(struct tiff_file *file);
