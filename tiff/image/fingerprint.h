/* A hash of a directory as the file holds it now. Thread-safe. */
#pragma once

#include "tiff/ifd/file_state.h"

/* Covers the entries, the start of each value and the start of the first segment. It leaves out the pointer
 * to the next directory, which changes when a page is appended. Fails only for lack of memory: what cannot be
 * read has a hash too. */
bool tiff_fingerprint(const struct tiff_file *file, uint64_t offset, uint64_t *hash,
                      struct tiff_error *error);
