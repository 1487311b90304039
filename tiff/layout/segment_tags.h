/* Which tags list a directory's strips or tiles. Reads nothing. Thread-safe. */
#pragma once

#include "tiff/layout/layout.h"

enum { TIFF_SEGMENT_NAME_SIZE = 32 };

/* The entries that list the offsets and the byte counts, or NULL. */
const struct tiff_entry *tiff_segments_entry(const struct tiff_ifd *ifd);
const struct tiff_entry *tiff_segment_lengths_entry(const struct tiff_ifd *ifd);

/* How many offsets and byte counts the directory claims. */
uint64_t tiff_segments_list_size(const struct tiff_ifd *ifd);

/* The first gives "strips" or "tiles". The second writes a name such as "strips/12", and returns `out`. */
const char *tiff_segments_folder(const struct tiff_ifd *ifd);
const char *tiff_segment_name(const struct tiff_ifd *ifd, uint64_t index, char out[TIFF_SEGMENT_NAME_SIZE]);
