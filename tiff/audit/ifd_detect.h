/* Guesses whether unreferenced bytes are a directory, or the start of another file. Thread-safe. */
#pragma once

#include "tiff/ifd/ifd.h"
#include "tiff/ifd/tree.h"

enum { TIFF_DETECT_SIZE = 16 }; /* enough bytes to tell the start of a file */

enum { TIFF_MAX_ENTRY_SIZE = 20 };

/* Whether the tag is known, and has a type and a count that it may have. The type must be a known one. */
bool tiff_entry_is_recognised(enum tiff_dir_kind kind, const struct tiff_entry *entry);

/* The order in which orphans are adopted: a later kind can be the child of an earlier one. */
enum tiff_generation { TIFF_WITH_SUB_IFDS, TIFF_AN_IMAGE, TIFF_AN_EXIF, TIFF_ANY_OTHER, TIFF_GENERATIONS };

struct tiff_ifd_guess {
    enum tiff_dir_kind kind;
    enum tiff_generation generation;
    size_t entries_read; /* before the answer was known */
};

/* Tests `count` stored entries. Random bytes do not form known tags with the right types and counts. */
bool tiff_looks_like_entries(const uint8_t *entries, size_t count, struct tiff_format format,
                             uint64_t file_size, struct tiff_ifd_guess *guess);

/* A ZIP, PNG, PDF or JPEG file, by a signature too long to occur by chance in terabytes. */
bool tiff_looks_like_a_file(const uint8_t bytes[TIFF_DETECT_SIZE]);
